import struct
from datetime import date, datetime, time

import edfio
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat

from radarval.ingest import (
    formats,
    ingest_recording,
    inspect_file,
    read_beats,
    read_radar,
    read_reference,
    read_waveform,
)
from radarval.study import InputError, RadarSignal
from radarval.study.disk.parquet import write_signal

VALUES = np.round(np.random.default_rng(3).normal(size=1000), 3)


def write_edf(path, kind="Edf"):
    signal = getattr(edfio, f"{kind}Signal")
    file = getattr(edfio, kind)(
        [signal(VALUES, 100, label="ECG", physical_dimension="mV"), signal(VALUES[::10], 10, label="Thorax")],
        recording=edfio.Recording(startdate=date(2025, 6, 21)),
        starttime=time(14),
        annotations=[edfio.EdfAnnotation(2.5, None, "tap")],
    )
    file.write(path)
    return path


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_channels_keep_their_own_rates_and_the_markers(tmp_path, kind):
    path = write_edf(tmp_path / "renamed.rec", kind)
    ecg, belt = read_waveform(path, "ecg"), read_waveform(path, "belt")
    np.testing.assert_allclose(ecg.samples, VALUES, atol=1e-4)
    assert (ecg.rate_hz, ecg.unit, belt.rate_hz) == (100, "mV", 10)
    assert inspect_file(path)["markers"] == [{"time_s": 2.5, "text": "tap"}]


def test_a_pause_in_a_discontinuous_edf_stays_a_gap(tmp_path):
    raw = write_edf(tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D")
    record = (len(raw) - 1024) // 10
    (tmp_path / "a.edf").write_bytes(raw[: 1024 + 4 * record] + raw[1024 + 7 * record :])
    samples = read_waveform(tmp_path / "a.edf", "ecg").samples
    assert np.flatnonzero(np.isnan(samples)).tolist() == list(range(400, 700))
    np.testing.assert_allclose(samples[700:], VALUES[700:], atol=1e-4)


def test_a_cut_off_edf_loses_only_its_last_record(tmp_path, caplog):
    path = write_edf(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes()[:-30])
    np.testing.assert_allclose(read_waveform(path, "ecg").samples, VALUES[:900], atol=1e-4)
    assert "cut off" in caplog.text


def write_wfdb(folder):
    np.round(1000 * VALUES).astype("<i2").tofile(folder / "r.dat")
    (folder / "r.hea").write_text("r 1 250 1000\nr.dat 16 1000/mV 16 0 0 0 0 II\n")
    return folder / "r.hea"


def test_a_cut_off_wfdb_signal_keeps_its_whole_frames(tmp_path, caplog):
    header = write_wfdb(tmp_path)
    (tmp_path / "r.dat").write_bytes((tmp_path / "r.dat").read_bytes()[:-3])
    np.testing.assert_allclose(read_waveform(header, "ecg").samples, VALUES[:-2], atol=1e-3)
    assert "cut off" in caplog.text
    (tmp_path / "r.dat").unlink()
    with pytest.raises(InputError, match=r"needs r\.dat"):
        read_waveform(header, "ecg")


def absurd_edf(folder):
    raw = write_edf(folder / "a.edf").read_bytes()
    (folder / "a.edf").write_bytes(raw[:236] + b"99999999" + raw[244:])
    return folder / "a.edf"


def absurd_wfdb(folder):
    header = write_wfdb(folder)
    header.write_text(header.read_text().replace(" 1000", " 900000000000", 1))
    return header


def absurd_npy(folder):
    with (folder / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**9,)})
    return folder / "a.npy"


