"""Starting Streamlit for one study: on loopback only, and sending no usage statistics."""

import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from pathlib import Path

from ..study import InputError, Study

_HOST = "127.0.0.1"
_USUAL_PORTS = range(8501, 8601)
_STARTUP_S = 60
_SETTINGS = {
    "server.address": _HOST,
    "browser.serverAddress": _HOST,
    "browser.gatherUsageStats": "false",
    "server.headless": "true",  # Otherwise Streamlit asks for an e-mail address.
    "server.fileWatcherType": "none",
    "client.toolbarMode": "viewer",
    "logger.hideWelcomeMessage": "true",
    "global.developmentMode": "false",
}


def serve_dashboard(
    study: Study, *, port: int | None = None, browser: bool = True, on_ready: Callable[[str], None] | None = None
) -> None:
    """Serve the study until interrupted. `on_ready` is given the address once it answers."""
    from streamlit.web.cli import main as streamlit

    free = next((number for number in ([port] if port else _USUAL_PORTS) if not _answers(number)), None)
    if free is None:
        raise InputError(f"Port {port or _USUAL_PORTS[0]} is in use. Choose another with --port.")
    threading.Thread(target=_announce, args=(free, browser, on_ready), daemon=True).start()
    flags = [f"--{name}={value}" for name, value in (_SETTINGS | {"server.port": free}).items()]
    app = Path(__file__).with_name("app.py")
    streamlit(["run", str(app), *flags, "--", str(study.path.absolute())], standalone_mode=False)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(1)
        return probe.connect_ex((_HOST, port)) == 0


def _announce(port: int, browser: bool, on_ready: Callable[[str], None] | None) -> None:
    deadline = time.monotonic() + _STARTUP_S
    while not _answers(port):
        if time.monotonic() > deadline:
            return
        time.sleep(0.1)
    address = f"http://{_HOST}:{port}"
    if on_ready:
        on_ready(address)
    if browser:
        webbrowser.open(address)
