"""The guided walk through a session, driven by single keys."""
