import numpy as np
import pytest

from radarval.ingest import read_radar
from radarval.ingest.extraction.loading import load_radar_file
from radarval.study import InputError

LAYOUT = {"samples": 32, "chirps": 4, "receivers": 2, "rate_hz": 20}
PHASES = np.random.default_rng(1).uniform(-3, 3, (10, 1, 2, 1))
# Frame x chirp x receiver x sample: one echo in bin 5.
CHIRPS = np.round(1000 * np.exp(1j * (PHASES + 2 * np.pi * 5 * np.arange(32) / 32))).repeat(4, axis=1)
CONFIG = (
    "% comment\nchannelCfg 3 5 0\nadcCfg 2 1\nprofileCfg 0 60 7 6 57 0 0 60 1 32 4000 0 0 30\nframeCfg 0 1 2 0 50 1 0\n"
)


def two_lanes(chirps):
    pairs = chirps.reshape(-1, 2)
    return np.hstack([pairs.real, pairs.imag]).astype("<i2").tobytes()


def four_lanes(chirps):
    samples = np.pad(chirps.swapaxes(2, 3).reshape(-1, 2), ((0, 0), (0, 2)))
    return np.hstack([samples.real, samples.imag]).astype("<i2").tobytes()


@pytest.mark.parametrize(("lanes", "encode"), [(2, two_lanes), (4, four_lanes)])
def test_an_echo_lands_in_its_range_bin_with_each_receivers_phase(tmp_path, lanes, encode):
    (tmp_path / "a.bin").write_bytes(encode(CHIRPS))
    radar = read_radar(tmp_path / "a.bin", LAYOUT | {"lanes": lanes})
    assert (radar.kind, radar.samples.shape) == ("baseband", (10, 32, 2))
    np.testing.assert_allclose(radar.samples[:, 5], 1000 * np.exp(1j * PHASES[:, 0, :, 0]), atol=1)


def test_the_configuration_beside_it_gives_layout_geometry_and_virtual_receivers(tmp_path):
    (tmp_path / "a.bin").write_bytes(two_lanes(CHIRPS * np.array([1, -1, 1, -1])[:, None, None]))
    with pytest.raises(InputError, match="samples, chirps, receivers and rate_hz"):
        read_radar(tmp_path / "a.bin")
    (tmp_path / "a.cfg").write_text(CONFIG)
    radar = read_radar(tmp_path / "a.bin", {"range_end_m": 2})
    assert radar.samples.shape == (10, 7, 4)
    np.testing.assert_allclose(radar.samples[:, 5, 2:], -1000 * np.exp(1j * PHASES[:, 0, :, 0]), atol=1)
    assert (radar.rate_hz, radar.range_step_m, radar.carrier_hz) == pytest.approx((20, 0.3123, 60.6e9), rel=1e-3)


def test_zero_filled_packets_and_a_cut_off_end_lose_only_their_frames(tmp_path, caplog):
    chirps = CHIRPS.copy()
    chirps[3, 1] = 0
    (tmp_path / "a.bin").write_bytes(two_lanes(chirps)[:-100])
    assert read_radar(tmp_path / "a.bin", LAYOUT).lost.tolist() == [at == 3 for at in range(9)]
    assert "cut off" in caplog.text


def test_the_real_capture_shows_breathing_at_the_chest_on_every_receiver(recordings):
    options = {"samples": 100, "chirps": 2, "receivers": 4, "rate_hz": 20, "slope_mhz_us": 60, "adc_rate_hz": 4e6}
    radar = read_radar(recordings / "array-raw/dca1000.bin", options)
    chest = radar.samples.std(axis=0).mean(axis=1).argmax()
    assert chest * radar.range_step_m == pytest.approx(0.7, abs=0.01)
    phase = np.unwrap(np.angle(radar.samples[:, chest]), axis=0)
    peaks = np.abs(np.fft.rfft(phase - phase.mean(axis=0), 12000, axis=0)).argmax(axis=0)
    np.testing.assert_allclose(peaks / 10, 15.2, atol=0.5)


