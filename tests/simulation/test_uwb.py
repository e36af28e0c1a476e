import numpy as np
import pytest

from radarval.ingest import read_radar
from radarval.protocols import load_protocol
from radarval.simulation import (
    Changes,
    Person,
    Physiology,
    Scatterer,
    Scene,
    UwbRadar,
    bed_scene,
    record_belt,
    record_ecg,
    write_bed_study,
)

BED = load_protocol("bed")


def test_the_phase_turns_by_4_pi_a_wavelength_at_the_chests_range():
    chest = Scatterer(range_m=1.5, strength=1, breath_share=1)
    scene = Scene(duration_s=20, people=(Person(physiology=Physiology(breath_mm=8), scatterers=(chest,)),))
    radar = UwbRadar(snr_db=90).record(scene)
    strongest = np.abs(radar.samples[0, :, 0]).argmax()
    assert radar.range_start_m + strongest * radar.range_step_m == pytest.approx(1.5, abs=0.03)
    assert np.ptp(np.unwrap(np.angle(radar.samples[:, strongest, 0]))) == pytest.approx(4 * np.pi * 8 / 41.12, rel=0.01)


def test_beats_and_breaths_keep_the_stated_rates():
    person = Physiology(heart_bpm=75, breath_bpm=12)
    assert 60 / np.diff(person.beat_times_s(900)).mean() == pytest.approx(75, abs=0.1)
    assert 60 / np.diff(person.breath_times_s(900)).mean() == pytest.approx(12, abs=0.05)


def test_visitors_appear_in_the_twelve_visitor_scenarios():
    assert sorted(len(bed_scene(scenario).people) for scenario in BED.scenarios) == [1] * 10 + [2] * 12


def test_the_written_files_hold_the_seeded_scene(tmp_path):
    write_bed_study(tmp_path, subjects=1, scenarios=["prone"], seed=3)
    read = read_radar(next(tmp_path.rglob("xethru_baseband_iq_*.dat")), {"rate_hz": 24})
    np.testing.assert_array_equal(read.samples, UwbRadar().record(bed_scene(BED.scenario("prone"), seed=3)).samples)
    assert bed_scene(BED.scenario("prone"), seed=4) != bed_scene(BED.scenario("prone"), seed=3)


def test_a_textbook_scene_has_the_samples_that_it_had_in_the_first_release():
    changes = Changes(duration_s=20, movements_s=((3, 6),), breath_holds_s=((8, 12),))
    scene = changes.scene_from(bed_scene(BED.scenario("prone"), seed=3))
    person, echo = scene.people[0].physiology, UwbRadar().record(scene).samples[[100, -1], 12, 0]
    references = (record(person, (0, 20)).samples[-1] for record in (record_ecg, record_belt))
    found = [*echo.real, *echo.imag, *references, person.beat_times_s(20)[-1]]
    assert found == pytest.approx([0.541924, 0.830233, -0.562883, 0.13966, 0.009456, 8.842296, 19.537599], abs=2e-6)
