"""One writer at a time. Readers need no lock, since every write is atomic."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from ..protocols import InputError
from .layout import Layout

_TIMEOUT_S = 600


@contextmanager
def write_lock(layout: Layout) -> Iterator[None]:
    try:
        with FileLock(layout.lock, timeout=_TIMEOUT_S):
            yield
    except Timeout:
        raise InputError(
            f"Another program has been writing to {layout.root} for {_TIMEOUT_S} s. "
            "Let it finish, or stop it, and try again."
        ) from None
