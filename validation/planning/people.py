"""The people whom a planned study would draw from: simulated from assumptions, or like those of a study."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ...base.errors import InputError, choices_hint
from ...protocols import Protocol
from ...study.signals import Array
from ...study.signals.windows import Windows
from ..pairs.table import WINDOWS
from ..scoring.results import Validation
from ..stats.intervals import SEED

ALL_THE_TIME = ""  # The one scenario of a protocol that lists none.
# Enough people that their mean is known far better than any study's; fewer if long recordings would fill the memory.
_MOST_PEOPLE, _FEWEST_PEOPLE, _MOST_WINDOWS = 4000, 200, 1_000_000
_RESTING_RATE = {"heart": (70.0, 10.0), "breath": (15.0, 3.0)}  # The mean and the SD between people.
_FAR_OFF_BPM = {"heart": 25.0, "breath": 8.0}
_NOISE_SPREAD = 0.3  # The SD of the logarithm of a person's noise.
_PERSONAL_SHARE = 0.2  # Of the variance in the tendency to give no reading, or a gross one.


@dataclass(frozen=True)
class Device:
    """What is assumed of a device for one vital sign, per minute where there is a unit. By default it is faultless.

    `bias` is the mean error, `between` the SD of people's own biases, and `noise` the SD of a window's error around
    them. It reports a `coverage` share of windows, is far off in a `gross` share, and always for a `failing` share
    of people.
    """

    noise: float = 0.0
    bias: float = 0.0
    between: float = 0.0
    coverage: float = 1.0
    gross: float = 0.0
    failing: float = 0.0

    def __post_init__(self) -> None:
        for name in ("coverage", "gross", "failing"):
            if not 0 <= getattr(self, name) <= 1:
                raise InputError(f"{name} is a share from 0 to 1, such as 0.9, not {getattr(self, name):g}.")
        if not (0 <= self.noise < 1000 and 0 <= self.between < 1000 and abs(self.bias) < 1000):
            raise InputError("noise, between and bias are rates per minute, such as 2, and only bias may be negative.")

    @classmethod
    def from_text(cls, assumptions: Mapping[str, str]) -> Self:
        names, numbers = [field.name for field in fields(cls)], {}
        for name, text in assumptions.items():
            if name not in names:
                raise InputError(f"There is no assumption {name!r}. {choices_hint(name, names)}")
            try:
                numbers[name] = float(text)
            except ValueError:
                raise InputError(f"{name}={text} is not a number. Write it like {name}=0.5.") from None
        return cls(**numbers)


class People(NamedTuple):
    """A row for each person and a column for each window, of the `scenario` given. `overlap` is length over step."""

    estimate: Array
    reference: Array
    scenario: Array
    overlap: float


def planned_minutes(protocol: Protocol) -> float | None:
    """A subject's minutes over all scenarios, if the protocol gives durations."""
    stated = any(scenario.duration_s for scenario in protocol.scenarios)
    return sum(_durations_s(protocol).values()) / 60 if stated else None


def recorded_minutes(validation: Validation) -> float:
    """The mean of the subjects' minutes."""
    return float(_recorded_s(validation).sum() / validation.references["subject"].nunique() / 60)


