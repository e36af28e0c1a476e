"""Columns and stamps that pass for something that they are not."""

import edfio
import numpy as np
import pytest

from radarval.ingest import ingest_recording, inspect_file, read_beats, read_reference, read_waveform
from radarval.ingest.clock.even_grid import fit_timeline
from radarval.study import InputError

ROWS = np.arange(3000)
NOISE = np.random.default_rng(1).normal(size=len(ROWS))


def saved(tmp_path, header, *columns, name="table.csv"):
    np.savetxt(tmp_path / name, np.column_stack(columns), "%.9g", ",", header=header, comments="")
    return tmp_path / name


@pytest.mark.parametrize(
    ("header", "role", "known"),
    [("ecg,belt", "belt", 0), ("x,belt", "belt", 40), ("ppg,ecg", "ecg", 0), ("x,RR (ms)", "beats", 0)],
)
def test_nothing_stands_in_for_an_empty_column(tmp_path, header, role, known):
    file = saved(tmp_path, f"time,{header}", ROWS / 100, NOISE, np.where(known > ROWS, NOISE, np.nan))
    with pytest.raises(InputError, match=r"empty\. Export it again"):
        read_reference(file, role)


def test_an_ecg_given_as_the_belt_is_questioned(tmp_path, caplog):
    path = saved(tmp_path, "time,ecg", ROWS / 100, NOISE)
    with pytest.raises(InputError, match=r"other than the belt.*its number, 2,"):
        read_waveform(path, "belt")
    read_waveform(path, "belt", {"channel": 2})
    assert "other than the belt" in caplog.text


@pytest.mark.parametrize(
    "counts",
    [
        600 + 80 * np.sin(ROWS / 160),
        600 + 80 * np.sin(ROWS / 35) + 3 * NOISE,
        500 + 300 * np.exp(-(((ROWS % 207 - 99) / 3) ** 2)) + 12 * NOISE,
    ],
    ids=["belt", "ppg", "ecg"],
)
def test_a_rough_waveform_is_no_list_of_intervals(tmp_path, counts):
    with pytest.raises(InputError, match="sampled signal"):
        read_beats(saved(tmp_path, "", counts.round()))


def test_intervals_of_slow_deep_breathing_are_no_waveform(tmp_path):
    intervals_ms = (900 + 250 * np.sin(2 * np.pi * ROWS / 11) + 8 * NOISE).round()[:600]
    beats, _ = read_reference(saved(tmp_path, "", intervals_ms))
    np.testing.assert_allclose(np.diff(beats.times_s) * 1000, intervals_ms)


def test_a_late_logger_is_no_heart_but_a_pacemaker_is(tmp_path):
    with pytest.raises(InputError, match="a row every 1 s"):
        read_beats(saved(tmp_path, "time,value", ROWS + NOISE / 50, 70 + NOISE))
    assert len(read_beats(saved(tmp_path, "r_peak_time,amplitude", ROWS + 0.3, NOISE)).times_s) == len(ROWS)


def test_an_unusual_rate_above_the_samples_is_questioned(tmp_path, caplog):
    read_waveform(saved(tmp_path, "ecg\n256.41", NOISE), "ecg", {"rate_hz": 256.41})
    assert "line 2 ('256.41') is read as a value, though far from the rest" in caplog.text


@pytest.mark.parametrize(("size", "losses", "doubtful"), [(73, 3, False), (8, 0, False), (8, 20, True)])
def test_frequent_losses_of_short_packets_are_doubted(size, losses, doubtful):
    lost = np.random.default_rng(2).choice(np.arange(5, 395), losses, replace=False)
    slots = np.delete(np.arange(400 * size).reshape(-1, size), lost, axis=0)
    stamps_s = slots / 130 + np.random.default_rng(3).exponential(0.015, (len(slots), 1))
    assert fit_timeline(stamps_s.ravel(), 130).doubtful == doubtful


@pytest.mark.parametrize(
    ("radar_s", "belt_s", "start_s", "warning"),
    [(5000, 5012.5, 12.5, "on one clock"), (0, 12.5, 0, "offset_s=12.5"), (5000, 900, 0, "offset_s=-4100")],
)
def test_elapsed_times_in_two_files_are_always_questioned(study, tmp_path, caplog, radar_s, belt_s, start_s, warning):
    time_s = ROWS[:1000] / 20
    radar = saved(tmp_path, "time,radar", radar_s + time_s, np.sin(time_s), name="radar.csv")
    belt = saved(tmp_path, "time,belt", belt_s + time_s, np.sin(time_s))
    recording = ingest_recording(study, subject="007", scenario="supine", radar=radar, belt=belt).recording
    assert recording.sources["belt"].start_s == pytest.approx(start_s)
    assert warning in caplog.text


def test_an_edf_without_a_record_duration_says_so(tmp_path):
    stored = edfio.Edf([edfio.EdfSignal(NOISE, 100, label="ECG")]).to_bytes()
    (tmp_path / "a.edf").write_bytes(stored[:244] + b"0       " + stored[252:])
    with pytest.raises(InputError, match="records no duration"):
        inspect_file(tmp_path / "a.edf")


def test_an_impossible_wfdb_date_is_named(tmp_path):
    (tmp_path / "a.dat").write_bytes(bytes(200))
    (tmp_path / "a.hea").write_text("a 1 250 100 10:00:00 31/02/2020\na.dat 16 200 12 0 0 0 0 ECG\n")
    with pytest.raises(InputError, match="31/02/2020 is no date"):
        inspect_file(tmp_path / "a.hea")


def test_a_link_with_many_long_delays_loses_nothing():
    slots = np.arange(32000).reshape(-1, 32)
    arrivals_s = np.maximum.accumulate(slots[:, -1] / 500 + 0.03 * np.random.default_rng(1).lognormal(0, 1.2, 1000))
    timeline = fit_timeline((arrivals_s[:, None] + (slots - slots[:, -1:]) / 500).ravel(), 500)
    assert timeline.slots[-1] == slots[-1, -1]
    assert timeline.rate_hz == pytest.approx(500, rel=2e-3)
