import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm
from known_study import make_study, store
from patients import belt

from radarval.pipeline import run_study
from radarval.validation import validate
from radarval.validation.diagnosis.causes import diagnose
from radarval.validation.diagnosis.openings import opening_hrv_recording, opening_recording, opening_variant
from radarval.validation.diagnosis.worst_cases import (
    differing_recordings,
    differing_windows,
    worst_recordings,
    worst_starts_s,
    worst_window_s,
)
from radarval.validation.figures import scenario_figure
from radarval.validation.sync import ClockFit


def causes(study, recording, *, start_s=0.0, lost_share=0.0, fit=None):
    found = diagnose(validate(study), recording, "heart", "fft", start_s, lost_share, fit)
    return dict(zip(("radar", "algorithm", "reference", "clock"), found, strict=True))


def test_a_sound_window_blames_nothing(study):
    recording = add_take(study)
    run_study(study, ["fft", "modcov"])
    found = causes(study, recording, fit=ClockFit(offset_s=0.1, drift_ppm=0))
    assert {one.tone for one in found.values()} == {"good"}
    assert found["radar"].details[0].startswith("2 of the 2 algorithms come within")
    lossy = causes(study, recording, lost_share=0.05)["radar"]
    assert (lossy.tone, lossy.headline) == ("poor", "Radar: part of the signal is missing")


def test_an_estimate_on_a_breathing_harmonic_is_named(study):
    harmonic = np.sin(2 * np.pi * np.arange(1200) / 20)
    recording = add_take(study, heart_bpm=84, radar=chest_mm(heart_bpm=84) + harmonic, breath_rate=15)
    run_study(study, ["fft"])
    found = causes(study, recording)["algorithm"]
    assert (found.tone, found.headline) == ("poor", "Algorithm: 24.0 bpm too low")
    assert found.details[-1].startswith("That is near 4 \u00d7 the breathing rate (60.0)")


def test_a_gap_in_the_reference_and_an_exclusion_are_named(study):
    recording = add_take(study, heart_bpm=60, beats_s=np.delete(np.arange(0.1, 61), [10, 11, 12]))
    run_study(study, ["fft"])
    assert causes(study, recording)["reference"].headline == "Reference: not scored (reference unusable)"
    assert causes(study, recording, start_s=20.0)["reference"].tone == "good"
    study.exclude(recording, start_s=1, end_s=2, reason="cough")
    assert causes(study, recording)["reference"].headline == "Reference: not scored (excluded)"


def test_the_radar_is_not_blamed_within_an_apnoea(study, tmp_path):
    np.save(tmp_path / "belt.npy", belt((40, 15, 1), (60, 0, 0), (40, 15, 1))[0].samples)
    options = {"belt": tmp_path / "belt.npy", "belt_options": {"rate_hz": 25, "offset_s": 0}}
    recording = add_take(study, radar=chest_mm(140), **options)
    run_study(study, ["fft", "modcov"])
    radar, algorithm, *_ = diagnose(validate(study), recording, "breath", "fft", 55.0, 0.0, None)
    assert (radar.tone, algorithm.headline) == ("none", "Algorithm: a false reading")


def test_the_clock_is_judged_after_its_correction(study):
    recording, fit = add_take(study), ClockFit(offset_s=-3.0, drift_ppm=0)
    assert causes(study, recording, fit=fit)["clock"].headline == "Clock: 3.0 s off"
    assert causes(study, recording, fit=ClockFit(refusal="unclear"))["clock"].headline == "Clock: not confirmed"
    study.correct_clock(recording, "beats", offset_s=-3.0, reason="a tap")
    assert causes(study, recording, fit=fit)["clock"].tone == "good"


def test_the_worst_window_is_where_the_radar_went_wrong(study):
    recording = add_take(study, radar=np.concatenate([chest_mm(25), chest_mm(35, heart_bpm=100)]), heart_bpm=66)
    run_study(study, ["fft"])
    validation = validate(study)
    assert worst_window_s(validation, "heart", "fft", recording.id) >= 10
    assert worst_window_s(validation, "breath", "fft", recording.id) == 0


def test_leads_follow_known_errors(tmp_path):
    validation = validate(make_study(tmp_path, subjects=2))
    assert list(worst_recordings(validation, "heart", "good")["recording"])[:2] == ["visit/s1/1", "visit/s0/1"]
    recordings = differing_recordings(validation, "heart", "good", "shy")
    assert recordings["recording"].iloc[0] == "visit/s1/1"
    assert recordings[["mae_other", "coverage", "coverage_other"]].iloc[0].tolist() == pytest.approx([0, 1, 0.25])
    cells = pd.concat(map(pd.DataFrame, scenario_figure(validation, "heart").to_dict()["datasets"].values()))
    assert set(cells.loc[cells["faint"], "variant"]) == {"shy"}  # Exact, but in a quarter of the windows.
    windows = differing_windows(validation, "heart", "good", "shy")
    assert windows["gap"].is_monotonic_decreasing
    assert sorted(windows["recording"]) == sorted(recordings["recording"])


def test_a_study_without_references_opens_where_a_rate_is_given(study):
    add_take(study, scenario="a-flat", radar=np.r_[chest_mm(10), np.full(1000, np.nan)], beats=None, beats_options=None)
    answered = add_take(study, scenario="b-answered", beats=None, beats_options=None)
    run_study(study, ["fft"])
    assert opening_recording(validate(study)) == answered.id


def test_pages_open_where_there_is_something_to_show(study):
    add_take(study, scenario="a-brief", radar=chest_mm(10))
    unreferenced = add_take(study, scenario="b-unreferenced", beats=None, beats_options=None)
    silent, answered = (add_take(study, scenario=scenario) for scenario in ("c-silent", "d-answered"))
    assert opening_recording(validate(study)) == opening_hrv_recording(validate(study)) == silent.id
    for variant, errors in {"exact": (np.nan, 0), "rough": (5, 5)}.items():
        for take, error in zip((silent, answered), errors, strict=True):
            store(study, take, variant, error)
    validation = validate(study)
    assert opening_recording(validation) == opening_hrv_recording(validation) == answered.id
    openings = [opening_variant(validation, "heart", take.id) for take in (unreferenced, silent, answered)]
    assert openings == ["exact", "rough", "exact"]
    assert opening_variant(validation, "breath", answered.id) is None


def test_each_recording_opens_at_the_worst_of_the_pairs_that_were_chosen():
    pairs = pd.DataFrame(
        {"recording": list("aaab"), "start_s": [0, 5, 10, 15], "estimate": [np.nan, 70, 50, np.nan], "reference": 65}
    )
    assert worst_starts_s(pairs) == {"a": 10, "b": 15}
