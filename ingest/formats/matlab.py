"""MATLAB's .mat, versions 4 to 7.3. Fields of structs are named `struct.field`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ..clock.stamps import SECONDS_IN, stated_time_unit
from ..reader_support.contents import Channel, Contents, Format
from ..reader_support.damage import parsing_as
from ..reader_support.limits import require_plausible_claim
from ..reader_support.options import ReaderOptions
from .hdf5 import hdf5_variables
from .variables import contents_of


def _read(path: Path, options: ReaderOptions) -> Contents:
    from scipy.io import loadmat, matlab, whosmat

    with parsing_as(path, "a MATLAB file"), path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            variables = hdf5_variables(path, matlab=True)
        else:
            require_plausible_claim(path, sum(math.prod(shape) for _, shape, _ in whosmat(file)))
            variables = _flattened(loadmat(file, simplify_cells=True))
    if {"data", "isi", "isi_units", "labels"} <= variables.keys():
        return _acqknowledge(path, variables, options)
    return contents_of(path, variables, options)


def _acqknowledge(path: Path, variables: Mapping[str, Any], options: ReaderOptions) -> Contents:
    """BIOPAC's export: a column of `data` for each row of `labels` and `units`, sampled every `isi`."""
    labels, units, isi_units = (
        [str(text).strip(" \0") for text in np.ravel(variables.get(name, []))]
        for name in ("labels", "units", "isi_units")
    )
    data, isi = np.asarray(variables["data"]), np.ravel(variables["isi"])
    data = data[:, None] if data.ndim == 1 else data
    if data.dtype.kind not in "iuf" or data.shape[1:] != (len(labels),):
        raise InputError(
            f"{path}: data has the shape {data.shape}, but there are {len(labels)} labels. Export it again."
        )
    unit = stated_time_unit(Channel(name="isi", values=isi, unit="".join(isi_units)))
    is_timed = unit and isi.size == 1 and isi.dtype.kind in "iuf" and isi[0] > 0
    rate_hz = 1 / (float(isi[0]) * SECONDS_IN[unit]) if unit and is_timed else None
    units += [""] * len(labels)
    channels = [
        Channel(name=label or f"column{at + 1}", values=data[:, at], unit=units[at] or None, rate_hz=rate_hz)
        for at, label in enumerate(labels)
    ]
    if (options.channel or "").startswith("data"):  # The matrix itself, or a part of it.
        channels.append(Channel(name="data", values=data.squeeze(), rate_hz=rate_hz))
    notes = []
    if np.any(first := variables.get("start_sample", 0)):
        notes.append(f"it was exported from sample {np.ravel(first)[0]:.0f} on, and its times count from there")
    return Contents(channels=channels, notes=tuple(notes))


def _flattened(struct: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name, value in struct.items():
        if isinstance(value, dict):
            variables |= _flattened(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            variables[prefix + name] = value
    return variables


MAT = Format("mat", lambda path, head: head.startswith(b"MATLAB") or path.suffix.lower() == ".mat", _read)
