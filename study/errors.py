"""Error helpers, for the folders that build on `study` alone."""

from ..protocols.errors import InputError, choices_hint, describe_invalid, list_names

__all__ = ["InputError", "choices_hint", "describe_invalid", "list_names"]
