"""Streamlit pages. They show what `validation` computes, and hold no statistics of their own."""

from .server import serve_dashboard

__all__ = ["serve_dashboard"]
