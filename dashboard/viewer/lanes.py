"""The lanes that share the viewer's time axis: what each holds, apart from how it is drawn."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import cycle
from typing import Literal, NamedTuple

import pandas as pd

from ...study import Vital
from ...study.signals import VITALS
from ...validation.figures import variant_colours
from ...validation.figures.style import GREY
from ...validation.reference.detection import reference_role
from ...validation.wording import UNIT, VITAL_NAME
from . import reduction
from .panels import ALARM, APNOEA, RANGE_DB, range_axis, range_picture
from .reduction import Span
from .take import Take

COLUMNS = 4000
"""Of a stretch that is read: the view and as much again on either side, at about a column a pixel."""
_ROLE_NAME = {"ecg": "ECG", "ppg": "Pulse", "belt": "Belt"}
_MARKERS = ("circle", "square", "triangle")
_SAMPLED = "Sampled in pieces. Zoom in to 10 minutes to see every frame."


class Series(NamedTuple):
    """`points` has `time_s` and `value`."""

    name: str
    colour: str
    style: Literal["line", "dots", "hollow"]
    points: pd.DataFrame
    marker: str = "circle"


class Stretch(NamedTuple):
    """Part of a signal, as `points` or as the data address of a `picture`."""

    unit: str
    points: pd.DataFrame | None = None
    picture: str | None = None
    note: str = ""
    sampled: bool = False


@dataclass(frozen=True)
class Lane:
    """It holds its `series` whole, or else one can `read` any stretch of the signal that `source` names.

    `events` is the vital sign whose beats or breaths are marked on it, and one that is placed there `snaps` to the R
    wave. `shades` has `start_s`, `end_s`, `reason` and `colour`.
    Its scale is `fixed`, or follows what is in view and covers `least_range` at least.
    """

    id: str
    title: str
    unit: str
    height_px: int
    vital: Vital | None = None
    events: Vital | None = None
    snaps: bool = False
    series: list[Series] = field(default_factory=list)
    shades: pd.DataFrame = field(default_factory=pd.DataFrame)
    read: Callable[[Span], Stretch] | None = None
    source: str = ""
    fixed: Span | None = None
    least_range: float = 0.0


def lanes_of(take: Take, vital: Vital, variants: list[str]) -> list[Lane]:
    """From top to bottom. Of a sealed subject, only the references."""
    (other,) = (one for one in VITALS if one != vital)
    lanes = [waveform_lane(take, "heart"), intervals_lane(take), waveform_lane(take, "breath")]
    if not take.is_sealed:
        rates, other_rates = rates_lane(take, vital, variants), rates_lane(take, other, variants, height_px=64)
        above = [rates, quality_lane(take, vital, variants), displacement_lane(take, [])]
        lanes = [*above, *lanes, other_rates if other_rates.series else None, range_lane(take)]
    return [lane for lane in lanes if lane]


def rates_lane(take: Take, vital: Vital, variants: list[str], height_px: int = 96) -> Lane:
    """Each window, or each reading of a closed device, is drawn at its middle."""
    references = take.rows("references", vital)
    series = [Series("Reference", GREY, "line", _at_middles(references, references["reference"]))]
    for name, colour, marker, rows in _by_variant(take, vital, variants):
        series.append(Series(name, colour, "dots", _at_middles(rows, rows["estimate"]).dropna(), marker))
        if take.review.validation.has_readings(vital, name):
            series.append(
                Series(f"Reference for each reading of {name}", colour, "line", _at_middles(rows, rows["reference"]))
            )
        else:
            withheld = rows["unfiltered_estimate"].where(rows["estimate"].isna())
            series.append(Series(f"{name}, withheld", colour, "hollow", _at_middles(rows, withheld).dropna(), marker))
    return Lane(
        f"{vital}-rate",
        VITAL_NAME[vital],
        UNIT[vital],
        height_px,
        vital,
        series=[one for one in series if one.points["value"].notna().any()],
        shades=_shades(take, vital),
        least_range=4.0,
    )


def quality_lane(take: Take, vital: Vital, variants: list[str]) -> Lane | None:
    series = [
        Series(name, colour, "dots", _at_middles(rows, rows["quality"]).dropna(), marker)
        for name, colour, marker, rows in _by_variant(take, vital, variants)
        if rows["quality"].notna().any()
    ]
    return Lane("quality", "Quality", "0 to 1", 40, series=series, fixed=(-0.2, 1.2)) if series else None


def displacement_lane(take: Take, range_bins: list[int]) -> Lane:
    def read(span_s: Span) -> Stretch:
        points, unit = reduction.motion(take.radar, span_s, range_bins, COLUMNS)
        return _of_radar(Stretch(unit, points), span_s)

    return Lane("displacement", "Radar displacement", "", 72, read=read, source=_content(take, "radar"))


def range_lane(take: Take) -> Lane | None:
    radar = take.radar
    if not reduction.has_picture(radar):
        return None
    start, step, title = range_axis(radar)

    def read(span_s: Span) -> Stretch:
        note = f"Yellow moves most, and violet {RANGE_DB:g} dB less."
        return _of_radar(Stretch(title, picture=range_picture(reduction.movement_db(radar, span_s)), note=note), span_s)

    fixed = (start - step / 2, start + (radar.samples.shape[1] - 0.5) * step)
    return Lane("range", "Movement", title, 80, read=read, source=_content(take, "radar"), fixed=fixed)


def waveform_lane(take: Take, vital: Vital) -> Lane | None:
    if (found := take.waveform(vital)) is None:
        return None
    role, waveform = found
    unit, clock = waveform.unit or "device's units", take.clock(role)
    return Lane(
        role,
        _ROLE_NAME[role],
        unit,
        130 if vital == "heart" else 84,
        vital,
        events=None if take.events(vital) is None else vital,
        snaps=role == "ecg" and reference_role(take.recording, vital) == role,
        shades=_shades(take, vital, unusable=True),
        read=lambda span_s: Stretch(unit, reduction.waveform_points(waveform, span_s, COLUMNS)),
        source=f"{_content(take, role)} {clock.number if clock else ''}",
    )


def intervals_lane(take: Take) -> Lane | None:
    """The browser works them out, so that they follow the pending edits. With no waveform, beats are edited here."""
    if take.events("heart") is None:
        return None
    alone = take.waveform("heart") is None
    return Lane(
        "intervals",
        "Beat intervals",
        "ms",
        130 if alone else 76,
        "heart",
        events="heart" if alone else None,
        shades=_shades(take, "heart", unusable=True),
        least_range=40.0,
    )


def _shades(take: Take, vital: Vital, *, unusable: bool = False) -> pd.DataFrame:
    parts = [take.excluded(vital).assign(reason="Excluded", colour=GREY)]
    if unusable:
        found = take.unusable(vital)
        parts.append(found.assign(reason=[f"Unusable: {reason}" for reason in found["reason"]], colour=ALARM))
    if vital == "breath":
        found = take.apnoeas()
        parts.append(
            found.assign(reason=[f"Apnoea of {each_s:.0f} s" for each_s in found["duration_s"]], colour=APNOEA)
        )
    shades = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    edges_s = shades[["start_s", "end_s"]].astype(float).clip(0, take.recording.duration_s)
    return edges_s.join(shades[["reason", "colour"]])


def _by_variant(take: Take, vital: Vital, variants: list[str]) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    """Each one's name, colour, marker, and windows or readings. Markers tell apart those that share a colour."""
    colours = take.review.get(variant_colours)
    markers: dict[str, Iterator[str]] = defaultdict(lambda: cycle(_MARKERS))
    for name in variants:
        colour = colours.get(name, GREY)
        rows = take.rows("displayed", vital)
        yield name, colour, next(markers[colour]), rows[rows["variant"] == name]


def _at_middles(windows: pd.DataFrame, values: "pd.Series[float]") -> pd.DataFrame:
    return pd.DataFrame({"time_s": (windows["start_s"] + windows["end_s"]) / 2, "value": values}).sort_values("time_s")


def _content(take: Take, role: str) -> str:
    return take.recording.signals[role].content_sha256


def _of_radar(stretch: Stretch, span_s: Span) -> Stretch:
    long = span_s[1] - span_s[0] > reduction.LONGEST_WHOLE_S
    return stretch._replace(note=_SAMPLED, sampled=True) if long else stretch
