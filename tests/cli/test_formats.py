import json

import numpy as np
import pytest
from builders import add_take, chest_mm, csv_of, radarval

from radarval.ingest import inspect_file
from radarval.simulation import Physiology
from radarval.validation.reference.corrected import scored_events


def test_every_kind_of_real_file_opens(recordings):
    # The folders of many takes hold one layout each.
    files = {
        (path.parent.name, path.name if path.parent.name in ("devices", "x4-belt") else path.suffix): path
        for path in [*recordings.glob("*/*.*"), *recordings.glob("fmcw-ecg/empty/*")]
    }
    assert len(files) >= 30
    for path in files.values():
        found = inspect_file(path)
        assert max(channel["samples"] for channel in json.loads(json.dumps(found))["channels"]) > 0, path
        assert "implausible" not in str(found["notes"]), path


@pytest.mark.parametrize(
    ("name", "role", "options", "events", "rate_bpm"),
    [
        ("physio-5.0.1.acq", "ecg", [], 70, 66.7),  # Two of these are unusable.
        ("physio-5.0.1.acq", "belt", [], 12, 13.3),
        ("03700181.hea", "ecg", [], 1226, 122.6),
        ("03700181.dat", "ppg", ["channel=ABP"], 1226, 122.6),
        ("03700181.hea", "belt", [], 195, 19.7),
        ("100.atr", "beats", [], 2273, 75.5),
        ("SampleECG.txt", "ecg", [], 29, 77.7),
        ("SampleECG.h5", "ecg", [], 29, 77.7),
        ("labchart.txt", "belt", [], 154, 26),
        ("labchart.txt", "belt", ["block=2"], 26, 26),
        ("Polar_Sense_PPI.txt", "beats", [], 443, 52.2),
        ("rest_rri.txt", "beats", [], 911, 56.7),
        ("exercise_rri.hrm", "beats", [], 4118, 96.6),
        ("belt-export.csv", "belt", [], 37, 16.7),
        ("belts.edf", "belt", ["channel=RIP Tho"], 439, 12.2),
        ("uneven-ecg.csv", "ecg", [], 116, 116.4),
    ],
)
def test_real_references_give_their_events(recordings, name, role, options, events, rate_bpm):
    table = csv_of("reference", recordings / "devices" / name, "--as", role, *(f"--opt={option}" for option in options))
    assert len(table) == pytest.approx(events, rel=0.01, abs=1)
    assert table["usable"].mean() > 0.9
    assert 60 / table["time_s"].diff()[table["interval_usable"]].mean() == pytest.approx(rate_bpm, abs=0.5)


@pytest.mark.parametrize(
    ("name", "role", "remedy"),
    [
        ("belts.edf", "belt", "RIP Tho, RIP Abd. Name one with the option channel"),
        ("Polar_Sense_HR.txt", "beats", "--heart-rate"),
        ("SampleECG.h5", "beats", "sampled signal"),
    ],
)
def test_a_real_file_that_could_be_misread_is_refused(recordings, name, role, remedy):
    assert remedy in radarval("reference", recordings / "devices" / name, "--as", role, exit_code=2).stderr


def test_the_pauses_between_labchart_blocks_are_listed_as_missing(recordings):
    stretches = csv_of("reference", recordings / "devices/labchart.txt", "--as", "belt", "--stretches")
    assert stretches["reason"].tolist() == ["missing"] * 5
    assert stretches.loc[0, ["start_s", "end_s"]].tolist() == pytest.approx([60, 1377.43], abs=0.01)


def test_a_named_device_serves_a_recording_with_noted_rates(study, tmp_path):
    np.save(tmp_path / "r.npy", chest_mm())
    radarval("device", study.path, "bench", "--opt", "rate_hz=10")
    assert "rate_hz=20" in radarval("device", study.path, "Bench", "--opt", "rate_hz=20").stdout
    command = ["ingest", study.path, "--subject", "s", "--scenario", "a", "--radar", tmp_path / "r.npy"]
    command += ["--radar-opt", "device=bench", "--breath-rate", "15", "--heart-rate"]
    assert "660 a minute is not possible" in radarval(*command, "660", exit_code=2).stderr
    assert "noted heart_rate" in radarval(*command, "66").stderr
    assert "already" in radarval(*command, "66").stderr
    radarval("run", study.path, "--variant", "fft")
    radarval("verify", study.path)
    assert csv_of("export", study.path, "windows").groupby("vital")["reference"].mean().tolist() == [15, 66]


def test_sync_logs_a_fit_as_fitted_and_leaves_marked_events_alone(study):
    person = Physiology(seed=2)
    time_s, beats_s = np.arange(12_000) / 50, person.beat_times_s(240)
    radar = person.breathing_mm(time_s) + person.heartbeat_mm(time_s)
    beats_s = beats_s[beats_s > 5]
    recording = add_take(study, radar=radar, beats_s=beats_s - 4, radar_options={"rate_hz": 50})
    assert "not applied" in radarval("sync", study.path, "--dry-run").stdout
    assert study.clock_correction(recording, "beats") is None
    radarval("sync", study.path)
    assert study.clock_correction(recording, "beats").method == "fitted"
    np.testing.assert_allclose(scored_events(study, recording, "heart")["time_s"], beats_s, atol=0.02)
    radarval("sync", study.path, recording.id, "--event", "0=7")
    assert "kept (events)" in radarval("sync", study.path).stdout
    assert scored_events(study, recording, "heart")["time_s"][0] == pytest.approx(7)


def test_a_refused_fit_changes_nothing_and_says_why(study):
    recording = add_take(study)
    assert "unchanged" in radarval("sync", study.path, exit_code=1).stderr
    assert study.clock_correction(recording, "beats") is None
