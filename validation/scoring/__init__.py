"""Estimates against the reference, from single windows to the verdict."""
