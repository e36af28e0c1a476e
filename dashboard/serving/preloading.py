"""Reading the study while the browser is still opening."""

import sys
import threading
from contextlib import suppress

from .launch import Launch

# The server needs the interpreter for a moment at each file that the browser asks for, and would wait 5 ms each time.
_TURN_S = 0.0002
_reading = threading.Lock()


def read_ahead(launch: Launch) -> None:
    """Computes what the first page leads with, and keeps it where the page will look for it."""
    usual_turn_s = sys.getswitchinterval()
    with _reading:
        sys.setswitchinterval(_TURN_S)
        with suppress(Exception):  # The page meets the same fault, and shows it.
            _read(launch)
        sys.setswitchinterval(usual_turn_s)


def wait_for_reading() -> None:
    """A page calls this before its imports: of two threads that import SciPy at once, one can get half a module."""
    with _reading:
        pass


def _read(launch: Launch) -> None:
    from ...validation import verdict
    from .review import current_review

    review = current_review(launch)
    review.validation.caveats()
    review.get(verdict)
