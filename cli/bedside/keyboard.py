"""Single keys from a terminal, without waiting for Enter."""

import codecs
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

ENTER, ESCAPE, BACKSPACE, TAB = "\n", "\x1b", "\x7f", "\t"
UP, DOWN = "\x10", "\x0e"  # Ctrl-P and Ctrl-N, which stand for these arrows in many programs.
ReadKeys = Callable[[float], str]
"""Waits at most so many seconds, and gives the keys that were pressed."""

# Arrows and function keys arrive as sequences whose letters must not pass for commands.
_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)")
_ARROWS = {"\x1b[A": UP, "\x1bOA": UP, "\x1b[B": DOWN, "\x1bOB": DOWN}
_WINDOWS_ARROWS = {"H": UP, "P": DOWN}
_WINDOWS_SECOND_PARTS = "GHIKMOPQRSstuvw" + "".join(map(chr, range(0x84, 0xA4)))
_CTRL_C = "\x03"
_POLL_S = 0.01


@contextmanager
def keyboard() -> Iterator[ReadKeys]:
    """Ctrl-C still interrupts, and the terminal is put back as it was."""
    if sys.platform == "win32":
        import msvcrt

        yield partial(_read_windows, msvcrt)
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
            return _plain(_SEQUENCE.sub(lambda found: _ARROWS.get(found[0], ""), decoder.decode(raw)))

        before = termios.tcgetattr(descriptor)
        try:
            tty.setcbreak(descriptor)
            yield read
        finally:
            termios.tcsetattr(descriptor, termios.TCSADRAIN, before)


def _read_windows(msvcrt: Any, timeout_s: float) -> str:
    deadline_s, keys = time.monotonic() + timeout_s, ""
    while not msvcrt.kbhit() and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    while msvcrt.kbhit():
        keys += _windows_key(msvcrt)
    return _plain(keys.encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace"))


def _windows_key(msvcrt: Any) -> str:
    """A special key comes in two parts, and the first can also be the letter a with a grave accent."""
    key: str = msvcrt.getwch()
    if key == _CTRL_C:
        raise KeyboardInterrupt
    if key == "\x00" or (key == "\xe0" and (msvcrt.kbhit() or _holds_second_part(msvcrt))):
        second: str = msvcrt.getwch()
        return _WINDOWS_ARROWS.get(second, "") if key == "\x00" or second in _WINDOWS_SECOND_PARTS else key + second
    return key


def _holds_second_part(msvcrt: Any) -> bool:
    """It waits in a buffer of one character, which `kbhit` does not see, and which then refuses another."""
    try:
        msvcrt.ungetwch(" ")
    except OSError:
        return True
    msvcrt.getwch()
    return False


def _plain(keys: str) -> str:
    return keys.replace("\r\n", ENTER).replace("\r", ENTER).replace("\b", BACKSPACE)
