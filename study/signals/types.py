"""The signals of a recording. Each sits on an even time grid, with NaN where samples were lost."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from .paging import paged, piecewise

Array = NDArray[Any]
RadarKind = Literal["rf", "baseband", "iq", "displacement"]
Vital = Literal["heart", "breath"]
RADAR_KINDS: tuple[RadarKind, ...] = get_args(RadarKind)
VITALS: tuple[Vital, ...] = get_args(Vital)
_LEAST_RATE_HZ = {"ecg": 50.0, "ppg": 15.0, "belt": 2.0}
WAVEFORM_ROLES = tuple(_LEAST_RATE_HZ)
RATE_ROLES = ("heart_rate", "breath_rate")
BEAT_MARKS = ("doubtful", "ectopic", "paced")
POSSIBLE_RATE_BPM = {"heart_rate": (20.0, 300.0), "breath_rate": (2.0, 120.0)}


@dataclass(frozen=True, eq=False, kw_only=True)
class RadarSignal:
    """Radar frames as time x range bin x receiver. Time 0 of a recording is the first frame.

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
    """An ECG, a PPG or a belt signal, whose first sample was taken `start_s` after the radar's."""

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
        """Refuse a waveform that is sampled too slowly to be an `ecg`, a `ppg` or a `belt`."""
        if self.rate_hz < _LEAST_RATE_HZ[role]:
            raise InputError(
                f"{self.rate_hz:g} Hz is too slow for the {role}, which needs {_LEAST_RATE_HZ[role]:g} Hz. "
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
    """Beat times that another device found.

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
            or len(times_s) < 2
            or times_s.shape != rates_bpm.shape
            or not (np.diff(times_s) > 0).all()
        ):
            raise InputError("A rate series must be two or more rates, each at a later time than the one before.")
        object.__setattr__(self, "times_s", times_s)
        object.__setattr__(self, "rates_bpm", rates_bpm)

    def between(self, start_s: float, end_s: float) -> Self:
        """The readings in that span, with the nearest one on either side."""
        first = max(0, int(np.searchsorted(self.times_s, start_s, side="right")) - 1)
        kept = slice(first, int(np.searchsorted(self.times_s, end_s)) + 1)
        return replace(self, times_s=self.times_s[kept], rates_bpm=self.rates_bpm[kept])


Reference = Waveform | EventTimes | RateSeries
Signal = RadarSignal | Reference


@dataclass(frozen=True, eq=False, kw_only=True)
class Signals:
    """A radar signal and its references, on the radar's clock."""

    radar: RadarSignal
    ecg: Waveform | None = None
    belt: Waveform | None = None
    beats: EventTimes | None = None
    ppg: Waveform | None = None
    heart_rate: RateSeries | None = None
    breath_rate: RateSeries | None = None

    def by_role(self) -> dict[str, Signal]:
        """The signals that are present, by field name."""
        present = {field.name: getattr(self, field.name) for field in fields(self)}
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
