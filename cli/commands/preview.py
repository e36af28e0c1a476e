"""A picture of what was read from a file, in which a wrong layout shows at a glance."""

import base64
import io
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from PIL import Image, ImageOps

from ...base.text import printable
from ...ingest.extraction.needs import Trial
from ...pipeline.stages.demodulation import analytic_frames, demodulate
from ...pipeline.stages.range_selection import liveliest_cell
from ...study import EventTimes, RadarSignal, Waveform
from ...study.signals import Array, roles_for
from ...validation import reference_events
from ...validation.figures.style import GREY
from ...validation.report.pictures import as_png, as_svg

_WIDTH_PX, _HEIGHT_PX = 720, 130
_MOST_POINTS = 6 * _WIDTH_PX
_MOST_MARKERS = 40
_CLOSE_UP_S = {"radar": 60, "belt": 60, "co2": 60, "flow": 60, "ecg": 10, "ppg": 10}
_SHADES_DB = 40
_BLUE, _ORANGE, _GREEN = "#0072B2", "#D55E00", "#009E73"


def picture(name: str, trials: Sequence[Trial], markers: Sequence[dict[str, Any]]) -> bytes:
    """A PNG with a panel or two for each trial's signal."""
    panels = [panel for trial in trials for panel in _panels(trial, markers)]
    figure: Any = alt.vconcat(*panels, title=alt.Title(printable(name), anchor="start"))
    return as_png(as_svg(figure.resolve_scale(color="independent")))


def _panels(trial: Trial, markers: Sequence[dict[str, Any]]) -> Iterator[Any]:
    assert trial.reading
    signal, role, is_timed = trial.reading.signal, trial.role, "rate_hz" not in trial.options
    name = printable(trial.reading.channel)
    name = name if len(name) < 60 else f"{name[:28]} … {name[-28:]}"
    if isinstance(signal, RadarSignal):
        yield from _radar_panels(name, signal, is_timed)
    elif isinstance(signal, Waveform):
        yield from _waveform_panels(name, signal, trial.reading.role, markers, is_timed)
    else:
        is_beats = isinstance(signal, EventTimes)
        values = 1000 * np.diff(signal.times_s, prepend=np.nan) if is_beats else signal.rates_bpm
        line = _line(signal.times_s, values, "Interval (ms)" if is_beats else "Rate (a minute)", is_timed=True)
        yield _titled(line, f"{name}, as {role.replace('_', ' ')}")


def _radar_panels(name: str, radar: RadarSignal, is_timed: bool) -> Iterator[Any]:
    times = np.arange(len(radar.samples)) / (radar.rate_hz if is_timed else 1)
    lost = radar.lost
    span = _close_up(~lost, _CLOSE_UP_S["radar"] * radar.rate_hz)
    frames = analytic_frames(radar.samples[span][~lost[span]])
    range_bin, receiver = liveliest_cell(frames)
    motion = np.full(len(times[span]), np.nan)
    motion[~lost[span]] = demodulate(np.ascontiguousarray(frames[:, range_bin, receiver]))
    title = f"{name}, as {radar.kind}: {' x '.join(map(str, radar.samples.shape))} (time x range bin x receiver)"
    where = f", receiver {receiver + 1}" if radar.samples.shape[2] > 1 else ""
    unit = radar.unit if radar.kind == "displacement" else None
    if radar.has_range:
        start, step = (radar.range_start_m or 0.0, radar.range_step_m) if radar.range_step_m else (1, 1)
        chest = start + range_bin * step
        where = (f" at {chest:.2f} m" if radar.range_step_m else f" in bin {chest}") + where
        edges = (start - step / 2, start + (radar.samples.shape[1] - 0.5) * step)
        yield _titled(_range_map(radar, times, edges, chest, is_timed), title, "Brighter moves more; white is lost")
    else:
        label = unit or ("I" if radar.kind == "iq" else "Value")
        yield _titled(_line(times, radar.samples[:, 0, receiver].real, label, is_timed), title)
    yield _titled(_line(times[span], motion, unit or "Arbitrary units", is_timed), f"Movement{where}")


def _range_map(radar: RadarSignal, times: Array, edges: tuple[float, float], chest: float, is_timed: bool) -> Any:
    ends = pd.DataFrame({"time": [0], "end": [times[-1]], "near": [edges[0]], "far": [edges[1]]})
    title = "Range (m)" if radar.range_step_m else "Range bin"
    y = alt.Y("near:Q", title=title, scale=alt.Scale(domain=edges, nice=False, zero=False))
    image = alt.Chart(ends).mark_image(aspect=False, smooth=False, url=_movement_image(radar))
    pointer = alt.Chart(pd.DataFrame({"near": [chest]})).mark_point(shape="triangle-left", filled=True, color=_ORANGE)
    return image.encode(_time_axis(times, is_timed), y, x2="end", y2="far") + pointer.encode(
        y, x=alt.value(_WIDTH_PX + 6)
    )


