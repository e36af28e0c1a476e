"""The audit trail, its lock, and all that it tells of: subjects, takes, sessions and corrections."""
