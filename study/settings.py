"""study.toml, and the start of a study."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from ..base.decoding import read_text, read_toml
from ..base.text import quoted
from ..base.zones import zone_named
from ..protocols import InputError, load_protocol
from ..protocols.loading import protocol_file
from .disk.atomic import write_text
from .disk.layout import Layout
from .disk.records import Recording
from .signals import RATE_ROLES, Signals
from .trail.amendments import keep_protocol
from .trail.audit import add_entry, inspect_log, now
from .trail.locking import bare_lock

FORMAT_VERSION = 2
"""The latest that this release reads. A study stays at 1, which every release reads, for as long as it can."""
_ROLES_OF_FORMAT_1 = {"radar", "ecg", "ppg", "belt", "beats", "heart_rate", "breath_rate"}
_OPTIONS_OF_FORMAT_2 = {"rows", "hold_s", "averaging_s", "delay_s"}
_LONGEST_STEP_OF_FORMAT_1_S = 300.0


def _why_no_study(path: Path) -> str:
    start = f"start a study with `radarval init {quoted(path)} --protocol freeform`"
    if not path.exists():
        return f"{path} does not exist. Check the path, or {start}."
    if around := next((parent for parent in path.absolute().parents if Layout(parent).settings.is_file()), None):
        return f"{path} is not a study, but lies in one. Name that folder: {quoted(around)}"
    if not path.is_dir():
        return f"{path} is a file, and a study is a folder. Name the study's folder."
    return f"{path} is not a study: it has no study.toml. Name another folder, or {start}."


def read_settings(layout: Layout) -> dict[str, Any]:
    """All of study.toml, once its format is known to be one that this release reads."""
    if not layout.settings.is_file():
        raise InputError(_why_no_study(layout.root))
    layout.require_room()  # Or the files of a study that was moved too deep would seem lost.
    settings = read_toml(layout.settings)
    version = settings.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{layout.settings} has no valid format_version. Restore it from a backup.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{layout.settings} has format version {version}, and this radarval reads up to "
            f"{FORMAT_VERSION}. Upgrade radarval to open it."
        )
    return settings


def require_format_for(layout: Layout, take: Recording, signals: Signals) -> None:
    """Before a take is stored that older releases would misread: format 2 makes them refuse the study instead."""
    if not _fits_format_1(take, signals) and read_settings(layout)["format_version"] < FORMAT_VERSION:
        document = tomlkit.parse(read_text(layout.settings))
        document["format_version"] = FORMAT_VERSION
        write_text(layout.settings, tomlkit.dumps(document))


def _fits_format_1(take: Recording, signals: Signals) -> bool:
    """There, a take is one radar from its first frame to its last, beside references that are sampled densely."""
    if signals.radar is None or not _ROLES_OF_FORMAT_1.issuperset(take.sources):
        return False
    steps_s = [
        np.diff(rates.times_s)
        for role in RATE_ROLES
        if (rates := getattr(signals, role)) and take.sources[role].clock != "noted"
    ]
    return (
        (take.sources["radar"].start_s, take.duration_s) == (0, signals.radar.duration_s)
        and all(len(each) and np.median(each) <= _LONGEST_STEP_OF_FORMAT_1_S for each in steps_s)
        and all(_OPTIONS_OF_FORMAT_2.isdisjoint(source.options) for source in take.sources.values())
        and (take.cut is not None or not any(source.trimmed_s for source in take.sources.values()))
    )


def start_study(layout: Layout, protocol: str | PathLike[str], timezone: str | None = None) -> None:
    load_protocol(protocol)
    if timezone is not None:
        zone_named(timezone)
    protocol_text = read_text(protocol_file(protocol))
    if layout.root.is_file():
        raise InputError(f"{layout.root} is a file. Name a folder for the study.")
    layout.require_room()
    layout.root.mkdir(parents=True, exist_ok=True)
    with bare_lock(layout):
        if layout.settings.exists():
            raise InputError(f"{layout.root} already holds a study. Use it as it is, or name another folder.")
        if layout.log.exists() and [entry.action for entry in inspect_log(layout)[0]] != ["init"]:
            raise InputError(f"{layout.root} holds a study that has lost its study.toml. Restore that from a backup.")
        if not layout.protocol.exists():
            write_text(layout.protocol, protocol_text)
        elif read_text(layout.protocol) != protocol_text:
            raise InputError(f"{layout.protocol} holds another protocol. Move it, or name another folder.")
        add_entry(layout, "init", {"protocol_sha256": keep_protocol(layout, protocol_text)})
        settings = {"format_version": 1, "name": layout.root.resolve().name, "created": now()}
        settings |= {"timezone": timezone} if timezone else {}
        write_text(layout.settings, tomlkit.dumps(settings))  # Last, since it makes the folder a study.
