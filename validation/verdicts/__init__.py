"""Whether a variant meets the acceptance criteria, and whether that was a test or a search."""