@pytest.mark.parametrize(
    ("line", "options", "raw"),
    [
        ("adcbufCfg -1 0 1 1 1", {}, two_lanes(1j * CHIRPS.conj())),
        ("adcbufCfg -1 0 1 1 1", {"iq_swap": "no"}, two_lanes(CHIRPS)),
        ("adcbufCfg -1 0 0 0 1", {"lanes": 2}, two_lanes(CHIRPS.swapaxes(2, 3))),
        ("adcCfg 0 1", {}, (np.frombuffer(two_lanes(CHIRPS), "<i2") & 0xFFF).tobytes()),
        ("profileCfg 0 64 7 6 57 0 0 -60 1 32 4000 0 0 30", {}, two_lanes(CHIRPS.conj())),
    ],
    ids=["swapped", "swap overruled", "interleaved", "12 bits", "falling"],
)
def test_a_line_that_changes_the_layout_is_obeyed(tmp_path, line, options, raw):
    (tmp_path / "a.bin").write_bytes(raw)
    (tmp_path / "a.cfg").write_text(CONFIG + line)
    radar = read_radar(tmp_path / "a.bin", options)
    np.testing.assert_allclose(radar.samples[:, 5, :2], 1000 * np.exp(1j * PHASES[:, 0, :, 0]), atol=1)


@pytest.mark.parametrize(
    "line",
    [
        "dfeDataOutputMode 3",
        "adcCfg 2 0",
        "adcbufCfg -1 1 0 1 1",
        "adcbufCfg -1 0 0 0 1",
        "lvdsStreamCfg -1 1 1 0",
        "lvdsStreamCfg -1 0 4 0",
        "chirpCfg 0 0 0 0 0 0 0 1\nchirpCfg 1 1 0 0 5 0 0 1",
    ],
)
def test_a_line_that_cannot_be_obeyed_is_named(tmp_path, line):
    (tmp_path / "a.bin").write_bytes(two_lanes(CHIRPS))
    (tmp_path / "a.cfg").write_text(CONFIG + line)
    with pytest.raises(InputError, match=line.split()[0]):
        read_radar(tmp_path / "a.bin")


@pytest.mark.parametrize(("line", "signs"), [("bpmCfg -1 1 0 1", [1, -1, 1, -1]), ("bpmCfg -1 1 1 0", [-1, 1, -1, 1])])
def test_phase_coded_transmitters_are_told_apart(tmp_path, line, signs):
    (tmp_path / "a.bin").write_bytes(two_lanes(CHIRPS + 2j * CHIRPS * np.array(signs)[:, None, None]))
    (tmp_path / "a.cfg").write_text(CONFIG + line)
    first = 1000 * np.exp(1j * PHASES[:, 0, :, 0])
    np.testing.assert_allclose(read_radar(tmp_path / "a.bin").samples[:, 5], np.hstack([first, 2j * first]), atol=2)


def test_the_image_band_is_no_range(tmp_path):
    (tmp_path / "a.bin").write_bytes(two_lanes(CHIRPS + 3 * CHIRPS.conj()))
    (tmp_path / "a.cfg").write_text(CONFIG + "adcCfg 2 2")
    profile = np.abs(read_radar(tmp_path / "a.bin").samples[0, :, 0])
    assert (len(profile), profile.argmax()) == (16, 5)


def test_settings_that_stream_nothing_are_used_with_a_warning(tmp_path, caplog):
    (tmp_path / "a.bin").write_bytes(two_lanes(CHIRPS))
    (tmp_path / "a.cfg").write_text(CONFIG + "lvdsStreamCfg -1 0 0 0")
    assert read_radar(tmp_path / "a.bin").samples.shape == (10, 32, 4)
    assert "streams no samples" in caplog.text


def test_a_configuration_points_to_its_capture(tmp_path):
    (tmp_path / "a.cfg").write_text(CONFIG)
    with pytest.raises(InputError, match=r"with the option config=a\.cfg"):
        read_radar(tmp_path / "a.cfg")
    (tmp_path / "a.bin").touch()
    with pytest.raises(InputError, match=r"Name a\.bin"):
        read_radar(tmp_path / "a.cfg")


def test_a_capture_in_parts_is_joined_in_the_order_of_their_numbers_and_kept_whole(tmp_path):
    whole = two_lanes(CHIRPS)
    parts = [tmp_path / f"adc_Raw_{number}.bin" for number in range(11)]
    for number, part in enumerate(parts):
        part.write_bytes(whole[number * 951 :][:951])
    (tmp_path / "adc.cfg").write_text(CONFIG)
    (tmp_path / "other_Raw_12.bin").write_bytes(whole)
    (tmp_path / "adc.bin").write_bytes(whole)
    np.testing.assert_array_equal(read_radar(parts[0]).samples, read_radar(tmp_path / "adc.bin").samples)
    assert load_radar_file(parts[0], None).files == (*parts, tmp_path / "adc.cfg")
    with pytest.raises(InputError, match=r"later part.*Name adc_Raw_0\.bin"):
        read_radar(parts[1])
    parts[4].unlink()
    with pytest.raises(InputError, match=r"adc_Raw_4\.bin is missing.*Copy it"):
        read_radar(parts[0])
