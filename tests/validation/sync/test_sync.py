from dataclasses import replace

import numpy as np
import pytest
from builders import add_take

from radarval.ingest import ingest_recording
from radarval.simulation import CwRadar, Person, Physiology, Scatterer, Scene, UwbRadar
from radarval.simulation.contact import Clock, record_belt, record_ecg
from radarval.study import EventTimes, InputError
from radarval.validation import sync_study
from radarval.validation.sync import fit_clock, fit_recording_clock, sync_by_events
from radarval.validation.sync.marked import clock_from_events

PERSON = Physiology(heart_bpm=71, breath_bpm=14, seed=3)
CHEST = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1)


def seen_by(radar, person=PERSON, duration_s=300):
    return radar.record(
        Scene(duration_s=duration_s, people=(Person(physiology=person, scatterers=(CHEST,), sway_mm=0.1),))
    )


def beats_by(clock, person=PERSON, duration_s=300):
    times_s = person.beat_times_s(duration_s + 40) * (1 + clock.drift_ppm / 1e6) + clock.offset_s
    return EventTimes(times_s=times_s).between(0, duration_s)


def worst_error_s(fit, clock, duration_s=300):
    ends_s = np.array([0, duration_s])
    return np.abs(ends_s * (1 + fit.drift_ppm / 1e6) + fit.offset_s - clock.radar_time_s(ends_s)).max()


@pytest.mark.parametrize(
    ("radar", "clock"),
    [
        (CwRadar(), Clock(offset_s=30, drift_ppm=-1000)),
        (UwbRadar(), Clock(offset_s=-30, drift_ppm=1000)),
        (UwbRadar(kind="rf", range_start_m=0.7, range_end_m=1.3), Clock(offset_s=0.4)),
    ],
)
def test_offset_and_drift_are_recovered_to_20_ms_from_beats_and_from_breathing(radar, clock):
    signal = seen_by(radar)
    for role, record in (("ecg", record_ecg), ("belt", record_belt)):
        fit = fit_clock(signal, record(PERSON, (0, 300), clock=clock), role)
        assert fit.refusal == ""
        assert worst_error_s(fit, clock) < 0.02
        assert (fit.lags["lag_s"] - fit.lags["fitted_s"]).abs().median() < 0.02


def test_a_long_recording_with_lost_frames_is_followed_to_its_end():
    radar, clock = seen_by(CwRadar(), duration_s=1500), Clock(offset_s=-12, drift_ppm=900)
    samples = radar.samples.copy()
    samples[40_000:41_000] = np.nan
    fit = fit_clock(replace(radar, samples=samples), beats_by(clock, duration_s=1500), "beats")
    assert worst_error_s(fit, clock, 1500) < 0.02


def test_the_stated_delay_moves_the_offset_and_nothing_else():
    radar, beats = seen_by(CwRadar()), beats_by(Clock(offset_s=3))
    usual, later = fit_clock(radar, beats, "beats"), fit_clock(radar, beats, "beats", delay_s=0.25)
    assert (later.offset_s, later.drift_ppm) == pytest.approx((usual.offset_s - 0.15, usual.drift_ppm), abs=1e-3)


METRONOME = replace(PERSON, lf_ms2=0, hf_ms2=0, breath_variability=0)
STRANGER = replace(PERSON, heart_bpm=74, breath_bpm=16, seed=9)


@pytest.mark.parametrize(
    ("seen", "wearer"), [(PERSON, STRANGER), (METRONOME, METRONOME)], ids=["stranger", "metronome"]
)
def test_the_fit_refuses_when_no_one_offset_stands_out(seen, wearer):
    radar = seen_by(CwRadar(), seen)
    for role, reference in (("beats", beats_by(Clock(), wearer)), ("belt", record_belt(wearer, (0, 300)))):
        fit = fit_clock(radar, reference, role)
        assert "clearly better" in fit.refusal
        assert np.isnan(fit.offset_s)


@pytest.mark.parametrize("filling", [0, np.nan])
def test_a_dead_radar_is_refused(filling):
    radar = seen_by(CwRadar(), duration_s=100)
    assert fit_clock(replace(radar, samples=radar.samples * filling), beats_by(Clock()), "beats").refusal


def test_a_clock_that_jumps_is_refused():
    times_s = beats_by(Clock(), duration_s=600).times_s
    jumped = EventTimes(times_s=times_s + 0.35 * (times_s > 400))
    assert fit_clock(seen_by(CwRadar(), duration_s=600), jumped, "beats").refusal


def test_marked_events_give_a_drift_only_when_far_apart():
    assert clock_from_events([(10, 12), (20, 22.1)]) == (2.05, 0)
    assert clock_from_events([(0, 2), (1000, 1002.5)]) == (2, 500)
    with pytest.raises(InputError, match="disagree"):
        clock_from_events([(0, 2), (100, 109), (200, 202)])


@pytest.mark.parametrize("folder", ["p1", "p2", "p3", "p4", "p5", "blocked"])
def test_real_clocks_drift_by_300_to_900_ppm_and_a_blocked_radar_is_refused(study, recordings, folder):
    files = {role: recordings / f"fmcw-ecg/{folder}/{role}.csv" for role in ("radar", "ecg")}
    options = {"channel": "unwrapPhasePeak_mm"}
    recording = ingest_recording(study, subject="s", scenario="a", radar_options=options, **files).recording
    fit = fit_recording_clock(study, recording, "ecg")
    assert bool(fit.refusal) == (folder == "blocked")
    assert fit.refusal or (300 <= fit.drift_ppm <= 900 and -0.2 <= fit.offset_s <= 1.4)


def test_a_whole_study_keeps_a_clock_from_events_and_a_named_recording_does_not(study):
    marked, other = add_take(study, "a"), add_take(study, "b")
    sync_by_events(study, marked, "beats", [(0, 7)])
    kept, tried = sync_study(study)
    assert (kept.recording, kept.kept.method, kept.fit) == (marked.id, "events", None)
    assert (tried.recording, tried.role, tried.kept) == (other.id, "beats", None)
    assert tried.fit.refusal
    [named] = sync_study(study, marked, dry_run=True)
    assert (named.kept, named.fit.refusal) == (None, tried.fit.refusal)
    with pytest.raises(InputError, match="has no ppg to fit"):
        sync_study(study, role="ppg")
