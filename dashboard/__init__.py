"""Streamlit pages. They show what `validation` computes, and hold no statistics of their own."""

from ..base.moves import forward_moved
from .serving.server import serve_dashboard

__all__ = ["serve_dashboard"]
forward_moved(__name__)
