import zipfile

import numpy as np
import pytest

from radarval.ingest import ingest_recording, inspect_file, read_beats, read_reference, read_waveform
from radarval.ingest.extraction.loading import load_reference_file
from radarval.study import InputError

VALUES = np.round(np.random.default_rng(3).normal(size=200), 3)
ROWS = "".join(f"{value}\n" for value in VALUES)


@pytest.fixture
def cases(shared):
    return shared / "cases/files"


def saved(tmp_path, text, name="export.txt"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def rmssd_ms(beats):
    intervals_ms = np.where(beats.doubtful[1:], np.nan, np.diff(beats.times_s) * 1000)
    return np.sqrt(np.nanmean(np.diff(intervals_ms) ** 2))


def test_an_empty_labchart_channel_shifts_no_title(cases):
    belt = read_waveform(cases / "labchart-empty-channel/export.txt", "belt")
    assert np.abs(np.fft.rfft(belt.samples - belt.samples.mean())).argmax() == 12  # In one minute.


@pytest.mark.parametrize("row", ["{t}\tNaN\t{x}\t", "{t}\t\t{x}", "NaN\t{x}\tNaN"])
def test_labchart_titles_stay_with_their_columns(tmp_path, row):
    rows = "".join(row.format(t=at / 10, x=value) + "\n" for at, value in enumerate(VALUES))
    file = saved(tmp_path, "Interval=\t0.1 s\nChannelTitle=\tECG\tResp\tSpare\n" + rows)
    np.testing.assert_array_equal(read_waveform(file, "belt").samples, VALUES)


def test_polars_blocked_intervals_count_under_either_header(cases):
    for name in ("old_PPI.txt", "new_PPI.txt"):
        assert rmssd_ms(read_beats(cases / "polar-ppi-header" / name)) == pytest.approx(26.5, abs=0.1)


def test_an_early_opensignals_header_lists_no_columns(cases):
    channels = inspect_file(cases / "opensignals-old-header/belt.txt")["channels"]
    assert [(channel["name"], channel["rate_hz"]) for channel in channels] == [("nSeq", 1000), ("CH1", 1000)]


@pytest.mark.parametrize(
    ("header", "cause"),
    [('{"a":' * 100_000, "garbled"), ('{"a": {"label": ["A1"]}}', "gives no 'sampling rate'")],
    ids=range(2),
)
def test_a_bad_opensignals_header_is_named(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        inspect_file(saved(tmp_path, f"# OpenSignals Text File Format\n# {header}\n0\t5\n1\t6\n"))


def test_real_empatica_files(cases):
    ppg = load_reference_file(cases / "empatica-e4/BVP.csv", "ppg", None)
    assert (len(ppg.signal.samples), ppg.signal.rate_hz, ppg.start) == (3998, 64, (1.6e9, "unix"))
    beats = read_beats(cases / "empatica-e4/IBI.csv")
    listed_s = np.loadtxt(cases / "empatica-e4/IBI.csv", delimiter=",", skiprows=1)[:, 1]
    np.testing.assert_allclose(np.diff(beats.times_s)[~beats.doubtful[1:]], listed_s, atol=1e-5)


def test_an_empatica_session_reads_as_a_zip(tmp_path):
    with zipfile.ZipFile(tmp_path / "e4.zip", "w") as archive:
        archive.writestr("BVP.csv", "1600000000.00\n64.000000\n" + ROWS)
        archive.writestr("HR.csv", "1600000010.000000\n1.000000\n61.00\n62.50\n63.00\n")
        archive.writestr("ACC.csv", "1600000000.0, 1600000000.0, 1600000000.0\n32.0, 32.0, 32.0\n" + "-2,5,63\n" * 9)
        archive.writestr("IBI.csv", "1600000000.000000, IBI\n2.0,0.75\n2.8,0.8\n9.0,1.0\n")
        archive.writestr("tags.csv", "1600000002.50\n")
    file = tmp_path / "e4.zip"
    np.testing.assert_array_equal(read_waveform(file, "ppg").samples, VALUES)
    rates = load_reference_file(file, "heart_rate", None)
    assert (rates.signal.rates_bpm.tolist(), rates.start.seconds) == ([61, 62.5, 63], 1600000010)
    beats = read_beats(file)
    assert (beats.times_s.tolist(), beats.doubtful.tolist()) == ([1.25, 2, 2.8, 8, 9], [0, 0, 0, 1, 0])
    found = inspect_file(file)
    assert [channel["name"] for channel in found["channels"]] == ["BVP", "HR", "IBI", "ACC x", "ACC y", "ACC z"]
    assert found["markers"] == [{"time_s": 2.5, "text": "button"}]


@pytest.mark.parametrize(
    ("rate", "mark", "rate_hz"),
    [("Sample Rate,512 hertz", ".", 512), ("Messrate,511,562\u00a0Hertz", ",", 511.562), ("采样率,512赫兹", ".", 512)],
)
def test_an_apple_watch_ecg_reads_in_any_language(tmp_path, rate, mark, rate_hz):
    head = f'Name\nx,"Jan 1, 1990"\ny,2025-03-01 10:00:00 +0100\nv,1.90\nz,"Watch6,1"\n{rate}\n\n\nl,I\nu,µV\n\n'
    ecg = load_reference_file(saved(tmp_path, head + ROWS.replace(".", mark)), "ecg", None)
    np.testing.assert_array_equal(ecg.signal.samples, VALUES)
    assert (ecg.signal.rate_hz, ecg.signal.unit, ecg.start) == (rate_hz, "µV", (1740819600, "unix"))


@pytest.mark.parametrize(
    ("codes", "row"),
    [
        ("min\tCH1\tCH2\t\n\t200\t200\t\n", "{t:g}\t1.5\t{x}\t"),
        ("ms CH0 CH1\n200 200\n", "{t:g},1.5,{x}"),
        ("CH1,CH2,\n200 samples,200 samples,\n", "1.5,{x},"),
        ("", "1.5\t{x}"),
    ],
)
def test_acqknowledge_text_has_its_names_units_and_rate(tmp_path, codes, row):
    rows = "".join(row.format(t=at / 15000, x=value) + "\n" for at, value in enumerate(VALUES))
    text = "a.acq\n4 msec/sample\n2 channels\nRSP, X, RSPEC-R\nVolts\nECG - ECG100C\nmV\n" + codes + rows
    ecg, _ = read_reference(saved(tmp_path, text), "ecg")
    np.testing.assert_array_equal(ecg.samples, VALUES)
    assert (ecg.rate_hz, ecg.unit) == (250, "mV")


@pytest.mark.parametrize(
    ("file", "count", "rmssd"),
    [("apple-watch-decimal-comma/ecg.csv", 34, None), ("xdf-chunk-jitter/chunked.xdf", None, 26.2)],
)
def test_the_beats_of_awkward_ecg_files(cases, file, count, rmssd):
    from scipy.signal import find_peaks

    ecg = read_waveform(cases / file, "ecg")
    assert np.isfinite(ecg.samples).all()
    samples = ecg.samples.astype(float)
    peaks = find_peaks(samples, height=samples.max() / 2, distance=ecg.rate_hz * 0.4)[0]
    before, top, after = samples[peaks - 1], samples[peaks], samples[peaks + 1]
    times_ms = (peaks + (before - after) / (2 * (before - 2 * top + after))) / ecg.rate_hz * 1000
    if count:
        assert (len(peaks), ecg.rate_hz) == (count, 512)
    else:
        assert np.sqrt(np.mean(np.diff(times_ms, 2) ** 2)) == pytest.approx(rmssd, abs=0.5)


def test_exact_stamps_outrank_the_nominal_rate(cases, caplog):
    assert read_waveform(cases / "xdf-rate-off-nominal/ecg.xdf", "ecg").rate_hz == 126
    assert "in place of the nominal 130" in caplog.text


def test_a_computers_uptime_is_no_offset(cases, study, tmp_path, caplog):
    beats = saved(tmp_path, "time\n" + "".join(f"{5000 + 0.8 * at + VALUES[at] / 50}\n" for at in range(50)))
    folder = cases / "xdf-uptime"
    recording = ingest_recording(
        study,
        subject="007",
        scenario="supine",
        radar=folder / "radar.npy",
        radar_options={"rate_hz": 20},
        ecg=folder / "ecg.xdf",
        beats=beats,
    ).recording
    assert [(recording.sources[role].start_s, recording.sources[role].clock) for role in ("ecg", "beats")] == [
        (0, "assumed")
    ] * 2
    assert "offset_s=300.0" in caplog.text
