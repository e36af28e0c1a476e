import shutil
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm, csv_of, radarval

from radarval.ingest import follow_radar, read_radar
from radarval.pipeline.streaming import live_rates
from radarval.simulation.files import write_xethru
from radarval.study import RadarSignal

RATE_HZ = 20
CHEST_MM = np.concatenate([chest_mm(100, heart_bpm=60), chest_mm(120, heart_bpm=84, breath_bpm=12)])
COMPARED = ["start_s", "end_s", "heart_rate_bpm", "breath_rate_bpm", "heart_quality", "breath_quality"]


def xethru_file(folder):
    noise = np.random.default_rng(0).normal(scale=1e-4, size=(2, len(CHEST_MM), 16))
    frames = 1 + noise[0] + 1j * noise[1]
    frames[:, 10] += np.exp(4j * np.pi * CHEST_MM / 41.1)
    frames[3000:3004] = np.nan
    radar = RadarSignal(samples=frames, rate_hz=RATE_HZ, kind="baseband")
    radar = replace(radar, carrier_hz=7.29e9, range_start_m=0.5, range_step_m=0.05)
    return write_xethru(folder, radar, datetime(2024, 1, 31)), {"rate_hz": RATE_HZ}


def text_file(folder, encoding="utf-8"):
    rows = "".join(f"{n / RATE_HZ:.2f};{value:.5f}\r\n".replace(".", ",") for n, value in enumerate(CHEST_MM))
    (folder / "radar.csv").write_bytes(f"Bed 3\r\n\r\ntime_s;chest_mm\r\n{rows}".encode(encoding))
    return folder / "radar.csv", {}


def bare_file(folder):
    np.savetxt(folder / "radar.txt", CHEST_MM, fmt="%.5f")
    return folder / "radar.txt", {"rate_hz": RATE_HZ}


