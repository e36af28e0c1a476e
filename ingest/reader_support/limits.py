"""Limits on size, so that a damaged header is refused at once instead of filling the memory."""

from pathlib import Path

from ...base.errors import InputError

GIB = 2**30
MOST_BYTES = 64 * GIB  # A night of X4 RF frames at full range is 4 GiB.
MOST_TEXT_BYTES = 8 * GIB
_MOST_COMPRESSION = 1100  # Deflate reaches 1032.
_ALWAYS_ALLOWED_BYTES = GIB // 4


def require_size(path: Path, size: int, most: int = MOST_BYTES) -> None:
    if size > most:
        raise InputError(
            f"{path} holds {size / GIB:.3g} GiB, and the limit is {most // GIB} GiB. Split it into shorter recordings."
        )


def require_plausible_claim(path: Path, claimed_bytes: float, stored_bytes: int | None = None) -> None:
    """Refuse a header that promises more data than the file could hold, even if it is compressed."""
    stored_bytes = path.stat().st_size if stored_bytes is None else stored_bytes
    if claimed_bytes > min(MOST_BYTES, max(_ALWAYS_ALLOWED_BYTES, _MOST_COMPRESSION * stored_bytes)):
        raise InputError(
            f"{path} claims {claimed_bytes / GIB:.3g} GiB of data in {stored_bytes:,} bytes, which is beyond the limit "
            f"({MOST_BYTES // GIB} GiB, or {_MOST_COMPRESSION} times its size). Its header is wrong, or it is too "
            "long: copy it again, or split it."
        )
