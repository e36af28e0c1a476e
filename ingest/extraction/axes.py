"""What the axes of a radar's array mean. A shape that could mean several things is a question."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...base.text import quoted
from ...study import RadarKind
from ...study.signals import Array
from ...study.signals.paging import pieces, piecewise
from ..reader_support.chirps import bin_size_m, range_bins, swept_hz
from ..reader_support.contents import Channel
from ..reader_support.options import AXES, ReaderOptions
from .slices import MOST_SIDE_BY_SIDE, shape_text

_SURELY_TOO_WIDE = 4  # Times as many bins as frames.
_CLEARLY = 10  # The ratio of variances at which still echoes show which axis is range.
_FEWEST_FRAMES = 200  # Ten seconds at the usual rate. A shorter axis is not suspected of being time.


def time_first(path: Path, channel: Channel, options: ReaderOptions) -> Channel:
    """With the axis that `time_axis` or `axes` names in front. A format that knows its layout takes neither."""
    values = channel.values
    if values.ndim < 2 or "kind" in channel.radar_settings:
        return channel
    if options.axes:
        names = options.axes.split(",")
        if len(names) != values.ndim:
            raise InputError(
                f"{path}: {channel.name!r} is {shape_text(values.shape)}, but the option axes names {len(names)} "
                f"axes. Name all {values.ndim}."
            )
        axis = names.index("time")
        if options.time_axis not in (None, axis):
            raise InputError(f"{path}: the options axes and time_axis disagree. Give only axes.")
    elif options.time_axis is not None:
        axis = options.time_axis
    else:
        axis = int(values.ndim == 2 and channel.range_axis == 0)
    if axis >= values.ndim:
        raise InputError(
            f"{path}: {channel.name!r} is {shape_text(values.shape)}, so it has no axis {axis}. Correct the option "
            "time_axis, which counts from 0."
        )
    return replace(channel, values=np.moveaxis(values, axis, 0)) if axis else channel


def by_named_axes(path: Path, channel: Channel, options: ReaderOptions) -> Channel:
    """An array with time first as time x range bin x receiver, if the option `axes` names its axes."""
    values = channel.values
    if values.ndim < 2 or "kind" in channel.radar_settings or not options.axes:
        return channel
    names = ["time", *(name for name in options.axes.split(",") if name != "time")]
    if len(names) != values.ndim:
        raise InputError(f"{path}: {channel.name!r} has {values.ndim} axes. Name that many in the option axes.")
    if "iq" in names and (np.iscomplexobj(values) or values.shape[names.index("iq")] != 2):
        raise InputError(f"{path}: the axis iq must hold two real numbers, I and Q. Correct the option axes.")
    order = sorted(range(len(names)), key=lambda at: AXES.index(names[at]))
    sizes = [int(np.prod([n for n, own in zip(values.shape, names, strict=True) if own == name])) for name in AXES[1:]]

    def arranged(part: Array) -> Array:
        part = part.transpose(order).reshape(len(part), *sizes)  # Its axes are those of AXES.
        part = part[..., 0] + 1j * part[..., 1] if "iq" in names else part[..., 0]
        part = part.mean(axis=3) if "chirp" in names else part[:, :, :, 0]
        return range_bins(part[:, 0]).swapaxes(1, 2) if "sample" in names else part[..., 0]

    settings = dict(channel.radar_settings)
    if "sample" in names and options.slope_mhz_us and options.adc_rate_hz:
        swept = swept_hz(options.slope_mhz_us, options.adc_rate_hz, values.shape[names.index("sample")])
        settings |= {"range_start_m": 0.0, "range_step_m": bin_size_m(swept)}
    return replace(channel, values=piecewise(arranged, values), radar_settings=settings)


def kind_of(path: Path, channel: Channel, options: ReaderOptions, *, timed: bool) -> RadarKind:
    """The kind that is stated, or the only one that the shape allows. `timed` says that the first axis is time."""
    values, stated = channel.values, options.kind
    is_complex = np.iscomplexobj(values)
    with_range: RadarKind = "baseband" if is_complex else "rf"
    without_range: RadarKind = "iq" if is_complex else "displacement"
    if own := channel.radar_settings.get("kind"):
        return stated or (own if values.ndim > 1 else without_range)
    if values.ndim == 1:
        return stated or without_range
    if options.axes:
        return stated or (with_range if {"range", "sample"} & set(options.axes.split(",")) else without_range)
    told_of_range = options.range_step_m or channel.radar_settings.get("range_step_m")
    if not timed and options.time_axis is None and channel.range_axis and _may_be_turned(values, bool(told_of_range)):
        raise InputError(
            f"{path}: {channel.name!r}, of shape {shape_text(values.shape)}, seems to have time along another axis. "
            f"Set the option time_axis={int(np.argmax(values.shape[1:])) + 1}, or time_axis=0 if it is right as it is."
        )
    has_range = values.shape[1] > MOST_SIDE_BY_SIDE or bool(told_of_range)
    if values.ndim > 2 and not _is_plain_cube(values, options, has_range):
        raise _which_axes(path, channel, options.time_axis or 0)
    if stated or values.ndim > 2:
        return stated or with_range
    if is_complex and values.ndim == 2 and options.spacing_wavelengths:
        return "iq"
    if has_range or values.shape[1] == 1:
        return with_range if has_range else without_range
    meanings = "kind=iq for receivers, or kind=baseband for range bins"
    if not is_complex:
        meanings = "kind=iq for I and Q, kind=rf for range bins, or kind=displacement"
    raise InputError(
        f"{path}: the {values.shape[1]} columns of {channel.name!r} can mean several things. Set the option "
        f"{meanings}{'' if timed else f'; or choose one column, as in channel={channel.name}.1'}."
    )


def _is_plain_cube(values: Array, options: ReaderOptions, has_range: bool) -> bool:
    """Whether the axes can only be time, range and receivers. A stated kind may add I and Q at the end."""
    stated, shape = options.kind, values.shape[1:]
    if stated in ("iq", "baseband") and np.isrealobj(values) and shape[-1] == 2:
        shape = shape[:-1]
    if len(shape) != 2:
        return len(shape) == 1
    bins, receivers = shape
    if stated in ("iq", "displacement"):
        return 1 in shape
    if stated:
        return bool(receivers <= max(bins, MOST_SIDE_BY_SIDE))
    if receivers > MOST_SIDE_BY_SIDE:
        return False
    # Real numbers may also be a grid of voxels, or end in I and Q.
    return np.iscomplexobj(values) or (has_range and receivers != 2) or bool(options.spacing_wavelengths)


def _may_be_turned(values: Array, told_of_range: bool) -> bool:
    """Still echoes make the bins differ from each other far more than the frames do."""
    frames, longest = len(values), max(values.shape[1:])
    if longest > _SURELY_TOO_WIDE * frames:
        return True
    if told_of_range or longest < _FEWEST_FRAMES or longest > values.shape[1]:
        return False
    head = np.nan_to_num(next(pieces(values)))
    among_bins, among_frames = head.mean(axis=0).var(), head.mean(axis=1).var()
    if longest > frames:
        return bool(among_bins < _CLEARLY * among_frames)
    return bool(among_frames > max(_CLEARLY**2 * among_bins, head.var() / 2))


def _which_axes(path: Path, channel: Channel, time_axis: int) -> InputError:
    rest = channel.values.shape[1:]

    def stored(others: list[str], time: str) -> str:
        return ",".join([*others[:time_axis], time, *others[time_axis:]])

    likely = ["receiver"] * len(rest)
    likely[int(np.argmax(rest))] = "range"
    if len(rest) > 2 and np.argmax(rest) == len(rest) - 1:
        likely[-2:] = ["chirp", "sample"]
    elif rest[-1] == 2 and np.isrealobj(channel.values) and likely[-1] != "range":
        likely[-1] = "iq"
    shape = stored(list(map(str, rest)), str(len(channel.values))).replace(",", " x ")
    part = f"{channel.name}[{stored(['0'] * len(rest), ':')}]"
    return InputError(
        f"{path}: {channel.name!r} is {shape}, which can mean several things. Set the option axes, such as "
        f"axes={stored(likely, 'time')}, from the names {', '.join(AXES)}; or choose a part, as in "
        f"channel={quoted(part)}."
    )
