"""The dashboard as a user starts it."""

import re
import socket
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def dashboard(folder, *options):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "radarval.cli", "dashboard", str(folder), "--no-browser", "--port", str(port)]
    with subprocess.Popen([*command, *options], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield next(found[0] for line in process.stderr if (found := re.search(r"http://127\.0\.0\.1:\d+", line)))
        finally:
            process.kill()
