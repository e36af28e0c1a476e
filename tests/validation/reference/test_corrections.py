import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm, csv_of, radarval, snapshot

from radarval.pipeline import run_study
from radarval.study import InputError
from radarval.validation import validate
from radarval.validation.reference.corrected import reference_rates, scored_events
from radarval.validation.reference.corrections import add_beat, move_beat, remove_beat

BEATS_S = np.arange(0.5, 61)


def events(study, recording):
    return scored_events(study, recording, "heart")


def test_an_exclusion_changes_its_own_windows_and_no_others_and_can_be_undone(small_study):
    path, before = small_study.path, csv_of("export", small_study.path, "windows")
    stored, revision = snapshot(path / "recordings") | snapshot(path / "results"), small_study.results.revision()
    radarval("exclude", path, "rest/007", "--start", 45, "--end", 46, "--vital", "heart", "--reason", "cough")
    after = csv_of("export", path, "windows")
    hit = (after["recording"] == "rest/007/1") & (after["vital"] == "heart") & (after["end_s"] > 45)
    assert after.loc[hit, "start_s"].tolist() == [15, 20, 25]
    assert set(after.loc[hit, "reference_reason"]) == {"excluded"}
    assert after.loc[hit, "reference"].isna().all()
    pd.testing.assert_frame_equal(after[~hit], before[~hit])
    assert small_study.results.revision() != revision
    assert all(outcome.reused for outcome in run_study(small_study, ["fft"]))

    radarval("correct", "undo", path, small_study.corrections()[0].number, "--reason", "wrong take")
    pd.testing.assert_frame_equal(csv_of("export", path, "windows"), before)
    assert snapshot(path / "recordings") | snapshot(path / "results") == stored
    assert [(c.reason, c.undone, c.undo_reason) for c in small_study.corrections()] == [("cough", True, "wrong take")]
    assert "Excluded 45 to 46 s" in radarval("correct", "list", path).stdout


def test_an_excluded_recording_leaves_the_denominator(small_study):
    recording = small_study.recording("rest/007")
    first = small_study.exclude(recording, reason="wrong person")
    assert small_study.exclude(recording, reason="wrong person") == first
    summary = validate(small_study).summary.query("variant == 'fft' and vital == 'heart' and scenario == 'all'")
    assert summary[["n_windows", "coverage"]].to_numpy().tolist() == [[18, 1]]
    assert not events(small_study, recording)["usable"].any()
    assert small_study.status().cells["007", "rest"] == "excluded"


def test_no_usable_interval_crosses_an_excluded_span(study):
    recording = add_take(study, beats_s=BEATS_S)
    study.exclude(recording, start_s=10.6, end_s=10.9, reason="x")
    study.exclude(recording, start_s=20, end_s=21, reason="x")
    table = events(study, recording)
    assert table.loc[~table["interval_usable"], "time_s"].tolist() == [0.5, 11.5, 20.5, 21.5]
    assert table.loc[~table["usable"], ["time_s", "reason"]].to_numpy().tolist() == [[20.5, "excluded"]]


@pytest.mark.parametrize(
    ("beats_s", "correct"),
    [
        (np.delete(BEATS_S, 20), lambda *where: add_beat(*where, 20.5, reason="missed")),
        (np.insert(BEATS_S, 21, 20.8), lambda *where: remove_beat(*where, 20.78, reason="T wave")),
        (np.where(BEATS_S == 20.5, 20.0, BEATS_S), lambda *where: move_beat(*where, 20, 20.5, reason="P wave")),
    ],
    ids=["add", "remove", "move"],
)
def test_a_corrected_beat_gives_the_table_of_a_flawless_reference(study, beats_s, correct):
    flawless, flawed = add_take(study, "a", beats_s=BEATS_S), add_take(study, "b", beats_s=beats_s)
    before = events(study, flawed)
    assert not before.equals(events(study, flawless))
    correction = correct(study, flawed)
    pd.testing.assert_frame_equal(events(study, flawed), events(study, flawless))
    study.undo(correction.number, reason="x")
    pd.testing.assert_frame_equal(events(study, flawed), before)


def test_removing_a_beat_from_a_bare_list_leaves_its_windows_no_rate(study):
    recording = add_take(study, beats_s=BEATS_S)
    radarval("correct", "remove-beat", study.path, recording.id, "--at", 20.5, "--reason", "x")
    np.testing.assert_allclose(reference_rates(study, recording, "heart")[0], [np.nan] * 5 + [60])


def test_a_breath_is_corrected_like_a_beat(study, tmp_path):
    np.save(tmp_path / "belt.npy", chest_mm(heart_bpm=0))
    recording = add_take(study, belt=tmp_path / "belt.npy", belt_options={"rate_hz": 20, "offset_s": 0})
    before = reference_rates(study, recording, "breath")[0]
    remove_beat(study, recording, 13, vital="breath", reason="x")
    after = reference_rates(study, recording, "breath")[0]
    assert (after[:2] < before[:2] - 1).all()
    np.testing.assert_allclose(after[3:], before[3:])


def test_the_latest_clock_holds_and_corrected_beats_follow_it(study):
    recording = add_take(study, beats_s=np.delete(BEATS_S, 20))
    radarval("correct", "clock", study.path, recording.id, "beats", "--offset", -2, "--reason", "tap")
    add_beat(study, recording, 18.5, reason="missed")
    fit = study.correct_clock(
        recording, "beats", offset_s=1, drift_ppm=1000, method="fitted", confidence=0.9, reason="fit"
    )
    np.testing.assert_allclose(events(study, recording)["time_s"], 1 + 1.001 * BEATS_S)
    np.testing.assert_allclose(reference_rates(study, recording, "heart")[0], 60 / 1.001)
    study.undo(fit.number, reason="x")
    np.testing.assert_allclose(events(study, recording)["time_s"], BEATS_S - 2)


def test_a_corrected_clock_moves_the_span_that_the_reference_covers(study):
    recording = add_take(study, beats_s=BEATS_S)
    study.correct_clock(recording, "beats", offset_s=22, reason="x")
    assert reference_rates(study, recording, "heart")[1].tolist() == ["outside the reference"] * 3 + [""] * 3


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda study, take: study.exclude(take, reason=" "), "reason is empty"),
        (lambda study, take: study.exclude(take, start_s=30, end_s=20, reason="x"), "no span"),
        (lambda study, take: study.exclude(take, start_s=61, end_s=70, reason="x"), "no span"),
        (lambda study, take: study.exclude(take, start_s=float("nan"), reason="x"), "no span"),
        (lambda study, take: study.exclude(take, vital="pulse", reason="x"), "no vital sign"),
        (lambda study, take: study.correct_clock(take, "radar", offset_s=1, reason="x"), "no reference"),
        (lambda study, take: study.correct_clock(take, "beats", offset_s=3600, reason="x"), "misses the radar"),
        (lambda study, take: study.undo(1, reason="x"), "no correction 1"),
        (lambda study, take: add_beat(study, take, 20.52, reason="x"), "already has a beat"),
        (lambda study, take: add_beat(study, take, 200, reason="x"), "outside"),
        (lambda study, take: remove_beat(study, take, 20.1, reason="x"), "nearest is at 20.500"),
        (lambda study, take: add_beat(study, take, 20, vital="breath", reason="x"), "no breath reference"),
    ],
)
def test_a_correction_that_makes_no_sense_is_refused(study, mistake, message):
    recording = add_take(study, beats_s=BEATS_S)
    with pytest.raises(InputError, match=message):
        mistake(study, recording)
    assert study.corrections() == []
