"""Putting recordings and session logs into a study."""
