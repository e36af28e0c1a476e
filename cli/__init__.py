"""The `radarval` command. Commands import what they need when called, so that help appears at once."""

from .app import app, main

__all__ = ["app", "main"]
