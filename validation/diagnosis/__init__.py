"""From a bad number to its cause."""
