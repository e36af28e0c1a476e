"""The error for input that cannot be used."""

import difflib
from collections.abc import Iterable

from pydantic import ValidationError

_MOST_NAMES_LISTED = 30


class InputError(ValueError):
    """Input that radarval cannot use. The message names the file, the cause and the remedy."""


def choices_hint(given: str, known: Iterable[str]) -> str:
    """A sentence that suggests the nearest known name and lists the choices."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(given.casefold(), by_folded, n=1)
    suggestion = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    return f"{suggestion}Choose from: {list_names(names)}."


def list_names(names: Iterable[str], most: int = _MOST_NAMES_LISTED) -> str:
    """Names joined by commas, cut short when there are too many to read."""
    names = list(names)
    hidden = len(names) - most
    return ", ".join(names[:most]) + (f" and {hidden} more" if hidden > 0 else "")


def describe_invalid(error: ValidationError) -> str:
    """Pydantic's findings on one line, with list positions counted from 1."""
    findings = []
    for finding in error.errors():
        place = " ".join(f"#{part + 1}" if isinstance(part, int) else part for part in finding["loc"])
        cause = finding["msg"].removeprefix("Value error, ").rstrip(".")
        if finding["type"] == "extra_forbidden":
            cause = "not a known key"
        elif finding["type"] not in ("missing", "value_error"):
            cause += f", not {finding['input']!r}"
        findings.append(f"{place}: {cause}" if place else cause)
    return "; ".join(findings)