def assumed_people(device: Device, vital: str, protocol: Protocol, minutes: float) -> People:
    """The scenarios share the `minutes` as they share the protocol's."""
    durations_s = _durations_s(protocol)
    stretch = 60 * minutes / (sum(durations_s.values()) or 1)
    counts = [_windows_in(stretch * duration_s, protocol) for duration_s in durations_s.values()]
    scenario = np.repeat(list(durations_s), counts)
    overlap = protocol.analysis.window_s / protocol.analysis.step_s
    if device == Device():
        rates = np.full((1, len(scenario)), _RESTING_RATE[vital][0])
        return People(rates, rates, scenario, overlap)
    random, count, steps = np.random.default_rng([SEED, *vital.encode()]), _how_many(len(scenario)), round(overlap) or 1

    def personal() -> Array:
        """Normal scores, evenly spaced so that the people's mean and SD are the assumed ones."""
        return np.asarray(ndtri((random.permutation(count) + 0.5) / count))[:, None]

    def overlapping() -> Array:
        walk = random.standard_normal((count, len(scenario) + steps)).cumsum(axis=1)
        return np.asarray((walk[:, steps:] - walk[:, :-steps]) / steps**0.5)

    def happens(share: float) -> Array | bool:
        if not share:
            return False
        tendency = _PERSONAL_SHARE**0.5 * personal() + (1 - _PERSONAL_SHARE) ** 0.5 * overlapping()
        return np.asarray(tendency < ndtri(share))

    mean, sd = _RESTING_RATE[vital]
    reference = np.broadcast_to(mean + sd * personal(), (count, len(scenario)))
    noise = device.noise * np.exp(_NOISE_SPREAD * personal() - _NOISE_SPREAD**2)
    far_off = happens(device.gross) | (np.arange(count) < device.failing * count)[:, None]
    error = device.bias + device.between * personal() + noise * overlapping() + _FAR_OFF_BPM[vital] * far_off
    return People(np.where(happens(1 - device.coverage), np.nan, reference + error), reference, scenario, overlap)


def studied_people(validation: Validation, variant: str, vital: str, minutes: float) -> People:
    """Copies of the study's subjects. Each has its own stretch of their recordings, repeated if too short."""
    protocol, rows = validation.study.protocol, validation.shown_by(vital, variant)
    overlap, has_own_spans = validation.overlap(vital, variant), validation.basis(vital, variant) != WINDOWS
    ran_on = validation.runs.loc[validation.runs["variant"] == variant, "subject"]
    subjects = {name: row for row, name in enumerate(sorted(ran_on.unique()))}
    stretch, random = minutes / recorded_minutes(validation), np.random.default_rng(SEED)
    copies = max(1, _how_many(stretch * len(rows) / len(subjects)) // len(subjects))
    starts = random.random((copies, 1))
    mean_s = _recorded_s(validation).groupby("scenario").mean()
    parts, labels = [np.empty((2, len(subjects), copies, 0))], []
    for scenario, own in rows.groupby("scenario"):
        growth = _windows_in(stretch * mean_s[scenario], protocol) / max(1, _windows_in(mean_s[scenario], protocol))
        growth = stretch if has_own_spans else growth
        pairs, places = own[["estimate", "reference"]].to_numpy().T, own.groupby("subject").indices
        part = np.full((2, len(subjects), copies, round(growth * max(map(len, places.values())))), np.nan)
        for subject, at in places.items():
            taken = (starts * len(at)).astype(int) + np.arange(round(growth * len(at)))
            part[:, subjects[subject], :, : taken.shape[1]] = pairs[:, np.take(at, taken, mode="wrap")]
        parts.append(part)
        labels += [str(scenario).casefold()] * part.shape[-1]
    estimate, reference = np.concatenate(parts, axis=-1).reshape(2, len(subjects) * copies, len(labels))
    return People(estimate, reference, np.array(labels, dtype=str), overlap)


def _durations_s(protocol: Protocol) -> dict[str, float]:
    """A scenario without a duration lasts as long as the others do on average. A vacant one has no subject."""
    scenarios = [scenario for scenario in protocol.scenarios if not scenario.vacant]
    usual_s = float(np.mean([scenario.duration_s for scenario in scenarios if scenario.duration_s] or [1.0]))
    return {scenario.id.casefold(): scenario.duration_s or usual_s for scenario in scenarios} or {ALL_THE_TIME: usual_s}


def _recorded_s(validation: Validation) -> "pd.Series[float]":
    """By subject and scenario."""
    takes = validation.references.groupby(["subject", "scenario", "recording"])
    return (takes["end_s"].max() - takes["start_s"].min()).groupby(["subject", "scenario"]).sum()


def _windows_in(duration_s: float, protocol: Protocol) -> int:
    return len(Windows.covering(duration_s, window_s=protocol.analysis.window_s, step_s=protocol.analysis.step_s))


def _how_many(windows_each: float) -> int:
    return int(np.clip(_MOST_WINDOWS / max(windows_each, 1), _FEWEST_PEOPLE, _MOST_PEOPLE))
