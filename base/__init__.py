"""What every other folder builds on: the error type, text, shared arithmetic and workers."""
