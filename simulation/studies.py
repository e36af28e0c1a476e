"""A protocol's scenes, written as device files with a manifest that ingests them."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from os import PathLike
from pathlib import Path

import numpy as np

from ..protocols import InputError, Protocol, Scenario, load_protocol
from ..study.disk.atomic import write_text
from .bed import bed_scene
from .changes import Changes, Radar
from .contact import record_belt, record_ecg
from .cw import CwRadar
from .episodes import Timetable
from .files import write_edf, write_episodes, write_event_times, write_numpy, write_stamped_csv, write_xethru
from .scene import Scene
from .seated import seated_scene
from .subjects import is_vacant
from .uwb import UwbRadar

_FIRST_SESSION = datetime(2025, 3, 3, 9, 0)
_LEAD_S = 2.5  # The reference laptop is started by hand, a little before the radar.
_RADAR_OF: dict[str, Radar] = {
    "seated-hrv": UwbRadar(kind="rf", rate_hz=60.0, range_start_m=0.2),
    "paced-breathing": UwbRadar(rate_hz=100.0),
    "array-interference": CwRadar(receivers=4),
}
_ECG_WRITERS = {"csv": write_stamped_csv, "edf": write_edf}
_BEYOND_THE_CHEST_M = 0.6
_MOST_VALUES = 200_000_000


def write_study(
    folder: str | PathLike[str],
    protocol: str | PathLike[str] = "bed",
    *,
    subjects: int = 1,
    scenarios: Iterable[str] | None = None,
    seed: int = 0,
    changes: Changes | None = None,
    person: str | None = None,
    subject_changes: Mapping[int, Changes] | None = None,
    overwrite: bool = True,
) -> Path:
    """Write radar, ECG, belt and truth for each subject and scenario (default: all). Returns the manifest.

    `person` replaces the scenarios' kind of subject, which is `textbook` unless their factors say otherwise.
    `subject_changes` take the place of `changes` for single subjects, who are numbered from 1.
    Without `overwrite`, a folder that is not empty is refused.
    """
    folder, plan, changes = Path(folder), load_protocol(protocol), changes or Changes()
    if not overwrite:
        require_empty(folder)
    chosen = chosen_scenarios(plan, scenarios)
    listed = [scenario.id for scenario in plan.scenarios]
    subject_changes = subject_changes or {}
    for scenario in chosen:  # A scene that is refused must not leave half a study behind.
        for own in (changes, *subject_changes.values()):
            own.scene_from(scene_of(scenario, 1, seed, person))
    rows = []
    for subject in range(1, subjects + 1):
        own = subject_changes.get(subject, changes)
        for scenario in chosen:
            scene = own.scene_from(scene_of(scenario, subject, seed, person))
            radar = own.radar_from(_usual_radar(plan.name, scenario))
            minutes = 5 * listed.index(scenario.id) if scenario.id in listed else 0
            started = _FIRST_SESSION + timedelta(days=subject - 1, minutes=minutes)
            row = {"subject": f"sim{subject:02}", "scenario": scenario.id}
            take = folder / row["subject"] / scenario.id
            cells = _write_take(take, scene, radar, started, own, vacant=is_vacant(scenario))
            if radar.receivers > 1 and "angle_deg" in scenario.factors:
                cells["radar.angle_deg"] = scenario.factors["angle_deg"]
            paths = {key: cell.relative_to(folder).as_posix() for key, cell in cells.items() if isinstance(cell, Path)}
            rows.append(row | cells | paths | {"simulated": "yes"})
    manifest = io.StringIO()
    writer = csv.DictWriter(manifest, dict.fromkeys(key for row in rows for key in row), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(folder / "manifest.csv", manifest.getvalue())
    return folder / "manifest.csv"


def write_bed_study(
    folder: str | PathLike[str], *, subjects: int = 5, scenarios: Iterable[str] | None = None, seed: int = 0
) -> Path:
    """`write_study` for the `bed` protocol as it stands."""
    return write_study(folder, "bed", subjects=subjects, scenarios=scenarios, seed=seed)


def require_empty(folder: Path) -> None:
    if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder, and nothing is overwritten. Name a new one.")


def chosen_scenarios(plan: Protocol, names: Iterable[str] | None) -> list[Scenario]:
    return [plan.scenario(name) for name in dict.fromkeys(names or ())] or list(plan.scenarios) or [Scenario(id="rest")]


def scene_of(scenario: Scenario, subject: int, seed: int, person: str | None) -> Scene:
    make = bed_scene if "position" in scenario.factors else seated_scene
    try:
        return make(scenario, subject=subject, seed=seed, person=person)
    except InputError as error:
        raise InputError(f"In the scenario {scenario.id!r}: {error}") from None
    except (KeyError, ValueError) as error:
        raise InputError(
            f"The scenario {scenario.id!r} has a factor that cannot be simulated: {error}. "
            "docs/simulation.md lists the factors."
        ) from None


def _usual_radar(protocol: str, scenario: Scenario) -> Radar:
    radar, distance_m = _RADAR_OF.get(protocol, UwbRadar()), scenario.factors.get("distance_m")
    if isinstance(radar, UwbRadar) and isinstance(distance_m, int | float):
        start_m = min(radar.range_start_m, distance_m / 2)
        return replace(radar, range_start_m=start_m, range_end_m=distance_m + _BEYOND_THE_CHEST_M)
    return radar


def _write_take(
    take: Path, scene: Scene, radar: Radar, started: datetime, changes: Changes, *, vacant: bool
) -> dict[str, object]:
    """The take's cells of the manifest."""
    bins = len(radar.bins_m) if isinstance(radar, UwbRadar) else 1
    if scene.duration_s * radar.rate_hz * bins * radar.receivers > _MOST_VALUES:
        raise InputError(f"{take} would hold more than {_MOST_VALUES:,} values. Shorten it, or lower the rate.")
    signal = radar.record(scene)
    is_xethru = isinstance(radar, UwbRadar) and radar.receivers == 1
    cells: dict[str, object] = {
        "radar": write_xethru(take, signal, started) if is_xethru else write_numpy(take / "radar.npy", signal)
    }
    if scene.people and not vacant:
        physiology, clock = scene.people[0].physiology, changes.clock
        span_s = (clock.offset_s - _LEAD_S, clock.offset_s + scene.duration_s * (1 + clock.drift_ppm / 1e6) + _LEAD_S)
        ecg = record_ecg(physiology, span_s, clock=clock)
        cells["ecg"] = _ECG_WRITERS[changes.ecg_format](take / f"ecg.{changes.ecg_format}", "ECG", ecg, started)
        belt = record_belt(physiology, span_s, clock=clock)
        cells["belt"] = write_stamped_csv(take / "belt.csv", "Force", belt, started)
        away = Timetable(physiology.episodes, "absent")
        for name, times_s in (("beats", physiology.beat_times_s), ("breaths", physiology.breath_times_s)):
            found_s = times_s(scene.duration_s)
            write_event_times(take / f"true-{name}.csv", found_s[(found_s >= 0) & ~away.covers(found_s)])
        if physiology.episodes:
            write_episodes(take / "true-episodes.csv", physiology.episodes, scene.duration_s)
        if not is_xethru:  # A bare array has no time stamps to set the references against.
            cells["ecg.offset_s"] = cells["belt.offset_s"] = np.round(span_s[0], 6)
    unsaid = ["rate_hz"]
    if not is_xethru or signal.kind == "rf":
        unsaid += ["kind", "carrier_hz", "range_start_m", "range_step_m", "spacing_wavelengths"]
    return cells | {f"radar.{key}": value for key in unsaid if (value := getattr(signal, key)) is not None}
