"""The signals of a recording. Each sits on an even time grid, with NaN where samples were lost."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from .paging import paged, piecewise
from .roles import RADAR, RATE_ROLES, REFERENCE_ROLES, VITALS, WAVEFORM_ROLES, Vital, radar_name  # noqa: F401

Array = NDArray[Any]
RadarKind = Literal["rf", "baseband", "iq", "displacement"]
RADAR_KINDS: tuple[RadarKind, ...] = get_args(RadarKind)
BEAT_MARKS = ("doubtful", "ectopic", "paced")
POSSIBLE_RATE_BPM = {"heart_rate": (20.0, 300.0), "breath_rate": (2.0, 120.0)}


@dataclass(frozen=True, eq=False, kw_only=True)
class RadarSignal:
    """Radar frames as time x range bin x receiver.

    `samples` may have fewer axes: a second one is range for `rf` and `baseband`, and receivers otherwise.
    Those of a long recording lie in a scratch file, so going through `samples[a:b]` takes little memory.
    """

    samples: Array
    rate_hz: float
    kind: RadarKind
    unit: str | None = None
    carrier_hz: float | None = None
    range_start_m: float | None = None
    range_step_m: float | None = None
    spacing_wavelengths: float | None = None
    angle_deg: float | None = None

    def __post_init__(self) -> None:
        samples = _read_only(self.samples)
        _check_rate(self.rate_hz)
        if self.kind not in RADAR_KINDS:
            raise InputError(f"{self.kind!r} is no radar kind. Choose from: {', '.join(RADAR_KINDS)}.")
        if not 1 <= samples.ndim <= 3 or samples.size == 0:
            raise InputError(f"A radar signal is time x range bin x receiver, not of shape {samples.shape}.")
        if np.iscomplexobj(samples) != (self.kind in ("baseband", "iq")):
            found, kinds = ("complex", "baseband or iq") if np.iscomplexobj(samples) else ("real", "rf or displacement")
            raise InputError(f"The values are {found}, so the kind must be {kinds}, not {self.kind}.")
        if samples.ndim < 3:
            shape = (len(samples), -1, 1) if self.has_range else (len(samples), 1, -1)
            samples = samples.reshape(shape)
        if not self.has_range and samples.shape[1] > 1:
            raise InputError(f"A signal of kind {self.kind} has no range bins. Use kind rf or baseband.")
        object.__setattr__(self, "samples", paged(samples))

    @property
    def has_range(self) -> bool:
        return self.kind in ("rf", "baseband")

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    @property
    def lost(self) -> Array:
        """True for each frame that was lost, wholly or in part."""
        return piecewise(lambda frames: ~np.isfinite(frames).all(axis=(1, 2)), self.samples)


@dataclass(frozen=True, eq=False, kw_only=True)
class Waveform:
    """An ECG, a belt or the like, whose first sample was taken at `start_s` of the take."""

    samples: Array
    rate_hz: float
    start_s: float = 0.0
    unit: str | None = None

    def __post_init__(self) -> None:
        _check_rate(self.rate_hz)
        samples = _read_only(self.samples)
        if samples.ndim != 1 or samples.size == 0 or np.iscomplexobj(samples):
            raise InputError(f"A waveform is one row of real values, not {samples.dtype} {samples.shape}.")
        object.__setattr__(self, "samples", samples)

    @property
    def span_s(self) -> tuple[float, float]:
        return self.start_s, self.start_s + len(self.samples) / self.rate_hz

    def shifted(self, by_s: float) -> Self:
        return replace(self, start_s=self.start_s + by_s)

    def stretched(self, factor: float) -> Self:
        """With every time multiplied by `factor`."""
        return replace(self, start_s=self.start_s * factor, rate_hz=self.rate_hz / factor)

    def require_rate_for(self, role: str) -> None:
        """Refuse a waveform that is sampled too slowly for that role."""
        if self.rate_hz < (least_hz := REFERENCE_ROLES[role].least_rate_hz):
            raise InputError(
                f"{self.rate_hz:g} Hz is too slow for the {role}, which needs {least_hz:g} Hz. "
                "Check the options channel, rate_hz and time_unit."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class _AtTimes:
    times_s: Array

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.times_s[0]), float(self.times_s[-1])

    def shifted(self, by_s: float) -> Self:
        return replace(self, times_s=self.times_s + by_s)

    def stretched(self, factor: float) -> Self:
        return replace(self, times_s=self.times_s * factor)


@dataclass(frozen=True, eq=False, kw_only=True)
class EventTimes(_AtTimes):
    """Beat or breath times that another device or a scorer found.

    `doubtful` marks each beat that ends an interval which the device distrusts, or in which beats were lost.
    `ectopic` and `paced` are a file's labels. Labelled beats are taken as they are; without `ectopic` the list is bare.
    """

    doubtful: Array | None = None
    ectopic: Array | None = None
    paced: Array | None = None

    def __post_init__(self) -> None:
        times_s = _read_only(np.asarray(self.times_s, dtype=float))
        if times_s.ndim != 1 or len(times_s) < 2 or not (np.diff(times_s) > 0).all():
            raise InputError("Beat times must be two or more numbers, each later than the one before.")
        object.__setattr__(self, "times_s", times_s)
        for name, marks in self.marks.items():
            if np.shape(marks) != times_s.shape:
                raise InputError(f"{name} must have one value for each of the {len(times_s)} beats.")
            object.__setattr__(self, name, np.asarray(marks, dtype=bool))

    @property
    def marks(self) -> dict[str, Array]:
        """Those of `BEAT_MARKS` that are known."""
        return {name: marks for name in BEAT_MARKS if (marks := getattr(self, name)) is not None}

    def between(self, start_s: float, end_s: float) -> Self:
        kept = (self.times_s >= start_s) & (self.times_s <= end_s)
        return replace(self, times_s=self.times_s[kept], **{name: marks[kept] for name, marks in self.marks.items()})


@dataclass(frozen=True, eq=False, kw_only=True)
class RateSeries(_AtTimes):
    """The rates that a monitor showed, NaN where it showed none. A noted rate is the same value at both ends."""

    rates_bpm: Array

    def __post_init__(self) -> None:
        times_s, rates_bpm = (_read_only(np.asarray(values, dtype=float)) for values in (self.times_s, self.rates_bpm))
        if (
            times_s.ndim != 1
            or not len(times_s)
            or times_s.shape != rates_bpm.shape
            or not (np.diff(times_s) > 0).all()
        ):
            raise InputError("A rate series must be one or more rates, each at a later time than the one before.")
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "rates_bpm", rates_bpm)

    def between(self, start_s: float, end_s: float) -> Self:
        """The readings in that span, with the nearest one on either side."""
        first = max(0, int(np.searchsorted(self.times_s, start_s, side="right")) - 1)
        kept = slice(first, int(np.searchsorted(self.times_s, end_s)) + 1)
        return replace(self, times_s=self.times_s[kept], rates_bpm=self.rates_bpm[kept])


@dataclass(frozen=True, eq=False, kw_only=True)
class Annotations:
    """What a scorer marked, each with the `label` that its file gave it. A marker ends where it starts.

    There may be none, as in a night that was scored and had no event.
    """

    start_s: Array
    end_s: Array
    label: Array

    def __post_init__(self) -> None:
        start_s, end_s = (_read_only(np.asarray(times_s, dtype=float)) for times_s in (self.start_s, self.end_s))
        label = np.array([str(text) for text in self.label], dtype=str)
        if not start_s.shape == end_s.shape == label.shape or not (np.isfinite(end_s) & (end_s >= start_s)).all():
            raise InputError("Each annotation needs a label, a start, and an end that is not before its start.")
        object.__setattr__(self, "start_s", start_s)
        object.__setattr__(self, "end_s", end_s)
        object.__setattr__(self, "label", label)

    @property
    def span_s(self) -> tuple[float, float]:
        return (float(self.start_s.min()), float(self.end_s.max())) if len(self.label) else (0.0, 0.0)

    def shifted(self, by_s: float) -> Self:
        return replace(self, start_s=self.start_s + by_s, end_s=self.end_s + by_s)

    def stretched(self, factor: float) -> Self:
        return replace(self, start_s=self.start_s * factor, end_s=self.end_s * factor)

    def between(self, start_s: float, end_s: float) -> Self:
        """Those that touch that span, each whole."""
        kept = (self.end_s >= start_s) & (self.start_s <= end_s)
        return replace(self, start_s=self.start_s[kept], end_s=self.end_s[kept], label=self.label[kept])


Reference = Waveform | EventTimes | RateSeries
Signal = RadarSignal | Reference | Annotations


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals:
    """The signals of a take, on its clock. `named_radars` holds each of several radars by its name."""

    radar: RadarSignal | None = None
    ecg: Waveform | None = None
    belt: Waveform | None = None
    beats: EventTimes | None = None
    ppg: Waveform | None = None
    heart_rate: RateSeries | None = None
    breath_rate: RateSeries | None = None
    co2: Waveform | None = None
    flow: Waveform | None = None
    breaths: EventTimes | None = None
    annotations: Annotations | None = None
    named_radars: Mapping[str, RadarSignal] = field(default_factory=dict)

    @classmethod
    def from_roles(cls, signals: Mapping[str, Any]) -> Self:
        named = {radar_name(role): signal for role, signal in signals.items() if radar_name(role)}
        return cls(**{role: signal for role, signal in signals.items() if not radar_name(role)}, named_radars=named)

    def by_role(self) -> dict[str, Signal]:
        """The signals that are present."""
        present = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "named_radars"}
        present |= {f"{RADAR}:{name}": radar for name, radar in self.named_radars.items()}
        return {role: signal for role, signal in present.items() if signal is not None}


def true_runs(mask: Array) -> list[tuple[int, int]]:
    """Start and stop index of each run of True."""
    edges = np.flatnonzero(np.diff(mask.astype(np.int8), prepend=0, append=0))
    return list(zip(edges[0::2].tolist(), edges[1::2].tolist(), strict=True))


def _read_only(values: Array) -> Array:
    values = np.asarray(values)
    if values.dtype not in (np.float32, np.float64, np.complex64, np.complex128):
        wide = complex if np.iscomplexobj(values) else float
        values = piecewise(lambda part: part.astype(wide), values) if values.ndim else values.astype(wide)
    view = values.view()
    view.flags.writeable = False
    return view


def _check_rate(rate_hz: float) -> None:
    if not 0 < rate_hz < np.inf:
        raise InputError(f"rate_hz must be a positive number, not {rate_hz}.")
