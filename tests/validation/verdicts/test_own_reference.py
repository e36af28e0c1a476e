"""A variant that was given its own reference."""

import numpy as np
import pytest
from builders import chest_mm

from radarval.ingest import ingest_recording
from radarval.pipeline import run_study
from radarval.protocols import Criterion
from radarval.study import Study, deidentify_study
from radarval.validation import validate, verdict

LENIENT = [Criterion(vital="breath", metric="mae", at_most=5)]


def judged_study(folder, radar_of):
    """Five people with a belt, a radar made from it, and a device's table."""
    study, rows = Study.create(folder / "study", "freeform"), ["subject,scenario,time_s,breath_rate_bpm"]
    for bpm in range(12, 17):
        belt, radar = folder / f"belt{bpm}.npy", folder / f"radar{bpm}.npy"
        np.save(belt, chest_mm(50, breath_bpm=bpm))
        if radar_of:
            np.save(radar, radar_of(np.load(belt)))
        options = {f"{role}_options": {"rate_hz": 20} for role in ("radar", "belt")}
        ingest_recording(
            study, subject=f"s{bpm}", scenario="rest", radar=radar if radar_of else belt, belt=belt, **options
        )
        rows += [f"s{bpm},rest,{time_s},{bpm + 0.5}" for time_s in (35, 40, 45, 50)]
    (folder / "device.csv").write_text("\n".join(rows))
    with (study.path / "study.toml").open("a") as file:
        file.write('[variants.acme]\ntable = "../device.csv"\naveraging_s = 35\n')
    run_study(study, ["fft", "acme"])
    return study


@pytest.mark.parametrize("radar_of", [None, lambda belt: np.round(7 - 250 * belt[:-30])], ids=["same", "rescaled"])
def test_it_cannot_pass_and_a_table_can(tmp_path, radar_of):
    study = judged_study(tmp_path, radar_of)
    for validation in (validate(study), validate(deidentify_study(study, tmp_path / "copy"))):
        own, table = (verdict(validation, name, LENIENT) for name in ("fft", "acme"))
        assert (own.outcome, own.judgements[0].reason) == ("inconclusive", "the variant read its own reference")
        assert table.outcome == "pass"
        assert all("own-reference" in {note.kind for note in each.notes} for each in (own, table))


def test_a_belt_is_still_the_reference_beside_the_breaths_marked_on_it(tmp_path):
    study, belt, breaths = Study.create(tmp_path / "study", "freeform"), tmp_path / "belt.npy", tmp_path / "breaths.npy"
    np.save(belt, chest_mm(50))
    np.save(breaths, np.arange(1.0, 50, 4))
    options = {f"{role}_options": {"rate_hz": 20} for role in ("radar", "belt")}
    ingest_recording(study, subject="s1", scenario="rest", radar=belt, belt=belt, breaths=breaths, **options)
    run_study(study, ["fft"])
    assert "own-reference" in {note.kind for note in verdict(validate(study), "fft", LENIENT).notes}


def test_a_radar_that_follows_the_belt_closely_is_no_copy(tmp_path):
    study = judged_study(tmp_path, lambda belt: belt + np.random.default_rng(0).normal(0, 0.1, len(belt)))
    found = verdict(validate(study), "fft", LENIENT)
    assert found.outcome == "pass"
    assert "own-reference" not in {note.kind for note in found.notes}
