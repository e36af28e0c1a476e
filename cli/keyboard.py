"""Single keys from a terminal, without waiting for Enter."""

import codecs
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

ENTER, ESCAPE, BACKSPACE = "\n", "\x1b", "\x7f"
ReadKeys = Callable[[float], str]
"""Waits at most so many seconds, and gives the keys that were pressed."""

# Arrows and function keys arrive as sequences whose letters must not pass for commands.
_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)")


@contextmanager
def keyboard() -> Iterator[ReadKeys]:
    """Ctrl-C still interrupts, and the terminal is put back as it was."""
    if sys.platform == "win32":
        import msvcrt

        def read(timeout_s: float) -> str:
            deadline, keys = time.monotonic() + timeout_s, ""
            while not msvcrt.kbhit() and time.monotonic() < deadline:
                time.sleep(0.01)
            while msvcrt.kbhit():
                keys += msvcrt.getwch()
            return _plain(re.sub("[\x00\xe0].", "", keys, flags=re.DOTALL))

        yield read
    else:
        import select
        import termios
        import tty

        descriptor = sys.stdin.fileno()
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding or "utf-8")(errors="replace")

        def read(timeout_s: float) -> str:
            if not select.select([descriptor], [], [], timeout_s)[0]:
                return ""
            if not (raw := os.read(descriptor, 4096)):
                raise KeyboardInterrupt  # The terminal has gone.
            return _plain(decoder.decode(raw))

        before = termios.tcgetattr(descriptor)
        try:
            tty.setcbreak(descriptor)
            yield read
        finally:
            termios.tcsetattr(descriptor, termios.TCSADRAIN, before)


def _plain(keys: str) -> str:
    return _SEQUENCE.sub("", keys).replace("\r\n", ENTER).replace("\r", ENTER).replace("\b", BACKSPACE)
