"""A study's named devices: sets of reader options, kept in study.toml as `[devices.NAME]`."""

from collections.abc import Mapping
from typing import Any

import tomlkit

from ..base.decoding import read_text, read_toml
from ..base.errors import InputError
from ..protocols.identifiers import checked_identifier
from .disk.atomic import write_text
from .disk.layout import Layout
from .store import Study
from .trail.audit import add_entry
from .trail.locking import write_lock


def read_devices(study: Study) -> dict[str, dict[str, Any]]:
    path = Layout(study.path).settings
    devices = read_toml(path).get("devices", {})
    if not isinstance(devices, dict) or not all(isinstance(options, dict) for options in devices.values()):
        raise InputError(f"{path}: each device must be a table of options, such as [devices.belt]. Correct it.")
    return devices


def write_device(study: Study, name: str, options: Mapping[str, Any]) -> None:
    """Recordings keep the options that they were read with, so replacing a device changes none of them."""
    layout, name = Layout(study.path), checked_identifier(name, "device")
    with write_lock(layout):
        twins = [key for key in read_devices(study) if key != name and key.casefold() == name.casefold()]
        settings = tomlkit.parse(read_text(layout.settings))  # It keeps the user's comments and layout.
        devices = settings.setdefault("devices", tomlkit.table(is_super_table=True))
        for twin in twins:
            del devices[twin]
        devices[name] = dict(options)
        write_text(layout.settings, tomlkit.dumps(settings))
        add_entry(layout, "set-device", {"device": name}, note={"options": dict(options)})
