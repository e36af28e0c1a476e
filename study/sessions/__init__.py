"""Writing and correcting the log of a session."""
