"""The data of the two demos. docs/simulation.md has the grounds for the ward study's design, which no result shaped."""

from pathlib import Path

import pandas as pd

from ...ingest import ingest_manifest
from ...pipeline import estimate
from ...simulation import Changes, Episode, write_bed_study, write_study
from ...study import Recording, Study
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
