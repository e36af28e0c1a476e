"""The public recordings as studies, made through the ordinary ingest. The accuracy tests use them too."""

from pathlib import Path

from radarval.ingest import ingest_manifest, ingest_recording
from radarval.study import Study

FMCW_OPTIONS = {"channel": "unwrapPhasePeak_mm"}


def fmcw_ecg(recordings: Path, folder: Path) -> Study:
    study = Study.create(folder, "freeform")
    for person in sorted((recordings / "fmcw-ecg").glob("p[0-9]*")):
        files = {"radar": person / "radar.csv", "ecg": person / "ecg.csv"}
        ingest_recording(study, subject=person.name, scenario="seated", **files, radar_options=FMCW_OPTIONS)
    return study


def iq_beats(recordings: Path, folder: Path) -> Study:
    study = Study.create(folder, "freeform")
    for radar in sorted((recordings / "iq-beats").glob("*.npy")):
        files = {"radar": radar, "beats": radar.with_suffix(".beats.csv")}
        options = {"radar_options": {"rate_hz": 36}, "beats_options": {"offset_s": 0}}
        # The set is mostly one person, and does not say which takes are not.
        ingest_recording(study, subject="mostly-one", scenario="seated", **files, **options)
    return study


def range_bins(recordings: Path, folder: Path) -> Study:
    study = Study.create(folder, "freeform")
    ingest_manifest(study, recordings / "range-bins/labels.csv", scenario="rest", options={"radar": {"rate_hz": 20}})
    return study


def x4_belt(recordings: Path, folder: Path) -> Study:
    study = Study.create(folder, "freeform")
    files = {"radar": recordings / "x4-belt/radar.mat", "belt": recordings / "x4-belt/belt.csv"}
    ingest_recording(
        study, subject="s01", scenario="seated", **files, belt_options={"rate_hz": 16.667, "offset_s": 1.8}
    )
    return study
