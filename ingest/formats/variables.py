"""Named arrays, as MATLAB and NumPy files hold them, to channels."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...study.signals import Array
from ..reader_support.contents import Channel, Contents
from ..reader_support.options import ReaderOptions

_RATE_NAME = re.compile(
    r"(.*_)?(fs|fps|prf|srate|sr|rate_hz|(frame|sample|sampling)_?(rate|freq|frequency)(_hz)?)(_.*)?|rate"
)
_RANGE_AXIS_NAME = re.compile(r"range_?(vector|axis|bins?|m)?|ranges")
_SCALAR_SETTINGS = {
    "carrier_hz": "carrier_hz",
    "range_start_m": "range_start_m",
    "range_step_m": "range_step_m",
    "bin_length": "range_step_m",
}
_HIGHEST_FRAME_RATE_HZ = 1e6  # Above this, `fs` is the rate along range, not along time.


def contents_of(path: Path, variables: Mapping[str, Any], options: ReaderOptions) -> Contents:
    """Arrays become channels; scalars and range axes with customary names describe them."""
    scalars: dict[str, float] = {}
    arrays: dict[str, Array] = {}
    for name, value in variables.items():
        array = np.asarray(value)
        if array.dtype.kind not in "iufc":
            continue
        if array.size == 1 and array.dtype.kind != "c":
            scalars[name] = float(array.item())
        elif array.size > 1:
            arrays[name] = array.ravel() if max(array.shape) == array.size else array  # MATLAB has no vectors.
    widths = {width for array in arrays.values() if array.ndim > 1 for width in array.shape}
    range_axes = {
        name: array
        for name, array in arrays.items()
        if _RANGE_AXIS_NAME.fullmatch(_leaf(name)) and array.ndim == 1 and len(array) in widths
    }
    channels = [
        _channel(name, array, scalars, list(range_axes.values()), options)
        for name, array in arrays.items()
        if name not in range_axes
    ]
    if not channels:
        raise InputError(f"{path} holds no array of numbers. Save the signal as a plain numeric array.")
    return Contents(channels=channels)


def _channel(
    name: str, values: Array, scalars: Mapping[str, float], range_axes: list[Array], options: ReaderOptions
) -> Channel:
    settings = {_SCALAR_SETTINGS[_leaf(key)]: value for key, value in scalars.items() if _leaf(key) in _SCALAR_SETTINGS}
    range_axis = 1
    for axis in range_axes:
        if values.ndim > 1 and len(axis) in values.shape and np.isrealobj(axis):
            range_axis = 1 if len(axis) == values.shape[1] else values.shape.index(len(axis))
            step_m = float(axis[-1] - axis[0]) / (len(axis) - 1)
            if 0 < step_m < 1:  # Larger steps are bin numbers or centimetres.
                settings |= {"range_start_m": float(axis[0]), "range_step_m": step_m}
    rates = _rates_for(name, scalars)
    problem = None
    if len(set(rates.values())) > 1 and options.rate_hz is None:
        listed = ", ".join(f"{key} = {value:g}" for key, value in rates.items())
        problem = f"the file gives several rates ({listed}). Set the option rate_hz"
    rate_hz = next(iter(rates.values())) if len(set(rates.values())) == 1 else None
    return Channel(
        name=name, values=values, rate_hz=rate_hz, radar_settings=settings, problem=problem, range_axis=range_axis
    )


def _rates_for(channel: str, scalars: Mapping[str, float]) -> dict[str, float]:
    """The rates that can be this channel's: `fs_ecg` belongs to `ecg1`, and not to `radar_i`."""
    own, general = {}, {}
    for name, value in scalars.items():
        match = _RATE_NAME.fullmatch(_leaf(name))
        if not match or not 0 < value < _HIGHEST_FRAME_RATE_HZ:
            continue
        words = set(re.findall(r"[a-z0-9]+", f"{name.rpartition('.')[0]} {match[1] or ''} {match[6] or ''}".lower()))
        words -= {"actual", "true", "hz", "slow", "time", "params", "config", "meta", "info", "settings"}
        if not words:
            general[name] = value
        elif all(word in channel.lower() for word in words):
            own[name] = value
    return own or general


def _leaf(name: str) -> str:
    return name.rpartition(".")[2].lower()
