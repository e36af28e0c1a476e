import numpy as np
import pytest

from radarval.pipeline import estimate
from radarval.protocols import load_protocol
from radarval.simulation import Person, Physiology, Scatterer, Scene, UwbRadar, bed_scene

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
