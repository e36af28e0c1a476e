"""Where a study's files lie, and how each is written and checked."""
