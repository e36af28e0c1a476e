"""Recordings of Acconeer's A121 and A111 pulsed radars, as its Exploration Tool saves them in HDF5."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ...study.signals.paging import piecewise
from ..clock.stamps import local_instant, zoned
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.options import ReaderOptions
from .hdf5 import SIGNATURE, require_plausible_sets, values_of

_CARRIER_HZ = 60.5e9
_TICKS_A_WRAP = 2**32


def _read(path: Path, options: ReaderOptions) -> Contents:
    import h5py

    with parsing_as(path, "an Acconeer recording"), h5py.File(path, "r") as file:
        channels = list(_a111(path, file) if "sensor_config_dump" in file else _a121(path, file, options))
    if len(channels) == 1:
        channels = [replace(channels[0], name="range bins")]
    return Contents(channels=channels)


def _a121(path: Path, file: Any, options: ReaderOptions) -> Iterator[Channel]:
    """A channel for each run of evenly spaced points of each sensor. The sweeps of a frame are averaged."""
    ticks_per_second = _json(file["server_info"])["ticks_per_second"]
    sessions = _numbered(file["sessions"], "session") if "sessions" in file else [file["session"]]
    for session_at, session in enumerate(sessions):
        configs = _json(session["session_config"])["groups"]
        for group_at, group in enumerate(_numbered(session, "group")):
            for entry in _numbered(group, "entry"):
                sensor, result, metadata = int(entry["sensor_id"][()]), entry["result"], _json(entry["metadata"])
                if not len(result["frame"]):
                    continue
                frames = piecewise(lambda part: part.mean(axis=1).astype(np.complex64), _values(path, result["frame"]))
                ticks = result["tick"][()].astype(np.int64)
                stamps_s = np.cumsum(np.diff(ticks, prepend=ticks[0]) % _TICKS_A_WRAP) / ticks_per_second
                stamps = Channel(name="tick", values=stamps_s, unit="s")
                if len(sessions) == 1:  # The file is stamped once, as recording begins.
                    began = local_instant(datetime.fromisoformat(file["timestamp"][()].decode()))
                    began = zoned(path, began, options.zone) or began  # The ticks know of no change of the clocks.
                    stamps = replace(stamps, values=began.seconds + stamps_s, dates=began.base)
                runs = _even_runs(configs[group_at][str(sensor)]["subsweeps"])
                first = 0
                for run_at, run in enumerate(runs):
                    yield Channel(
                        name=f"session{session_at + 1}.group{group_at + 1}.sensor{sensor}.part{run_at + 1}",
                        values=frames[:, first : first + run["num_points"]],
                        stamps=stamps,
                        radar_settings=_settings(
                            run["start_point"] * metadata["base_step_length_m"],
                            run["step_length"] * metadata["base_step_length_m"],
                        ),
                        auxiliary=bool(run.get("enable_loopback")) or not run.get("enable_tx", True),
                        notes=_saturation(result["data_saturated"][()]),
                    )
                    first += run["num_points"]


def _even_runs(subsweeps: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Subsweeps that carry on where the one before ended are joined."""
    runs = [dict(subsweeps[0])]
    for subsweep in subsweeps[1:]:
        last = runs[-1]
        alike = all(subsweep.get(key) == last.get(key) for key in ("step_length", "enable_loopback", "enable_tx"))
        if alike and subsweep["start_point"] == last["start_point"] + last["num_points"] * last["step_length"]:
            last["num_points"] += subsweep["num_points"]
        else:
            runs.append(dict(subsweep))
    return runs


def _a111(path: Path, file: Any) -> Iterator[Channel]:
    config, session = _json(file["sensor_config_dump"]), _json(file["session_info"])
    if (mode := file["mode"][()].decode()).lower() != "iq":
        raise InputError(
            f"{path} was recorded with the A111's {mode} service, which gives no phase to follow the chest by. Record "
            "with the IQ service, or set the option format=hdf5 to read its numbers as they are."
        )
    frames, flags = _values(path, file["data"]), _json(file["data_info"])
    stamps = Channel(name="sample_times", values=file["sample_times"][()]) if "sample_times" in file else None
    for at, sensor in enumerate(config["sensor"]):
        yield Channel(
            name=f"sensor{sensor}",
            values=frames[:, at],
            stamps=stamps,
            rate_hz=None if stamps else config["update_rate"],
            radar_settings=_settings(session["range_start_m"], session["step_length_m"]),
            notes=_saturation(np.array([frame[at].get("data_saturated", False) for frame in flags])),
        )


def _settings(start_m: float, step_m: float) -> dict[str, Any]:
    return {"kind": "baseband", "carrier_hz": _CARRIER_HZ, "range_start_m": start_m, "range_step_m": step_m}


def _saturation(flags: Array) -> tuple[str, ...]:
    return (f"the receiver was saturated in {flags.sum()} of {len(flags)} frames",) if flags.any() else ()


def _values(path: Path, data_set: Any) -> Array:
    require_plausible_sets(path, [data_set])
    return values_of(data_set)


def _numbered(group: Any, stem: str) -> list[Any]:
    return [group[name] for at in range(len(group)) if (name := f"{stem}_{at}") in group]


def _json(data_set: Any) -> Any:
    return json.loads(data_set[()])


def _recognises(path: Path, head: bytes) -> bool:
    if not head.startswith(SIGNATURE):
        return False
    import h5py

    with parsing_as(path, "HDF5"), h5py.File(path, "r") as file:
        return "sensor_config_dump" in file or ("server_info" in file and ("sessions" in file or "session" in file))


ACCONEER = Format("acconeer", _recognises, _read)
