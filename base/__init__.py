"""What every other folder builds on: the error type, text, shared arithmetic and workers."""

from .moves import forward_moved

forward_moved(__name__)
