import numpy as np
import pytest
from scipy.io import loadmat

from radarval.pipeline import estimate, get_variant
from radarval.pipeline.stages.harmonics import repetition
from radarval.pipeline.stages.ica import Whitener, fast_ica
from radarval.protocols import load_protocol
from radarval.simulation import Person, Physiology, Scatterer, Scene, UwbRadar, bed_scene
from radarval.study import RadarSignal, Windows

SUPINE = load_protocol("bed").scenario("supine").model_copy(update={"duration_s": 90})
STRONG_HARMONICS = (0.25, 0.12, 0.08, 0.05)


def errors(scene, variant):
    table, physiology = estimate(UwbRadar().record(scene), variant), scene.people[0].physiology
    found = {}
    for vital, times_s in (("heart", physiology.beat_times_s(91)), ("breath", physiology.breath_times_s(91))):
        truth = [60 / np.diff(times_s[(times_s >= s) & (times_s <= s + 35)]).mean() for s in table["start_s"]]
        found[vital] = (table[f"{vital}_rate_bpm"] - truth).abs()
    return found


@pytest.mark.parametrize("harmonics", [Physiology().breath_harmonics, STRONG_HARMONICS])
@pytest.mark.parametrize("heart_bpm", range(55, 91, 5))
def test_it_reaches_its_papers_accuracy_on_supine_scenes(heart_bpm, harmonics):
    physiology = Physiology(
        heart_bpm=heart_bpm, breath_bpm=12 + heart_bpm % 7, breath_harmonics=harmonics, seed=heart_bpm
    )
    found = errors(bed_scene(SUPINE, subject=heart_bpm, physiology=physiology), "ica-harmonics")
    assert found["heart"].notna().mean() >= 0.8
    assert found["heart"].mean() <= 1.32
    assert found["breath"].mean(skipna=False) <= 0.65


def test_it_holds_where_a_breathing_harmonic_outweighs_the_hearts_fundamental():
    physiology = Physiology(heart_bpm=79, breath_bpm=15, breath_mm=10, breath_harmonics=STRONG_HARMONICS)
    scene = bed_scene(SUPINE, physiology=physiology)
    assert errors(scene, "fft")["heart"].mean() > 10
    assert errors(scene, "ica-harmonics")["heart"].mean(skipna=False) < 0.5


def test_deep_breaths_on_a_single_scatterer_do_not_split_the_harmonics():
    chest = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1)
    person = Person(physiology=Physiology(heart_bpm=72, breath_mm=11), scatterers=(chest,))
    assert errors(Scene(duration_s=90, people=(person,)), "ica-harmonics")["heart"].mean(skipna=False) < 0.5


def test_peaks_of_noise_give_no_rate_although_two_of_them_always_fit_one():
    radar, variant = UwbRadar().record(Scene(duration_s=300, people=())), get_variant("ica-harmonics")
    windows = Windows.covering(300, window_s=30, step_s=10)
    assert np.isfinite(variant.function(radar, windows, confirm=False, peak_prominence_db=1).heart.bpm).sum() >= 3
    assert np.isnan(variant.function(radar, windows, peak_prominence_db=1).heart.bpm).all()


@pytest.mark.parametrize(("rate_bpm", "repeats"), [(72, True), (144, False), (108, False), (48, False)])
def test_a_beat_repeats_at_its_own_rate_and_not_at_those_that_share_its_harmonics(rate_bpm, repeats):
    beats = sum(np.cos(2 * np.pi * 1.2 * number * np.arange(600) / 20) for number in (2, 3, 4))
    assert repetition(beats, 20, rate_bpm) == pytest.approx(0.97 if repeats else 0, abs=0.02)


def test_a_real_empty_room_has_no_rates_in_short_windows(recordings):
    room = loadmat(recordings / "x4-belt/empty-room.mat")
    radar = RadarSignal(samples=room["Data_Matrix_1"], rate_hz=room["actual_fps"].item(), kind="rf")
    table = estimate(radar, "ica-harmonics", window_s=10, step_s=1)
    assert table["heart_rate_bpm"].isna().tolist() == table["breath_rate_bpm"].isna().tolist() == [True] * 4


@pytest.mark.parametrize("person", ["p03", "p17"])
def test_a_real_persons_resting_takes_agree(recordings, person):
    takes = (np.load(file).astype(float) for file in recordings.glob(f"uwb-people/{person}_rest_*.npy"))
    radars = (RadarSignal(samples=frames, rate_hz=20, kind="rf") for frames in takes)
    rates_bpm = np.array([estimate(radar, "ica-harmonics", window_s=30)["heart_rate_bpm"][0] for radar in radars])
    assert np.isfinite(rates_bpm).sum() >= 2
    assert np.nanmax(rates_bpm) < 1.1 * np.nanmin(rates_bpm)


def test_rounding_does_not_decide_the_components_of_noise():
    for seed in range(10):
        white = Whitener(np.random.default_rng(seed).normal(size=(600, 5))).strongest(5)
        np.testing.assert_allclose(fast_ica(white * (1 + 1e-13)), fast_ica(white), atol=1e-6)


def test_one_channel_gives_the_heart_rate_from_its_harmonics_alone():
    time_s = np.arange(50 * 45) / 50
    overtones_mm = sum(0.05 * np.sin(2 * np.pi * number * 71 / 60 * time_s) for number in (2, 3, 4))
    chest_mm = 3 * np.sin(2 * np.pi * 0.22 * time_s) + overtones_mm + 0.002 * np.random.default_rng(0).normal(size=2250)
    table = estimate(RadarSignal(samples=chest_mm, rate_hz=50, kind="displacement"), "harmonic-peaks")
    np.testing.assert_allclose(table["heart_rate_bpm"], 71, atol=1)