def writer(path, pieces=23):
    """The file grows by a piece, which ends in the middle of a record, whenever the follower waits."""
    whole = path.read_bytes()
    ends = iter([7, *(len(whole) * n // pieces + 1 for n in range(1, pieces + 1))])
    path.write_bytes(b"")

    def write_more(_):
        if end := next(ends, None):
            path.write_bytes(whole[:end])

    return write_more


@pytest.mark.parametrize(
    ("write", "variant"),
    [
        (xethru_file, None),
        (xethru_file, "ica-harmonics"),
        (text_file, None),
        (bare_file, "modcov"),
        (lambda folder: text_file(folder, "utf-16"), "fft"),
    ],
)
def test_a_growing_file_gives_the_numbers_of_the_finished_one(tmp_path, write, variant):
    path, options = write(tmp_path)
    grow = writer(path, pieces=4 if variant == "ica-harmonics" else 23)
    live = pd.DataFrame(live_rates(path, options, variant=variant, idle_s=1, sleep=grow))
    assert live["end_s"].tolist() == list(range(5, 225, 5))
    live = live[live["start_s"] >= 0].reset_index(drop=True)
    pairs = [part for key, value in options.items() for part in ("--opt", f"{key}={value}")]
    finished = csv_of("estimate", path, "--variant", live["variant"][0], *pairs)
    np.testing.assert_allclose(live[COMPARED], finished[COMPARED], atol=0.006)
    np.testing.assert_allclose(live["breath_rate_bpm"].iloc[[0, -1]], [15, 12], atol=0.5)


@pytest.mark.parametrize("write", [xethru_file, text_file])
def test_only_the_end_of_a_long_file_is_read_again(tmp_path, write):
    path, options = write(tmp_path)
    stretches = list(follow_radar(path, options, history_s=10, idle_s=1, sleep=writer(path)))
    assert (len(stretches), stretches[-1].end_s) == (24, 220)
    assert max(stretch.radar.duration_s for stretch in stretches) < 45


def test_the_range_and_lost_frames_show(tmp_path):
    path, _ = xethru_file(tmp_path)
    shown = csv_of("monitor", path, "--opt", "rate_hz=20", "--idle", 0, "--variant", "fft")
    np.testing.assert_allclose(shown["range_m"], 1.0)
    assert shown.loc[shown["lost_s"] > 0, "end_s"].tolist() == list(range(155, 190, 5))
    assert csv_of("monitor", path, "--opt", "rate_hz=20", "--idle", 0, "--latest")["end_s"].tolist() == [220]


def test_a_recording_that_goes_on_in_a_second_file_is_followed(tmp_path):
    path, options = xethru_file(tmp_path)
    whole = path.read_bytes()
    path.write_bytes(whole[: 1000 * (24 + 8 * 16)])
    stretches = follow_radar(tmp_path, options, idle_s=0.5, sleep=lambda _: None)
    assert next(stretches).end_s == 50
    path.with_name(path.name.replace("000000", "000050")).write_bytes(whole[1000 * (24 + 8 * 16) :])
    assert [stretch.end_s for stretch in stretches] == [220, 220]


def test_what_cannot_be_monitored_is_refused_by_name(tmp_path):
    path, _ = bare_file(tmp_path)
    assert f"{path} gives neither a sampling rate" in radarval("monitor", path, "--idle", 0, exit_code=2).stderr
    assert "does not exist" in radarval("monitor", tmp_path / "nothing.dat", exit_code=2).stderr
    offline = radarval("monitor", path, "--opt", "rate_hz=20", "--idle", 0, "--variant", "pca", exit_code=2)
    assert "Choose from" in offline.stderr


def test_a_real_xethru_recording_gives_the_numbers_of_estimate(recordings, tmp_path):
    (real,) = (recordings / "x4-native").glob("*.dat")
    path = shutil.copyfile(real, tmp_path / real.name)
    finished = csv_of("estimate", path, "--variant", "consensus-live", "--opt", "rate_hz=17.03")
    live = pd.DataFrame(live_rates(path, {"rate_hz": 17.03}, idle_s=1, sleep=writer(path))).query("start_s >= 0")
    assert finished["breath_rate_bpm"].notna().any()
    np.testing.assert_allclose(live[COMPARED], finished[COMPARED], atol=0.006)


def jittery_file(folder):
    """A radar a little slower than 20 Hz that loses frames, stamped on arrival by a clock that ticks at 64 Hz."""
    sent_s = np.arange(len(CHEST_MM)) / 19.9993
    arrived_s = np.ceil(64 * (sent_s + np.random.default_rng(1).uniform(0, 0.025, len(sent_s)))) / 64
    table = pd.DataFrame({"timestamp": 1.7e9 + arrived_s, "chest_mm": CHEST_MM})
    table.drop([699, 1500, 1501, 3090]).to_csv(folder / "radar.csv", index=False)
    return folder / "radar.csv"


def test_jittery_frames_take_the_places_that_they_have_in_the_finished_file(tmp_path):
    path = jittery_file(tmp_path)
    finished = read_radar(path)
    stretches = list(follow_radar(path, history_s=10, idle_s=1, sleep=writer(path)))
    assert finished.lost.sum() == 4
    assert stretches[-1].first_frame > 3500
    assert stretches[-1].radar.rate_hz == finished.rate_hz
    for stretch in stretches[3:]:
        settled = stretch.radar.samples[: round(RATE_HZ * (stretch.radar.duration_s - stretch.unsettled_s))]
        np.testing.assert_array_equal(settled, finished.samples[stretch.first_frame :][: len(settled)])


@pytest.mark.parametrize(("pieces", "within"), [(1, 0.006), (23, 0.02)], ids=["finished", "growing"])
def test_jittery_stamps_give_the_numbers_of_estimate(tmp_path, pieces, within):
    path = jittery_file(tmp_path)
    live = pd.DataFrame(live_rates(path, idle_s=1, sleep=writer(path, pieces))).query("start_s >= 0")
    finished = csv_of("estimate", path, "--variant", "consensus-live")
    np.testing.assert_allclose(live[COMPARED], finished[COMPARED], atol=within)


def test_a_rate_too_low_for_the_usual_variant_is_said(tmp_path, caplog):
    path, _ = bare_file(tmp_path)
    assert next(live_rates(path, {"rate_hz": 8}, idle_s=0)).variant == "fft"
    assert "so the less accurate fft is used" in caplog.text
