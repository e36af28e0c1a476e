"""Parts of an array, named as NumPy names them, `a[:,0:3]`, as MATLAB does, `a(:,1:3)`, or by column, `a.2`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ..reader_support.contents import Channel

MOST_SIDE_BY_SIDE = 16
"""An axis no longer than this holds leads or receivers. A longer one is taken for range bins or time."""

SLICE = re.compile(r"(?P<name>.*?)\s*(?P<bracket>[\[(])(?P<places>(?:[-\d:,\s]|end)+)[\])]")
COLUMN = re.compile(r"(?:(?P<name>.+)\.|column)?(?P<number>\d+)", re.IGNORECASE)


def columns_of(matrix: Channel, time_axis: int | None = None) -> list[Channel]:
    """`a.1`, `a.2` and so on. A few long rows count as columns."""
    rows, columns = matrix.values.shape
    across = rows <= MOST_SIDE_BY_SIDE and rows < columns if time_axis is None else time_axis == 1
    return [
        replace(_from_bin(matrix, at, 1), name=f"{matrix.name}.{at + 1}", values=values)
        for at, values in enumerate(np.asarray(matrix.values if across else matrix.values.T))
    ]


def range_of_columns(path: Path, columns: list[Channel]) -> dict[str, float]:
    """The step from one to the next, if they are bins whose range the file gives."""
    steps_m = np.diff([column.radar_settings.get("range_start_m") or 0.0 for column in columns])
    if not steps_m.any():
        return {}
    if steps_m[0] <= 0 or not np.allclose(steps_m, steps_m[0]):
        raise InputError(f"{path}: the chosen bins do not rise evenly in range. Name a run with the option channel.")
    return {"range_step_m": float(steps_m[0])}


def sliced(path: Path, array: Channel, written: re.Match[str]) -> Channel:
    """The part of `array` that a match of `SLICE` names."""
    places, shape = written["places"].replace(" ", "").split(","), array.values.shape
    is_matlab = written["bracket"] == "("
    try:
        index = [_place(place, length, is_matlab) for place, length in zip(places, shape, strict=True)]
    except ValueError:
        rest = len(shape) - 1
        raise InputError(
            f"{path}: {written[0]} is no part of {array.name!r}, which is {shape_text(shape)}. Give one place for each "
            f"axis, from 0 as in {array.name}[:{',0' * rest}] or from 1 as in {array.name}(:{',1' * rest})."
        ) from None
    if not any(isinstance(place, slice) for place in index):
        raise InputError(f"{path}: {written[0]} is a single number. Write : for the axis along which time runs.")
    if array.range_axis < len(shape):
        bins = index[array.range_axis]
        array = _from_bin(array, *((bins.start, bins.step) if isinstance(bins, slice) else (bins, 1)))
    if (array.stamps or array.frame_numbers is not None or array.start) and index[0] != slice(0, shape[0], 1):
        raise InputError(f"{path}: {written[0]} would part the samples from their times. Write : for the first axis.")
    return replace(array, name=f"{array.name}{written[0][written.start('bracket') :]}", values=array.values[*index])


def shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def _place(text: str, length: int, is_matlab: bool) -> int | slice:
    """Raises ValueError for a place beyond the axis, where NumPy would cut the slice short in silence."""
    if text == ":":
        return slice(0, length, 1)
    if is_matlab:
        numbers = [length + int(part[3:] or 0) if part.startswith("end") else int(part) for part in text.split(":")]
        start, stop, step = numbers[0] - 1, numbers[-1], numbers[1] if len(numbers) == 3 else 1
    else:
        first, last, stride = [*text.split(":"), "", ""][:3]
        start, stop, step = int(first or 0), int(last or length), int(stride or 1)
        start, stop = start + length * (start < 0), stop + length * (stop < 0)
    if not text or text.count(":") > 2 or not 0 <= start < stop <= length or step < 1:
        raise ValueError(text)
    return slice(start, stop, step) if ":" in text else start


def _from_bin(array: Channel, first: int, every: int) -> Channel:
    """With the range of the bins that remain."""
    settings = dict(array.radar_settings)
    if step_m := settings.get("range_step_m"):
        settings["range_step_m"] = step_m * every
        if settings.get("range_start_m") is not None:
            settings["range_start_m"] += first * step_m
    return replace(array, radar_settings=settings)
