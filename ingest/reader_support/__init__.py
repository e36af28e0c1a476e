"""What every reader shares: its options, what it returns, and its guards against damaged files."""
