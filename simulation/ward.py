"""A ward study of a closed device, written as its owner would have it: no raw radar, and each file on its own clock."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from ..base.zones import zone_named
from ..protocols import InputError, load_protocol
from ..study.disk.atomic import write_text
from ..study.signals import Array
from .changes import Changes
from .episodes import Timetable
from .scene import Scene
from .studies import chosen_scenarios, require_empty, scene_of

WARD_ZONE = "America/New_York"
_FIRST_NIGHT = datetime(2025, 6, 10, 23, 55, tzinfo=zone_named(WARD_ZONE))
_SERIALS = ("AC-101", "AC-102", "AC-103")
_BETWEEN_TAKES = timedelta(minutes=10)
_LEAD_S = 60  # A unit is switched on before the take, with nobody in its bed.
_DEVICE_AVERAGING_S, _DEVICE_INTERVAL_S = 30, 10
_MONITOR_AVERAGING_S = {"HR": 4.0, "RESP": 10.0}
_NOISE_BPM = {"heart_rate": 1.0, "respiration_rate": 0.5}
_NOISE_WHEN_MOVING = 6.0  # Times as much.
_RESTLESS_SHARE = 0.1
_COUNT_S, _COUNT_EVERY_S = 60, 180


def write_ward_study(
    folder: str | PathLike[str],
    protocol: str | PathLike[str] = "bed",
    *,
    subjects: int = 1,
    scenarios: Iterable[str] | None = None,
    seed: int = 0,
    changes: Changes | None = None,
    person: str | None = None,
) -> Path:
    """Write a device's export, a monitor's numerics, nurses' counts and a sheet of subjects. Returns the manifest.

    The arguments are those of `write_study`, and the folder must be empty. The device is the truth plus noise.
    """
    folder, changes, random = Path(folder), changes or Changes(), np.random.default_rng(seed)
    require_empty(folder)
    chosen, takes, exports, counts, files = chosen_scenarios(load_protocol(protocol), scenarios), [], [], [], {}
    for number in range(1, subjects + 1):
        night, unit = divmod(number - 1, len(_SERIALS))
        subject, start = f"sim{number:02}", _FIRST_NIGHT + timedelta(days=night)
        for scenario in chosen:
            scene, name = changes.scene_from(scene_of(scenario, number, seed, person)), f"{subject}_{scenario.id}"
            if scene.duration_s < _COUNT_S:
                raise InputError(f"A take on the ward lasts {_COUNT_S} s or more. Lengthen {scenario.id!r}.")
            end = start + timedelta(seconds=scene.duration_s)
            take = {"subject": subject, "scenario": scenario.id, "serial": _SERIALS[unit]}
            take |= {"start": f"{start:%Y-%m-%d %H:%M:%S}", "end": f"{end:%Y-%m-%d %H:%M:%S}", "simulated": "yes"}
            exports.append(_export(scene, start, random).assign(device_serial=_SERIALS[unit]))
            if scene.people:
                files[f"monitor/{name}.csv"] = _numerics(scene, start)
                counts.append(_counts(scene, start).assign(record_id=subject))
                take |= {"heart_rate": f"monitor/{name}.csv", "heart_rate.channel": "HR"}
                take |= {"breath_rate": "counts.csv", "breath_rate.rows": f"record_id={subject}"}
                take |= {"breath_rate.averaging_s": str(_COUNT_S), "breath_rate.delay_s": str(-_COUNT_S)}
            takes.append(take)
            start = end + _BETWEEN_TAKES
    files |= {"counts.csv": pd.concat(counts)} if counts else {}
    files |= {"cloud.csv": pd.concat(exports).sort_values("timestamp", kind="stable")}
    files |= {"subjects.csv": _subject_sheet(subjects, random), "manifest.csv": pd.DataFrame(takes)}
    for name, table in files.items():
        write_text(folder / name, table.to_csv(index=False, lineterminator="\n", float_format="%g"))
    return folder / "manifest.csv"


def _mean_rates_bpm(scene: Scene, start_s: Array, end_s: Array) -> tuple[Array, Array]:
    """The true heart and breathing rates over each span. They are NaN where nobody is there."""
    if not scene.people:
        return np.full(len(end_s), np.nan), np.full(len(end_s), np.nan)
    physiology = scene.people[0].physiology
    is_away = Timetable(physiology.episodes, "absent").covers(end_s) | (end_s < 0) | (end_s > scene.duration_s)

    def rate_bpm(times_s: Array) -> Array:
        first, last = (np.interp(edge_s, times_s, np.arange(len(times_s))) for edge_s in (start_s, end_s))
        return np.where(is_away, np.nan, 60 * (last - first) / (end_s - start_s))

    until_s = scene.duration_s + _LEAD_S
    return rate_bpm(physiology.beat_times_s(until_s)), rate_bpm(physiology.breath_times_s(until_s))


def _stamps(start: datetime, times_s: Array, layout: str) -> list[str]:
    return [f"{start + timedelta(seconds=float(time_s)):{layout}}" for time_s in times_s]


def _export(scene: Scene, start: datetime, random: np.random.Generator) -> pd.DataFrame:
    times_s = np.arange(-_LEAD_S, scene.duration_s + 1, _DEVICE_INTERVAL_S)
    true_bpm = _mean_rates_bpm(scene, times_s - _DEVICE_AVERAGING_S, times_s)
    is_present = np.isfinite(true_bpm[0])
    is_moving = is_present & (random.random(len(times_s)) < _RESTLESS_SHARE)
    table = pd.DataFrame({"timestamp": _stamps(start.astimezone(UTC), times_s, "%Y-%m-%dT%H:%M:%SZ")})
    for (name, noise_bpm), rate_bpm in zip(_NOISE_BPM.items(), true_bpm, strict=True):
        table[name] = random.normal(rate_bpm, noise_bpm * np.where(is_moving, _NOISE_WHEN_MOVING, 1)).round()
    return table.assign(presence=is_present.astype(int), motion=is_moving.astype(int))


def _numerics(scene: Scene, start: datetime) -> pd.DataFrame:
    times_s = np.arange(0, scene.duration_s + 1)
    table = pd.DataFrame({"Time": _stamps(start, times_s, "%Y-%m-%d %H:%M:%S")})
    for place, (name, averaging_s) in enumerate(_MONITOR_AVERAGING_S.items()):
        rate_bpm = _mean_rates_bpm(scene, times_s - averaging_s, times_s)[place]
        table[name] = [f"{rate:.0f}" if np.isfinite(rate) else "-?-" for rate in rate_bpm]
    return table


def _counts(scene: Scene, start: datetime) -> pd.DataFrame:
    times_s = np.arange(0, scene.duration_s - _COUNT_S + 1, _COUNT_EVERY_S)
    _, rate_bpm = _mean_rates_bpm(scene, times_s, times_s + _COUNT_S)
    return pd.DataFrame({"time": _stamps(start, times_s, "%Y-%m-%d %H:%M:%S"), "breath_rate": rate_bpm.round()})


def _subject_sheet(subjects: int, random: np.random.Generator) -> pd.DataFrame:
    """With one more person, who was screened and never recorded."""
    return pd.DataFrame({"record_id": [f"sim{number:02}" for number in range(1, subjects + 2)]}).assign(
        age=random.integers(30, 86, subjects + 1),
        sex=random.choice(["F", "M"], subjects + 1),
        disposition=["completed"] * subjects + ["screen failure"],
    )
