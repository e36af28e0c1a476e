"""Variants as lists of named stages. Most built-in variants are made this way, and users can make their own."""

from .assembly import chain_variant, describe_stages

__all__ = ["chain_variant", "describe_stages"]
