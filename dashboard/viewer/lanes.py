"""The lanes that share the viewer's time axis: what each holds, apart from how it is drawn."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Literal, NamedTuple

import pandas as pd

from ...study import Vital
from ...study.signals import VITALS
from ...study.signals.roles import radar_name
from ...validation.figures import variant_colours
from ...validation.figures.style import GREY
from ...validation.reference.detection import reference_role
from ...validation.wording import UNIT, VITAL_NAME
from . import reduction
from .panels import ALARM, APNOEA, OUT_OF_BED, RANGE_DB, range_axis, range_picture
from .reduction import Span
from .take import Take

COLUMNS = 4000
"""Of a stretch that is read: the view and as much again on either side, at about a column a pixel."""
_ROLE_NAME = {"ecg": "ECG", "ppg": "Pulse", "belt": "Belt", "co2": "Capnogram", "flow": "Airflow"}
_MARKERS = ("circle", "square", "triangle")
_SAMPLED = "Sampled in pieces. Zoom in to 10 minutes to see every frame."


class Series(NamedTuple):
    """`points` has `time_s` and `value`."""

    name: str
    colour: str
    style: Literal["line", "dots", "hollow"]
    points: pd.DataFrame
    marker: str = "circle"


class Bars(NamedTuple):
    """One row of a lane. Each of its `spans` has a start, an end and a label, and they are in the order of time."""

    name: str
    colour: str
    spans: list[tuple[float, float, str]]


class Stretch(NamedTuple):
    """Part of a signal, as `points` or as the data address of a `picture` that covers `picture_s`."""

    unit: str
    points: pd.DataFrame | None = None
    picture: str | None = None
    note: str = ""
    sampled: bool = False
    picture_s: Span | None = None


@dataclass(frozen=True)
class Lane:
    """It holds its `series` or `bars` whole, or else one can `read` any stretch of the signal that `source` names.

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
    bars: list[Bars] = field(default_factory=list)


def lanes_of(take: Take, vital: Vital, variants: list[str], marked: Sequence[Lane] = ()) -> list[Lane]:
    """From top to bottom, with the `marked` ones under the rates. Of a sealed subject, only the references."""
    (other,) = (one for one in VITALS if one != vital)
    lanes = [waveform_lane(take, "heart"), intervals_lane(take), waveform_lane(take, "breath") or breaths_lane(take)]
    if take.is_sealed:
        return [lane for lane in (*marked, *lanes) if lane]
    rates, other_rates = rates_lane(take, vital, variants), rates_lane(take, other, variants, height_px=64)
    moved, picture = (displacement_lane(take, []), range_lane(take)) if take.radar_role else (None, None)
    above = [rates, quality_lane(take, vital, variants), *marked, moved]
    return [lane for lane in (*above, *lanes, other_rates if other_rates.series else None, picture) if lane]


def rates_lane(take: Take, vital: Vital, variants: list[str], height_px: int = 96) -> Lane:
    """Each window, or each reading of a closed device, is drawn at its middle."""
    references = take.rows("references", vital)
    series = [Series("Reference", GREY, "line", _at_middles(references, references["reference"]))]
    values = take.rows("values", vital).drop_duplicates("start_s")
    series.append(Series("Reference value", GREY, "dots", _at_middles(values, values["reference"]).dropna(), "diamond"))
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
    def read(own_s: Span) -> Stretch:
        points, unit = reduction.motion(take.radar, own_s, range_bins, COLUMNS)
        return Stretch(unit, points.assign(time_s=points["time_s"] + take.radar_start_s))

    return _of_radar(take, Lane("displacement", "Radar displacement", "", 72), read)


def range_lane(take: Take) -> Lane | None:
    radar = take.radar
    if not reduction.has_picture(radar):
        return None
    start, step, title = range_axis(radar)

    def read(own_s: Span) -> Stretch:
        note = f"Yellow moves most, and violet {RANGE_DB:g} dB less."
        picture = range_picture(reduction.movement_db(radar, own_s))
        return Stretch(title, picture=picture, note=note, picture_s=take.on_take(own_s))

    fixed = (start - step / 2, start + (radar.samples.shape[1] - 0.5) * step)
    return _of_radar(take, Lane("range", "Movement", title, 80, fixed=fixed), read)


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


def breaths_lane(take: Take) -> Lane | None:
    """A list of breaths with no waveform is edited here."""
    if take.events("breath") is None:
        return None
    shades = _shades(take, "breath", unusable=True)
    return Lane("breaths", "Breaths", "as listed", 48, "breath", events="breath", shades=shades)


def _shades(take: Take, vital: Vital, *, unusable: bool = False) -> pd.DataFrame:
    parts = [take.excluded(vital).assign(reason="Excluded", colour=GREY)]
    parts.append(take.out_of_bed().assign(reason="Out of bed", colour=OUT_OF_BED))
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


def _of_radar(take: Take, lane: Lane, read_own: Callable[[Span], Stretch]) -> Lane:
    """`read_own` is given seconds from the radar's first frame, and only those that the radar has."""

    def read(span_s: Span) -> Stretch:
        if (own_s := take.on_radar(span_s)) is None:
            return Stretch(lane.unit, note="The radar was not recording.")
        is_long = own_s[1] - own_s[0] > reduction.LONGEST_WHOLE_S
        return read_own(own_s)._replace(note=_SAMPLED, sampled=True) if is_long else read_own(own_s)

    role = str(take.radar_role)
    title = f"{lane.title}: {radar_name(role)}" if radar_name(role) else lane.title
    source = f"{_content(take, role)} {take.radar_start_s} {take.recording.duration_s}"
    return replace(lane, title=title, read=read, source=source)
