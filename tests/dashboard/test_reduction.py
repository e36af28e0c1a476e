import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm

from radarval.dashboard.serving.launch import Launch
from radarval.dashboard.serving.review import Review
from radarval.dashboard.viewer import reduction
from radarval.dashboard.viewer.take import Take
from radarval.study import RadarSignal, Waveform
from radarval.validation import validate

CARRIER_HZ = 7.29e9


def radar_of(duration_s, **geometry):
    """A chest in bin 3 of 8, before a strong echo that stands still."""
    turn = np.exp(4j * np.pi * chest_mm(duration_s) / (299_792_458e3 / CARRIER_HZ))
    samples = np.full((len(turn), 8), 5 + 2j)
    samples[:, 3] += turn
    return RadarSignal(samples=samples, rate_hz=20, kind="baseband", **geometry)


def test_a_long_waveform_keeps_its_one_spike_and_its_gap():
    samples = np.zeros(2_000_000)
    samples[1_234_567], samples[:100_000] = 9, np.nan
    points = reduction.waveform_points(Waveform(samples=samples, rate_hz=250, start_s=-10), (0, 8000))
    assert len(points) <= 2000
    assert points["value"].max() == 9
    assert points["time_s"][points["value"].idxmax()] == pytest.approx(1_234_567 / 250 - 10, abs=8)
    assert points.loc[points["time_s"] < 380, "value"].isna().all()


def test_a_span_outside_the_waveform_is_empty():
    assert reduction.waveform_points(Waveform(samples=np.ones(500), rate_hz=250, start_s=50), (0, 35)).empty


@pytest.mark.parametrize("duration_s", [60, 3600])
def test_displacement_is_in_millimetres_only_where_the_carrier_is_known(duration_s):
    points, unit = reduction.motion(radar_of(duration_s, carrier_hz=CARRIER_HZ), (0, duration_s), [])
    assert unit == "about mm"
    assert points["value"].abs().median() > 1.5
    assert np.ptp(points["value"]) == pytest.approx(np.ptp(chest_mm()), rel=0.25 if duration_s > 600 else 0.01)
    assert reduction.motion(radar_of(60), (0, 60), [3]).unit == "arbitrary units"


@pytest.mark.parametrize("duration_s", [60, 3600])
def test_the_range_picture_shows_what_moves_and_not_what_is_strong(duration_s):
    level_db = reduction.movement_db(radar_of(duration_s), (0, duration_s))
    assert len(level_db) <= 1000
    assert set(level_db.argmax(axis=1)) == {3}
    assert np.delete(level_db, 3, axis=1).max() < -60


def test_the_displacement_is_the_chests_though_a_hand_at_the_radar_moves_more_for_a_moment():
    samples = radar_of(60).samples.copy()
    samples[:200, 0, 0] += 10 * np.exp(1j * np.arange(200))
    assert reduction.echo(RadarSignal(samples=samples, rate_hz=20, kind="baseband"), (0, 60), [])[1] == 3


def test_lost_frames_are_gaps_in_the_picture_and_the_displacement():
    samples = radar_of(40).samples.copy()
    samples[200:400] = np.nan
    radar = RadarSignal(samples=samples, rate_hz=20, kind="baseband")
    lost = np.isnan(samples[:, 0, 0])
    assert (np.isnan(reduction.movement_db(radar, (0, 40))).all(axis=1) == lost).all()
    assert (np.isnan(reduction.displacement(radar, (0, 40), [])[0]) == lost).all()
    assert np.isnan(reduction.displacement(radar, (11, 19), [])[0]).all()


def test_a_reference_is_drawn_on_its_corrected_clock(study):
    recording = add_take(study)
    study.correct_clock(recording, "beats", offset_s=1.5, drift_ppm=1000, reason="a tap")
    take = Take(Review(validate(study), Launch(folder=study.path)), recording)
    expected_s = pd.Series(study.load_reference(recording, "beats").times_s * 1.001 + 1.5)
    np.testing.assert_allclose(take.reference("beats").times_s, expected_s)
    np.testing.assert_allclose(take.events("heart")["time_s"], expected_s)
