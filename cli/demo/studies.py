"""The data of the two demos. docs/simulation.md has the grounds for the ward study's design, which no result shaped."""

import shutil
from itertools import count
from pathlib import Path

import pandas as pd

from ...ingest import ingest_manifest
from ...pipeline import estimate
from ...simulation import Changes, Episode, write_bed_study, write_study
from ...study import InputError, Recording, Study
from ...study.disk.atomic import write_text
from ...study.own_variants import declarations_path, read_declarations
from ..terminal.console import progress, say

WARD, BED, DEVICE_FILES = "demo", "bed", "device-files"
_MONITOR = "closed-device"
WARD_VARIANTS = ("consensus", "ica-harmonics", "fft", _MONITOR)
_PATIENTS, _BED_SUBJECTS = 12, 5
_MONITOR_ALGORITHM, _AVERAGING_S, _DELAY_S, _INTERVAL_S = "fir-acf", 30, 5, 5
_MONITOR_TABLE = f"{DEVICE_FILES}/{_MONITOR}.csv"
_MONITOR_DECLARATION = f"""
[variants.{_MONITOR}]
description = "A simulated display: {_MONITOR_ALGORITHM} on the radar's signal, averaged, delayed and rounded"
table = "{_MONITOR_TABLE}"
causal = true
averaging_s = {_AVERAGING_S}
delay_s = {_DELAY_S}
interval_s = {_INTERVAL_S}
"""


def record_ward(study: Study) -> None:
    """The closed device is declared last, so a study that has it is complete, and keeps what its user did to it."""
    if _MONITOR in read_declarations(study):
        return
    say(f"Simulating {_PATIENTS} patients, the last with atrial fibrillation, in these scenarios:")
    say(f"  {', '.join(scenario.id for scenario in study.protocol.scenarios)}")
    usual = Changes(ecg_format="edf")
    fibrillating = usual.model_copy(update={"episodes": (Episode("fibrillation"),)})
    with progress("Writing XeThru, ECG and belt files"):
        manifest = write_study(
            study.path / DEVICE_FILES,
            WARD,
            subjects=_PATIENTS,
            changes=usual,
            subject_changes={_PATIENTS: fibrillating},
        )
    _ingest(study, manifest)
    say("Adding a closed device, of which the study has only a table of displayed rates.")
    with progress("Writing the table"):
        table = pd.concat(_displayed(study, recording) for recording in study.recordings())
    write_text(study.path / _MONITOR_TABLE, table.to_csv(index=False, float_format="%.0f", lineterminator="\n"))
    settings = declarations_path(study)
    write_text(settings, settings.read_text(encoding="utf-8") + _MONITOR_DECLARATION)


def record_bed(study: Study) -> None:
    say(f"Simulating {_BED_SUBJECTS} subjects in {len(study.protocol.scenarios)} scenarios of 3 minutes.")
    with progress("Writing XeThru, ECG and belt files"):
        manifest = write_bed_study(study.path / DEVICE_FILES, subjects=_BED_SUBJECTS)
    _ingest(study, manifest)


def _ingest(study: Study, manifest: Path) -> None:
    say(f"Ingesting {manifest}.")
    with progress("Ingesting"):
        ingest_manifest(study, manifest)


def _displayed(study: Study, recording: Recording) -> pd.DataFrame:
    """What a simple monitor would show. It has the radar's signal, and neither the truth nor a reference."""
    rates = estimate(study.load_radar(recording), _MONITOR_ALGORITHM, window_s=_AVERAGING_S, step_s=_INTERVAL_S)
    rows = rates.assign(subject=recording.subject, scenario=recording.scenario, time_s=rates["end_s"] + _DELAY_S)
    shown = rows["time_s"] <= recording.duration_s
    return rows.loc[shown, ["subject", "scenario", "time_s", "heart_rate_bpm", "breath_rate_bpm"]]


def demo_study(folder: Path, full: bool) -> Study:
    """A new study, or an earlier demo to bring up to date. Simulated data never joins a user's own."""
    protocol = BED if full else WARD
    if not folder.is_dir() or not any(folder.iterdir()):
        return _started(folder, protocol)
    try:
        study = Study(folder)
    except InputError:
        study = None
    if not study or not (folder / DEVICE_FILES).is_dir() or not all(r.simulated for r in study.recordings()):
        raise InputError(f"{folder} is not empty and is no earlier demo. Name a new folder.")
    if study.protocol.name == protocol or (not full and study.recordings()):
        return study
    say(f"The earlier demo in {folder} has another protocol, so it is now in {_moved_aside(folder)}.")
    return _started(folder, protocol)


def _started(folder: Path, protocol: str) -> Study:
    """The folder of device files marks it as a demo, so that one which is interrupted at once can go on."""
    study = Study.create(folder, protocol)
    (folder / DEVICE_FILES).mkdir()
    return study


def _moved_aside(folder: Path) -> Path:
    """The folder itself stays, since a shell may be in it."""
    names = (Path(f"{folder.resolve()}-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    aside.mkdir()
    for entry in list(folder.iterdir()):
        shutil.move(entry, aside)
    return aside
