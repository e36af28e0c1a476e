"""A study's named devices: sets of reader options, kept in study.toml as `[devices.NAME]`."""

import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from ..protocols import InputError
from ..protocols.decoding import read_text
from ..protocols.identifiers import checked_identifier
from .atomic import write_text
from .audit import add_entry
from .layout import Layout
from .locking import write_lock
from .store import Study


def read_devices(study: Study) -> dict[str, dict[str, Any]]:
    path = Layout(study.path).settings
    devices = tomllib.loads(read_text(path)).get("devices", {})
    if not isinstance(devices, dict) or not all(isinstance(options, dict) for options in devices.values()):
        raise InputError(f"{path}: each device must be a table of options, such as [devices.belt]. Correct it.")
    return devices


def write_device(study: Study, name: str, options: Mapping[str, Any]) -> None:
    """Recordings keep the options that they were read with, so replacing a device changes none of them."""
    layout, name = Layout(study.path), checked_identifier(name, "device")
    with write_lock(layout):
        devices, text = read_devices(study), read_text(layout.settings)
        others = {key: value for key, value in devices.items() if key.casefold() != name.casefold()}
        settings = tomllib.loads(text) | {"devices": others | {name: dict(options)}}
        # Appending keeps the user's comments, but cannot replace a device.
        text += "\n" + tomli_w.dumps({"devices": {name: dict(options)}})
        write_text(layout.settings, text if _means(text, settings) else tomli_w.dumps(settings))
        add_entry(layout, "set-device", {"device": name}, note={"options": dict(options)})


def _means(text: str, settings: dict[str, Any]) -> bool:
    try:
        return tomllib.loads(text) == settings
    except tomllib.TOMLDecodeError:
        return False
