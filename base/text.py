"""Users' text on its way to a terminal, a command line or a document."""

import os
import re
import shlex
import subprocess
from pathlib import Path


def printable(text: object) -> str:
    """With a space for each character that would move the cursor or start a line, or that XML and LaTeX refuse."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]", " ", str(text))


def quoted(argument: Path | str) -> str:
    """A path or an ID as it must be typed in a command."""
    return subprocess.list2cmdline([argument]) if os.name == "nt" else shlex.quote(str(argument))
