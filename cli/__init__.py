"""The `radarval` command. Commands import what they need when called, so that help appears at once."""

from ..base.moves import forward_moved
from .app import app, main

__all__ = ["app", "main"]
forward_moved(__name__)