def absurd_hdf5(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("frames", (10**6, 10**4), "f4", chunks=(10, 10))
    return folder / "a.h5"


@pytest.mark.parametrize("write", [absurd_edf, absurd_wfdb, absurd_npy, absurd_hdf5])
def test_a_header_that_claims_an_absurd_size_is_refused(tmp_path, write):
    with pytest.raises(InputError, match=r"claims .* GiB.*limit"):
        inspect_file(write(tmp_path))


def test_hdf5_attributes_give_each_data_set_its_rate_and_unit(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["radar/frames"] = frames = VALUES.reshape(50, 20) * (1 + 1j)
        file["radar"].attrs.update({"fps": 24, "carrier_hz": 7.29e9})
        file["ecg"] = VALUES
        file["ecg"].attrs.update({"sampling rate": 500, "units": "mV"})
    radar, ecg = read_radar(tmp_path / "a.h5"), read_waveform(tmp_path / "a.h5", "ecg")
    np.testing.assert_array_equal(radar.samples[..., 0], frames)
    assert (radar.rate_hz, radar.carrier_hz, ecg.rate_hz, ecg.unit) == (24, 7.29e9, 500, "mV")


def test_parquet_holds_stamped_columns_or_a_list_a_frame(tmp_path):
    stamps = pd.date_range("2025-06-21", periods=1000, freq="20ms", tz="Europe/Oslo")
    pd.DataFrame({"at": stamps, "subject": "007", "I": VALUES, "Q": -VALUES}).to_parquet(tmp_path / "cw.parquet")
    radar = read_radar(tmp_path / "cw.parquet")
    np.testing.assert_array_equal(radar.samples.ravel(), VALUES * (1 - 1j))
    assert radar.rate_hz == pytest.approx(50)
    pd.DataFrame({"frame": list(VALUES.reshape(50, 20))}).to_parquet(tmp_path / "rf.parquet")
    np.testing.assert_array_equal(read_radar(tmp_path / "rf.parquet", {"rate_hz": 20}).samples.ravel(), VALUES)


def test_a_studys_own_parquet_reads_back_whole(tmp_path):
    signal = RadarSignal(samples=VALUES.reshape(50, 5, 4) * 1j, rate_hz=17, kind="baseband", range_step_m=0.05)
    write_signal(tmp_path / "radar.parquet", signal, {"subject": "007"})
    radar = read_radar(tmp_path / "radar.parquet")
    np.testing.assert_array_equal(radar.samples, signal.samples)
    assert (radar.rate_hz, radar.kind, radar.range_step_m) == (17, "baseband", 0.05)


def test_the_one_sheet_of_data_is_found_and_two_must_be_chosen_between(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "AB"])
    sheet = book.create_sheet("Belt")
    for row in [["Belt export"], [], ["Time", "Force"], [None, "N"]]:
        sheet.append(row)
    for at, value in enumerate(VALUES[:100]):
        sheet.append([datetime(2025, 6, 21, 14, 0, at // 20, at % 20 * 50_000), value])
    book.save(tmp_path / "a.xlsx")
    belt = read_waveform(tmp_path / "a.xlsx", "belt")
    np.testing.assert_array_equal(belt.samples, VALUES[:100])
    assert (belt.rate_hz, belt.unit) == (pytest.approx(20), "N")
    book.copy_worksheet(sheet)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"Belt, Belt Copy.*option sheet"):
        read_waveform(tmp_path / "a.xlsx", "belt")
    assert len(read_waveform(tmp_path / "a.xlsx", "belt", {"sheet": "belt copy"}).samples) == 100


def xdf_chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def xdf_stream(number, name, kind, stamps_s, values, offset_s):
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count><nominal_srate>100"
        "</nominal_srate><channel_format>double64</channel_format></info>"
    )
    samples = b"".join(struct.pack("<Bdd", 8, *sample) for sample in zip(stamps_s, values, strict=True))
    stream = struct.pack("<I", number)
    return (
        xdf_chunk(2, stream + header.encode())
        + xdf_chunk(3, stream + struct.pack("<BI", 4, len(values)) + samples)
        + b"".join(xdf_chunk(4, stream + struct.pack("<dd", at, offset_s)) for at in stamps_s[::200])
    )


def test_xdf_streams_are_put_on_the_recorders_clock(tmp_path, study):
    time_s = np.arange(1000) / 100
    streams = xdf_stream(1, "radar", "misc", 50 + time_s, VALUES, 0) + xdf_stream(
        2, "H10", "ECG", 900 + time_s, -VALUES, -847.5
    )
    (path := tmp_path / "a.xdf").write_bytes(b"XDF:" + xdf_chunk(1, b"<info/>") + streams)
    source = ingest_recording(study, subject="s", scenario="a", radar=path, ecg=path).recording.sources["ecg"]
    assert (source.channel, source.start_s, source.clock) == ("H10", pytest.approx(2.5, abs=1e-4), "stamps")


def test_a_polar_h10_ecg_is_timed_by_the_sensors_clock(tmp_path):
    rows = (
        f"2025-06-21T14:00:{at // 73 * 73 / 130:06.3f};{599618164814402794 + at * 7692308};{at / 0.13:.3f};{value}\n"
        for at, value in enumerate(VALUES)
    )
    (tmp_path / "a.txt").write_text("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n" + "".join(rows))
    ecg = read_waveform(tmp_path / "a.txt", "ecg")
    np.testing.assert_array_equal(ecg.samples, VALUES)
    assert (ecg.rate_hz, ecg.unit) == (pytest.approx(130, rel=1e-5), "uV")


def test_stamps_beside_intervals_show_where_beats_were_lost(tmp_path):
    random = np.random.default_rng(1)
    intervals_ms = random.integers(800, 900, 100)
    beats_s = np.cumsum(intervals_ms) / 1000
    stamps = pd.Timestamp("2025-06-21") + pd.to_timedelta(beats_s + random.uniform(0, 0.6, 100), "s")
    table = pd.DataFrame({"Phone timestamp": stamps.round("ms"), "RR-interval [ms]": intervals_ms}).drop(range(40, 50))
    table.to_csv(tmp_path / "rr.txt", sep=";", index=False)
    beats = read_beats(tmp_path / "rr.txt")
    assert np.flatnonzero(beats.doubtful).tolist() == [41]
    np.testing.assert_allclose(np.delete(np.diff(beats.times_s), 40), table["RR-interval [ms]"] / 1000)
    assert beats.times_s[-1] == pytest.approx(beats_s[-1], abs=0.25)


@pytest.mark.parametrize("prefix", [lambda at: "", lambda at: f"14:00:{at / 100:06.3f} -> "])
def test_raw_serial_values_with_lead_off_marks(tmp_path, prefix):
    cells = [str(int(500 + 100 * value)) for value in VALUES]
    cells[10:13] = "!!!"
    (tmp_path / "a.log").write_text("".join(f"{prefix(at)}{cell}\r\n" for at, cell in enumerate(cells)))
    samples = read_waveform(tmp_path / "a.log", "ecg", {"rate_hz": 100}).samples
    np.testing.assert_array_equal(samples, [np.nan if cell == "!" else int(cell) for cell in cells])


def test_the_erlangen_layout_by_name(tmp_path):
    variables = {"radar_i": VALUES, "radar_q": -VALUES, "fs_radar": 2000, "tfm_ecg1": 2 * VALUES, "tfm_ecg2": VALUES}
    savemat(tmp_path / "a.mat", variables | {"fs_ecg": 1000})
    radar = read_radar(tmp_path / "a.mat", {"device": "erlangen"})
    ecg = read_waveform(tmp_path / "a.mat", "ecg", {"device": "Erlangen"})
    np.testing.assert_array_equal(radar.samples.ravel(), VALUES * (1 - 1j))
    np.testing.assert_array_equal(ecg.samples, 2 * VALUES)
    assert (radar.rate_hz, radar.kind, ecg.rate_hz) == (2000, "iq", 1000)


def test_the_mobivital_layout_by_name(tmp_path):
    table = np.random.default_rng(2).normal(size=(130, 254)).round(4)
    np.savetxt(tmp_path / "a.csv", table, "%.4f", ",")
    device = {"device": "mobivital"}
    radar = read_radar(tmp_path / "a.csv", device)
    np.testing.assert_array_equal(radar.samples[..., 0], table[:, 12:132] + 1j * table[:, 132:252])
    assert (radar.kind, radar.rate_hz, radar.range_start_m) == ("baseband", 50, 0.3)
    np.testing.assert_array_equal(read_reference(tmp_path / "a.csv", "belt", device)[0].samples, table[:, 252])
    np.testing.assert_array_equal(read_reference(tmp_path / "a.csv", "ppg", device)[0].samples, table[:, 253])


PLUGIN = """
import numpy as np
from radarval.ingest import Channel, Contents, Format

def read(path, options):
    return Contents(channels=[Channel(name="ecg", values=np.fromfile(path, "<i2", offset=4), rate_hz=250)])

ACME = Format("acme", lambda path, head: head.startswith(b"ACME"), read)
"""


def test_another_package_adds_a_reader_and_a_broken_one_is_only_warned_of(tmp_path, monkeypatch, caplog, request):
    (tmp_path / "acme_reader.py").write_text(PLUGIN)
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    entries = "[radarval.formats]\nacme = acme_reader:ACME\nbroken = acme_reader:GONE\n"
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(entries)
    monkeypatch.syspath_prepend(tmp_path)
    formats.known_formats.cache_clear()
    request.addfinalizer(formats.known_formats.cache_clear)
    (tmp_path / "a.acme").write_bytes(b"ACME" + struct.pack("<3h", 5, -2, 7))
    assert read_waveform(tmp_path / "a.acme", "ecg").samples.tolist() == [5, -2, 7]
    assert "acme_reader:GONE cannot be loaded" in caplog.text


def test_a_cut_off_xdf_keeps_its_whole_chunks_and_a_cut_off_acq_is_refused(tmp_path, recordings):
    for name in ("clock_resets.xdf", "physio-5.0.1.acq"):
        (tmp_path / name).write_bytes((recordings / "devices" / name).read_bytes()[:600_001])
    found = inspect_file(tmp_path / "clock_resets.xdf")
    assert 10_000 < found["channels"][0]["samples"] < 27_815
    assert "cut off" in found["notes"][0]
    with pytest.raises(InputError, match="cannot be read as an AcqKnowledge file"):
        inspect_file(tmp_path / "physio-5.0.1.acq")
