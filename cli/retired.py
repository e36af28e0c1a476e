"""Released names that radarval itself does not use."""

from pathlib import Path

from ..base import text


def quoted(path: Path) -> str:
    return text.quoted(path)
