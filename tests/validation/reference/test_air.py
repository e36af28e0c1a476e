"""Capnograms, airflow and listed breaths."""

from types import SimpleNamespace

import numpy as np
import pytest

from radarval.study import EventTimes, RadarSignal, Waveform
from radarval.validation.reference import apnoeas, reference_events, unusable_stretches
from radarval.validation.reference.apnoea import searched_spans
from radarval.validation.reference.edits import edited
from radarval.validation.sync import fit_clock

TIME_S = np.arange(0, 200, 0.04)
PAUSE = (TIME_S >= 80) & (TIME_S < 100)
NOISE = np.random.default_rng(0).normal(size=len(TIME_S))


def capnogram(breath_s=4.0):
    """Each breath begins with the fall of inspiration."""
    phase_s = TIME_S % breath_s
    return 5 * np.where(phase_s < breath_s / 3, np.exp(-phase_s / 0.08), 1 - np.exp(-(phase_s - breath_s / 3) / 0.1))


def airflow():
    """Breaths of 4 s: in for 1.6 s, and then out, ever more slowly."""
    phase_s = TIME_S % 4
    out_s = phase_s - 1.6
    return np.where(out_s < 0, np.sin(np.pi * phase_s / 1.6), -6.3 * out_s * np.exp(-np.abs(out_s) / 0.4))


def found(samples, role, unit=None, step=1):
    return reference_events(Waveform(samples=samples[::step], rate_hz=25 / step, unit=unit), role)


@pytest.mark.parametrize(("breath_s", "step"), [(1, 1), (4, 1), (4, 12), (15, 1)])
@pytest.mark.parametrize("scale", [0.01, 7.5])
def test_a_capnogram_is_timed_by_its_falls_in_any_unit(breath_s, step, scale):
    events = found(scale * (capnogram(breath_s) + 0.02 * NOISE), "co2", step=step)
    np.testing.assert_allclose(events["time_s"].diff()[2:], breath_s, atol=max(0.1, step / 25))
    np.testing.assert_allclose(events["time_s"].iloc[-1], 199.5 // breath_s * breath_s, atol=max(0.1, step / 25))
    assert events["interval_usable"][1:].all()
    assert apnoeas(events).empty


@pytest.mark.parametrize(
    "line", [0 * NOISE, 0.02 * NOISE, 0.5 + 0.5 * np.sin(7 * TIME_S)], ids=["zero", "hiss", "bumps"]
)
def test_a_capnogram_without_gas_is_an_apnoea(line):
    events = found(np.where((TIME_S >= 80) & (TIME_S < 101), line, capnogram()), "co2")
    np.testing.assert_allclose(apnoeas(events), [[80, 101.4, 21.4]], atol=0.5)


def test_a_plateau_that_lasts_is_an_apnoea_but_a_frozen_one_is_not():
    lasting = np.where(PAUSE, 5, capnogram())
    np.testing.assert_allclose(apnoeas(found(lasting + 0.02 * NOISE, "co2")), [[80, 100, 20]], atol=0.5)
    assert apnoeas(found(lasting, "co2")).empty


def test_a_capnogram_that_is_flat_for_minutes_was_not_searched():
    signal = Waveform(samples=np.where((TIME_S > 32) & (TIME_S < 168), 0, capnogram()), rate_hz=25)
    events = reference_events(signal, "co2")
    assert apnoeas(events).empty
    assert searched_spans(events).lengths_s.sum() < 64
    assert unusable_stretches(signal, "co2", events)["reason"].isin(["flat", "clipped"]).any()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "added",
    [
        3 + TIME_S / 400,
        0.3 * PAUSE * np.sin(2 * np.pi * 4 * TIME_S),
        0.15 * np.sin(7 * TIME_S),
        0.05 * PAUSE * airflow(),
    ],
    ids=["leak", "forced oscillation", "heartbeat", "a twentieth"],
)
def test_airflow_has_the_same_breaths_and_apnoea_whatever_rides_on_it(sign, added):
    events = found(sign * (airflow() * ~PAUSE + added + 0.005 * NOISE), "flow")
    np.testing.assert_allclose(events["time_s"], np.r_[1.6:80:4, 101.6:200:4], atol=0.3)
    np.testing.assert_allclose(apnoeas(events)[["start_s", "end_s"]], [[79.3, 100]], atol=1)


@pytest.mark.parametrize("unit", ["cmH2O", None])
@pytest.mark.parametrize(("left", "listed"), [(0.27, 0), (0.05, 1)])
def test_a_nasal_pressure_is_judged_by_its_flow(unit, left, listed):
    flow = np.sin(np.pi * TIME_S / 2) * np.where(PAUSE, left, 1)
    assert len(apnoeas(found(flow * np.abs(flow) + 0.002 * NOISE, "flow", unit))) == listed


@pytest.mark.parametrize("role", ["co2", "flow"])
@pytest.mark.parametrize(
    "samples",
    [
        NOISE,
        np.convolve(NOISE, np.hanning(40)),
        0 * NOISE,
        np.nan * NOISE,
        NOISE[:20],
        TIME_S,
        1.0 * PAUSE + NOISE / 1e3,
    ],
    ids=["white", "smooth", "flat", "missing", "short", "ramp", "step"],
)
def test_what_is_no_breathing_gives_no_usable_interval(role, samples):
    events = found(samples, role)
    assert not events["interval_usable"].any()
    assert apnoeas(events).empty


def test_a_breath_added_by_hand_splits_a_measured_pause():
    events = found(airflow() * ~PAUSE + 0.005 * NOISE, "flow")
    assert apnoeas(edited(events, [SimpleNamespace(kind="add-beat", time_s=90.0, to_s=None)], "breath")).empty


def test_listed_breaths_are_taken_as_they_are_and_a_long_gap_is_unmarked_time():
    listed = EventTimes(times_s=np.r_[0:41:4, 41, 44:61:4, 90:131:4, 400:441:4])
    events = reference_events(listed, "breaths")
    assert events["usable"].all()
    np.testing.assert_allclose(apnoeas(events), [[62, 88, 26]])
    assert unusable_stretches(listed, "breaths", events).to_numpy().tolist() == [[130, 400, "no breaths found"]]


@pytest.mark.parametrize("role", ["co2", "flow", "breaths"])
def test_the_clock_of_each_is_fitted_to_the_chest(role):
    starts_s = np.cumsum(np.random.default_rng(1).uniform(3, 5.5, 70))
    time_s = np.arange(0, 280, 0.04)
    phase = np.interp(time_s, starts_s - starts_s[0], 2 * np.pi * np.arange(70))
    radar = RadarSignal(kind="displacement", samples=-2 * np.cos(phase), rate_hz=25)
    samples = np.sin(phase) if role == "flow" else 2.5 - 2.5 * np.tanh(6 * np.sin(phase))
    signal = EventTimes(times_s=starts_s - starts_s[0]) if role == "breaths" else Waveform(samples=samples, rate_hz=25)
    assert fit_clock(radar, signal.shifted(7), role).offset_s == pytest.approx(-7, abs=0.15)


@pytest.mark.parametrize(("flat_s", "listed"), [(61, 1), (117, 0)])
def test_a_capnogram_of_exactly_zero_is_an_apnoea_for_a_minute_but_not_for_two(flat_s, listed):
    assert len(apnoeas(found(np.where((TIME_S > 32) & (32 + flat_s > TIME_S), 0, capnogram()), "co2"))) == listed
