"""Each estimate beside its reference: the one table that all statistics start from."""
