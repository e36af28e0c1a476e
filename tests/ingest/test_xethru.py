import struct

import numpy as np
import pytest

from radarval.ingest import inspect_file, read_radar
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
