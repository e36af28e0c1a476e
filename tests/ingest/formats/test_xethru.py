import struct

import numpy as np
import pytest

from radarval.ingest import ingest_recording, inspect_file, read_radar, read_reference
from radarval.study import InputError

RATE = {"rate_hz": 17}
RANDOM = np.random.default_rng(1)
FRAMES = (RANDOM.normal(size=(40, 6)) + 1j * RANDOM.normal(size=(40, 6))).astype(np.complex64)


def baseband_bytes(first, second, counters=range(1617, 1657)):
    return b"".join(
        struct.pack("<IIffff12f", counter, 6, 0.0514, 2.916e9, 7.29e9, 0.33, *a, *b)
        for counter, a, b in zip(counters, first, second, strict=True)
    )


def float_bytes(frames):
    return b"".join(struct.pack(f"<III{len(row)}f", 0, 5 + at, len(row), *row) for at, row in enumerate(frames))


def written(path, content):
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", ["xethru_baseband_iq_20250101_120000.dat", "renamed.bin"])
def test_iq_records_give_complex_bins_with_their_geometry(tmp_path, name):
    radar = read_radar(written(tmp_path / name, baseband_bytes(FRAMES.real, FRAMES.imag)), RATE)
    np.testing.assert_array_equal(radar.samples[:, :, 0], FRAMES)
    assert radar.kind == "baseband"
    assert (radar.range_start_m, radar.range_step_m, radar.carrier_hz) == pytest.approx((0.33, 0.0514, 7.29e9))


@pytest.mark.parametrize("name", ["xethru_baseband_ap_20250101_120000.dat", "renamed.dat"])
def test_the_amplitude_of_an_ap_file_is_power(tmp_path, name):
    radar = read_radar(written(tmp_path / name, baseband_bytes(np.abs(FRAMES) ** 2, np.angle(FRAMES))), RATE)
    np.testing.assert_allclose(radar.samples[:, :, 0], FRAMES, atol=1e-5)


def test_data_float_needs_its_kind_from_an_option_or_the_sidecar(tmp_path):
    halves = np.hstack([FRAMES.real, FRAMES.imag])
    path = written(tmp_path / "xethru_datafloat_20250101_120000.dat", float_bytes(halves))
    with pytest.raises(InputError, match="kind=rf or kind=baseband"):
        read_radar(path, RATE)
    np.testing.assert_array_equal(read_radar(path, RATE | {"kind": "baseband"}).samples[:, :, 0], FRAMES)
    sidecar = "[General]\nDownConversion=0\nDetectionZoneStart=0.4\nDetectionZoneStep=0.05144\n"
    (tmp_path / "xethru_xep_recording.par").write_text(sidecar)
    radar = read_radar(path, RATE)
    np.testing.assert_array_equal(radar.samples[:, :, 0], halves)
    assert (radar.kind, radar.range_start_m, radar.range_step_m) == ("rf", 0.4, pytest.approx(0.00643, abs=1e-5))


@pytest.mark.parametrize("first", [1617, 2**32 - 15])
def test_lost_frames_stay_gaps_even_across_the_counters_wrap(tmp_path, first):
    counters = [(first + at + 3 * (at >= 10)) % 2**32 for at in range(40)]
    radar = read_radar(written(tmp_path / "x.dat", baseband_bytes(FRAMES.real, FRAMES.imag, counters)), RATE)
    assert np.flatnonzero(radar.lost).tolist() == [10, 11, 12]
    np.testing.assert_array_equal(radar.samples[~radar.lost, :, 0], FRAMES)


def test_a_cut_off_last_record_loses_only_itself(tmp_path, caplog):
    radar = read_radar(written(tmp_path / "x.dat", baseband_bytes(FRAMES.real, FRAMES.imag)[:-9]), RATE)
    np.testing.assert_array_equal(radar.samples[:, :, 0], FRAMES[:-1])
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    ("counters", "options", "cause"),
    [
        (range(40), {}, "rate_hz"),
        ([*range(100, 120), *range(20)], RATE, "restarted"),
        ([*range(39), 2**30], RATE, "are missing"),
    ],
)
def test_what_cannot_be_timed_is_refused(tmp_path, counters, options, cause):
    with pytest.raises(InputError, match=cause):
        read_radar(written(tmp_path / "x.dat", baseband_bytes(FRAMES.real, FRAMES.imag, counters)), options)


def test_the_real_native_file_reads_as_documented(recordings):
    found = inspect_file(next((recordings / "x4-native").glob("*.dat")))
    (channel,) = found["channels"]
    assert (found["format"], channel["shape"], channel["rate_hz"]) == ("xethru-baseband-iq", [2920, 26], None)
    assert channel["range_start_m"] == pytest.approx(0.334321)


def split_recording(folder):
    folder.mkdir()
    whole = baseband_bytes(FRAMES.real, FRAMES.imag)
    written(folder / "xethru_baseband_iq_20250101_120002.dat", whole[72 * 27 :])
    written(folder / "xethru_baseband_iq_20250101_120000.dat", whole[: 72 * 25 + 9])
    return folder


def test_a_folders_parts_are_joined_by_their_counter_and_all_are_kept(tmp_path, study):
    folder = split_recording(tmp_path / "xethru_recording_20250101_120000_x")
    recording = ingest_recording(study, subject="s", scenario="a", radar=folder, radar_options=RATE).recording
    radar = study.load_radar(recording)
    assert np.flatnonzero(radar.lost).tolist() == [25, 26]
    np.testing.assert_array_equal(radar.samples[27:, :, 0], FRAMES[27:])
    kept = {path.read_bytes() for path in study.path.rglob("*") if path.is_file()}
    assert all(part.read_bytes() in kept for part in folder.iterdir())


@pytest.mark.parametrize(("entries", "rate_hz"), [(40, 20), (39, None)])
def test_the_meta_file_gives_the_rate_only_if_it_lists_exactly_these_records(tmp_path, entries, rate_hz):
    path = written(tmp_path / "xethru_baseband_iq_20250101_120000.dat", baseband_bytes(FRAMES.real, FRAMES.imag))
    header = struct.pack("<IIQ69xI4s4x", 0xA0B1C2D3, 13, 1735729200000, 4, b"abc")
    body = b"".join(struct.pack("<BIIIQQI", 1, 2, 72, 0, 72 * at, 72 * at, 50 * at) for at in range(entries))
    written(tmp_path / "xethru_recording_meta.dat", header + body + b"\x03" + bytes(60))
    assert inspect_file(path)["channels"][0]["rate_hz"] == rate_hz


def test_the_modules_log_gives_its_rates_while_breathing_and_the_frames_clock(tmp_path):
    counters = range(1617, 1617 + 400, 10)
    path = written(
        tmp_path / "xethru_baseband_iq_20250101_120000.dat", baseband_bytes(FRAMES.real, FRAMES.imag, counters)
    )
    rows = (
        f"2025-01-01T12:00:{at:02}.000+01:00;{1617 + 17 * at};{int(at == 4)};{12 + at};1.1;8;0;0\n" for at in range(20)
    )
    header = "TimeStamp;FrameCounter;SensorState;RespirationRate;Distance;SignalQuality;MovementSlow;MovementFast\n"
    (log := tmp_path / "xethru_sleep_20250101_120000.csv").write_text("XeThru sleep data\n" + header + "".join(rows))
    assert read_radar(path).rate_hz == pytest.approx(17)
    np.testing.assert_array_equal(read_reference(log, "breath_rate")[0].rates_bpm[:6], [12, 13, 14, 15, np.nan, 17])
