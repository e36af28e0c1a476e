"""Starting Streamlit for one study: on loopback unless told otherwise, and sending no usage statistics."""

import errno
import logging
import os
import socket
import threading
import time
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ...study import InputError, Study
from .launch import Launch
from .preloading import read_ahead

if TYPE_CHECKING:
    from ...pipeline.own.declared import RateReader

_log = logging.getLogger("radarval")
_ADDRESS_LOOK_UPS = ("get_external_ip", "get_internal_ip")
_CHECKED_STREAMLIT = "1.68"
_LOOPBACK = "127.0.0.1"
_LOOPBACK_OF_WILDCARD = {"0.0.0.0": _LOOPBACK, "::": "::1"}
_USUAL_PORTS = range(8501, 8601)
_SHORTEST_PASSWORD = 8
_STARTUP_S = 60
_SETTINGS = {
    "browser.gatherUsageStats": "false",
    "server.headless": "true",  # Otherwise Streamlit asks for an e-mail address.
    "server.fileWatcherType": "none",
    "server.enableCORS": "true",  # A user's own Streamlit settings must not loosen these.
    "server.enableXsrfProtection": "true",
    "server.baseUrlPath": "",
    "runner.magicEnabled": "false",
    "runner.postScriptGC": "false",
    "client.toolbarMode": "viewer",
    "client.showErrorDetails": "type",
    "client.showErrorLinks": "false",
    "client.disableDataExport": "true",  # Our own downloads label simulated data and disarm formulas.
    "theme.light.primaryColor": "#0072B2",
    "theme.dark.primaryColor": "#2B8CC4",
    "logger.hideWelcomeMessage": "true",
    "global.developmentMode": "false",
}


def serve_dashboard(
    study: Study,
    *,
    port: int | None = None,
    browser: bool = True,
    read_only: bool = False,
    host: str | None = None,
    password: str | None = None,
    read_rates: "RateReader | None" = None,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Serve the study until interrupted. `on_ready` is given the address once it answers.

    `host` is the address to listen on in place of loopback, and needs a `password`. With `read_only` nothing is
    written to the study. `read_rates` is as for `run_study`, and serves a reviewer who refreshes the results.
    """
    if (host is not None or password is not None) and len(password or "") < _SHORTEST_PASSWORD:
        raise InputError(f"The dashboard's password is missing or short. Give {_SHORTEST_PASSWORD} characters or more.")
    listening = host or _LOOPBACK
    free = next((number for number in ([port] if port else _USUAL_PORTS) if _is_free(listening, number)), None)
    if free is None:
        raise InputError(f"Port {port or _USUAL_PORTS[0]} is in use. Choose another with --port.")

    from click import Abort
    from streamlit.web.cli import main as streamlit

    _stop_address_look_ups()
    Launch.current = Launch(folder=study.path.absolute(), read_only=read_only, password=password, read_rates=read_rates)
    reached = _LOOPBACK_OF_WILDCARD.get(listening, listening)
    threading.Thread(target=_announce, args=(reached, free, browser, on_ready), daemon=True).start()
    settings = _SETTINGS | {"server.address": listening, "browser.serverAddress": reached, "server.port": free}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    if not host:  # A web page could otherwise point its own name at loopback and read the study.
        flags += [f"--server.allowedHosts={name}" for name in (_LOOPBACK, "localhost")]
    with suppress(Abort):  # Ctrl-C, as Streamlit's command passes it on.
        streamlit(["run", str(Path(__file__).parents[1] / "asgi.py"), *flags], standalone_mode=False)


def _stop_address_look_ups() -> None:
    """To judge a foreign page's request, Streamlit would ask a web service for this computer's address.

    It has no setting for that, so two private functions are replaced. No rule of access depends on them.
    """
    try:
        net_util = import_module("streamlit.net_util")
    except ImportError:
        net_util = None
    known = [name for name in _ADDRESS_LOOK_UPS if hasattr(net_util, name)]
    for name in known:
        setattr(net_util, name, lambda *_, **__: None)
    if len(known) < len(_ADDRESS_LOOK_UPS):
        _log.warning(
            "This version of Streamlit may ask a web service for this computer's address; it sends nothing of the "
            "study. To prevent that, install Streamlit %s.",
            _CHECKED_STREAMLIT,
        )


def _is_free(host: str, port: int) -> bool:
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            if os.name != "nt":  # On Windows the option would share a port that is in use.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((host, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            return False
        raise InputError(
            f"The dashboard cannot listen on {host}, port {port}: {error.strerror}. "
            "Give one of this computer's addresses with --host, or another --port."
        ) from None
    return True


def _announce(host: str, port: int, browser: bool, on_ready: Callable[[str], None] | None) -> None:
    deadline = time.monotonic() + _STARTUP_S
    while True:
        try:
            socket.create_connection((host, port), timeout=1).close()
            break
        except OSError:
            if time.monotonic() > deadline:
                return
            time.sleep(0.1)
    threading.Thread(target=read_ahead, args=(Launch.current,), daemon=True).start()
    address = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if on_ready:
        on_ready(address)
    if browser:
        webbrowser.open(address)
