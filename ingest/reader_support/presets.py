"""Named sets of reader options, chosen with the option `device`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...base.errors import InputError, choices_hint

Devices = Mapping[str, Mapping[str, Any]]

_MOBIVITAL = {"time": "none", "rate_hz": 50}
# By role, since one file holds the radar and its references.
_BUILT_IN: dict[str, dict[str, dict[str, Any]]] = {
    "erlangen": {
        "radar": {"channel": "radar_i,radar_q", "kind": "iq", "carrier_hz": 24e9},
        "ecg": {},  # The clearer of its two leads.
        "belt": {"channel": "tfm_z0"},
    },
    "mobivital": {
        "radar": _MOBIVITAL
        | {
            "channel": "column13..column252",
            "kind": "baseband",
            "iq_order": "halves",
            "range_start_m": 0.30,
            "range_step_m": 0.0514,
        },
        "belt": _MOBIVITAL | {"channel": "column253"},
        "ppg": _MOBIVITAL | {"channel": "column254"},
    },
}


def with_device(options: Mapping[str, Any] | None, role: str, path: Path, own: Devices | None = None) -> dict[str, Any]:
    """The options, with the named device's in place of `device`. Those given beside it win."""
    given = {key.strip().lower(): value for key, value in (options or {}).items()}
    name = str(given.pop("device", None) or "").strip().casefold()
    if not name:
        return given
    for own_name, settings in (own or {}).items():
        if own_name.casefold() == name:
            return with_device(settings, role, path) | given
    if name not in _BUILT_IN:
        raise InputError(f"{path}: unknown device {name!r}. {choices_hint(name, [*(own or {}), *_BUILT_IN])}")
    if role not in _BUILT_IN[name]:
        raise InputError(f"{path}: the device {name} has no {role}. Give the file as: {', '.join(_BUILT_IN[name])}.")
    return _BUILT_IN[name][role] | given
