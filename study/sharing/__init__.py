"""What leaves a study: reports, tables and de-identified copies."""
