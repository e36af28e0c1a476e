from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from radarval.base.errors import InputError
from radarval.protocols import Scenario
from radarval.simulation import (
    Changes,
    Episode,
    Physiology,
    UwbRadar,
    bed_scene,
    realistic_physiology,
    record_belt,
    record_ecg,
    seated_scene,
)
from radarval.study import EventTimes

TIME_S = np.arange(120 * 50) / 50


def in_bed(**factors):
    return bed_scene(Scenario(id="night", duration_s=120, factors={"position": "supine", **factors}))


@pytest.mark.parametrize("person", [Physiology(), realistic_physiology(1)])
def test_in_an_apnoea_the_lungs_stay_empty_and_the_belt_shows_no_breath(person):
    person = replace(person, episodes=(Episode("apnoea", 40, 70),))
    breathing_mm, breaths_s = person.breathing_mm(TIME_S), person.breath_times_s(120)
    np.testing.assert_allclose(breathing_mm[2000:3500], 0, atol=1e-9)
    assert np.abs(np.diff(breathing_mm)).max() < 0.15 * person.breath_mm
    np.testing.assert_allclose(
        TIME_S[signal.find_peaks(breathing_mm, height=0.1)[0]], breaths_s[breaths_s > 0], atol=0.02
    )
    belt_n = record_belt(person, (0, 120)).samples
    assert belt_n[800:1400].std() < 0.2 * belt_n[:800].std()


def test_episodes_set_the_rate_and_the_depth_of_breathing():
    person = Physiology(
        breath_bpm=12, episodes=(Episode("breathing", 0, 60, bpm=40), Episode("shallow", 80, share=0.25))
    )
    counts = np.histogram(person.breath_times_s(120), [0, 60, 120])[0]
    assert counts.tolist() == [40, 12]
    assert person.breathing_mm(TIME_S)[4500:].max() == pytest.approx(1.5, rel=0.01)


def test_a_lifelike_chest_moves_the_same_at_any_rate_and_in_a_longer_scene():
    def chest_m(duration_s, rate_hz):
        scene = replace(in_bed(person="realistic", episodes="ectopy apnoea@10-25"), furniture=(), duration_s=duration_s)
        return next(scene.echoes(np.arange(duration_s * rate_hz) / rate_hz))[1]

    np.testing.assert_allclose(chest_m(40, 20), chest_m(300, 100)[:4000:5], rtol=0, atol=1e-12)


def test_a_realistic_beat_is_weaker_and_varies_more_than_a_textbook_one():
    def likeness(person):
        beats_s = person.beat_times_s(119)
        beats = person.heartbeat_mm(TIME_S)[np.round(50 * beats_s[beats_s > 0, None]).astype(int) + np.arange(30)]
        return np.median(np.corrcoef(beats))

    people = [realistic_physiology(seed) for seed in range(8)]
    assert max(person.heart_mm for person in people) < Physiology().heart_mm
    assert np.median([likeness(person) for person in people]) < 0.9 < 0.98 < likeness(Physiology())


def test_a_subject_keeps_their_traits_from_scenario_to_scenario():
    first, again, other = (
        seated_scene(Scenario(id=name), subject=subject, person="realistic").people[0].physiology
        for name, subject in (("a", 1), ("b", 1), ("a", 2))
    )
    assert first.traits == again.traits != other.traits


def test_a_realistic_subject_has_the_hrv_that_is_asked_for():
    for subject in (1, 2, 3):
        scene = seated_scene(Scenario(id="rest"), subject=subject, person="realistic")
        person = Changes(lf_ms2=100, hf_ms2=100).scene_from(scene).people[0].physiology
        assert np.var(1000 * np.diff(person.beat_times_s(600))) == pytest.approx(200, rel=0.1)


def test_given_beats_that_are_ectopic_or_paced_are_wide():
    times_s = np.arange(130.0)
    given = EventTimes(times_s=times_s, ectopic=times_s == 3, paced=times_s == 5)
    beats = Changes(beats=given).scene_from(in_bed()).people[0].physiology.beats(120)
    assert beats.times_s[beats.wide].tolist() == [3, 5]


def test_an_infant_is_fast_and_small():
    infant, adult = (in_bed(person=kind).people[0] for kind in ("infant", "realistic"))
    assert 105 < 60 / np.diff(infant.physiology.beat_times_s(120)).mean() < 170
    assert 28 < 60 / np.diff(infant.physiology.breath_times_s(120)).mean() < 58
    assert infant.scatterers[0].strength < 0.5 * adult.scatterers[0].strength


def test_an_absent_person_leaves_an_empty_bed_and_dead_leads():
    scene = in_bed(episodes="absent@40-80")
    frames, empty = (UwbRadar().record(one).samples for one in (scene, replace(scene, people=())))
    np.testing.assert_allclose(frames[40 * 24 : 80 * 24], empty[40 * 24 : 80 * 24], atol=1e-6)
    assert np.abs(frames - empty)[85 * 24 :].max(axis=1).min() > 0.3
    ecg_mv = record_ecg(scene.people[0].physiology, (0, 120)).samples
    assert np.ptp(ecg_mv[40 * 250 : 80 * 250]) == 0 < np.ptp(ecg_mv[80 * 250 :])


@pytest.mark.parametrize("kind", ["move", "talk"])
def test_moving_and_talking_as_episodes_stay_within_their_spans(kind):
    still, moved = (list(in_bed(**more).echoes(TIME_S))[-1][1] for more in ({}, {"episodes": f"{kind}@20-30"}))
    changed_s = TIME_S[np.abs(moved - still) > 1e-9]
    assert (changed_s[0], changed_s[-1]) == pytest.approx((20, 30), abs=0.1)


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"episodes": "apnoea@130-140"}, "Lengthen the scene"),
        ({"beats": EventTimes(times_s=np.arange(60.0))}, "Give beats for all of it"),
        ({"beats": EventTimes(times_s=np.arange(130.0)), "episodes": "bigeminy"}, "Leave out one"),
        ({"beats": EventTimes(times_s=np.arange(130.0)), "hf_ms2": 0}, "Leave out one"),
    ],
)
def test_changes_that_cannot_all_hold_are_refused(changes, remedy):
    with pytest.raises(InputError, match=remedy):
        Changes(**changes).scene_from(in_bed())