def _movement_image(radar: RadarSignal) -> str:
    """The power of each bin without its still echo, as a data URL. A long recording is gone through in parts."""
    cuts = np.linspace(0, len(radar.samples), min(len(radar.samples), _WIDTH_PX) + 1).astype(int)
    sampled = radar.samples[np.flatnonzero(~radar.lost)[:: max(1, len(radar.samples) // _WIDTH_PX)]]
    still = sampled.mean(axis=0)
    power = np.array([(np.abs(radar.samples[a:b] - still) ** 2).mean(axis=(0, 2)) for a, b in pairwise(cuts)]).T[::-1]
    known = np.isfinite(power)
    relative = np.where(known, power, 0) / (power[known].max(initial=0) or 1)
    shades = 1 + 10 * np.log10(np.maximum(relative, 10 ** (-_SHADES_DB / 10))) / _SHADES_DB
    image = ImageOps.colorize(Image.fromarray((255 * shades).astype(np.uint8)), "#10103A", "#FDE725", mid="#21918C")
    image.putalpha(Image.fromarray(255 * known.astype(np.uint8)))
    file = io.BytesIO()
    image.resize((2 * _WIDTH_PX, max(4 * _HEIGHT_PX, len(power))), Image.Resampling.NEAREST).save(file, "PNG")
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def _waveform_panels(
    name: str, waveform: Waveform, role: str, markers: Sequence[dict[str, Any]], is_timed: bool
) -> Iterator[Any]:
    values, unit = waveform.samples, printable(waveform.unit or "Value")
    times = np.arange(len(values)) / (waveform.rate_hz if is_timed else 1)
    span = _close_up(np.isfinite(values), _CLOSE_UP_S[role] * waveform.rate_hz)
    whole, close = _line(times, values, unit, is_timed), _line(times[span], values[span], unit, is_timed)
    changes = [next(run) for _, run in groupby(markers, lambda mark: mark["text"])]  # A sleep stage recurs each epoch.
    markers = changes if len(markers) > _MOST_MARKERS else markers
    if shown := [mark | {"text": printable(mark["text"])[:24]} for mark in markers[:_MOST_MARKERS]]:
        marks = alt.Chart(pd.DataFrame(shown).rename(columns={"time_s": "time"})).encode(x="time:Q")
        labels = marks.mark_text(angle=90, align="left", dy=-6, dx=2, fontSize=8, clip=True)
        whole += marks.mark_rule(color=GREY, clip=True) + labels.encode(text="text:N", y=alt.value(0))
    yield _titled(whole, f"{name}, as {role}")
    if not is_timed:
        yield _titled(close, "Close up")
        return
    events = reference_events(waveform, role)
    near = events[events["time_s"].between(times[span][0], times[span][-1])]
    points = pd.DataFrame(
        {
            "time": near["time_s"],
            "value": np.interp(near["time_s"], times[span], values[span]),
            "state": np.where(near["usable"], "usable", "unusable"),
        }
    )
    colour = alt.Color("state:N", title=None, scale=alt.Scale(domain=["usable", "unusable"], range=[_GREEN, _ORANGE]))
    dots = alt.Chart(points).mark_circle(size=50, opacity=1).encode(x="time:Q", y="value:Q", color=colour)
    count = f"{events['usable'].sum()} usable {'beats' if role in roles_for('heart') else 'breaths'} in the whole file"
    yield _titled(close + dots, "Close up", count)


def _close_up(present: Array, samples: float) -> slice:
    """Around the middle one of the samples that are present."""
    places, length = np.flatnonzero(present), round(samples)
    first = max(0, min(places[len(places) // 2] - length // 2, len(present) - length))
    return slice(first, first + length)


def _line(times: Array, values: Array, title: str, is_timed: bool) -> Any:
    """Too many points are drawn as the least and the greatest of each stretch, so that no peak is missed."""
    axis = _time_axis(times, is_timed)
    if len(values) > _MOST_POINTS:
        starts = np.linspace(0, len(values), _MOST_POINTS // 2, endpoint=False).astype(int)
        values = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)]).ravel()
        times = times[starts].repeat(2)
    line = alt.Chart(pd.DataFrame({"time": times, "value": values.astype(float)})).mark_line(color=_BLUE, strokeWidth=1)
    return line.encode(axis, alt.Y("value:Q", title=title, scale=alt.Scale(zero=False)))


def _time_axis(times: Array, is_timed: bool) -> alt.X:
    scale = alt.Scale(domain=[float(times[0]), float(times[-1])], nice=False, zero=False)
    return alt.X("time:Q", title="Time (s)" if is_timed else "Sample (the rate is not known)", scale=scale)


def _titled(chart: Any, title: str, subtitle: str = "") -> Any:
    heading = alt.Title(title, subtitle=subtitle or alt.Undefined, anchor="start", fontSize=11, subtitleColor=GREY)
    return chart.properties(title=heading, width=_WIDTH_PX, height=_HEIGHT_PX)
