"""The variants on one core against their baselines, by processor time."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import baselines_loops
import baselines_uwb
import numpy as np
from speed_rows import Row
from threadpoolctl import threadpool_limits

from radarval.pipeline import get_variant
from radarval.protocols import load_protocol
from radarval.simulation import CwRadar, UwbRadar, bed_scene, record_ecg
from radarval.study import RadarSignal, Windows

MATCH_BPM = 1e-3
_REPEATS, _ENOUGH_S = 9, 3.0


def _scene(duration_s: float):
    return replace(bed_scene(load_protocol("bed").scenarios[0]), duration_s=duration_s)


def _uwb(duration_s: float) -> RadarSignal:
    return UwbRadar().record(_scene(duration_s))


def _array(duration_s: float) -> RadarSignal:
    return CwRadar(receivers=4, rate_hz=50.0).record(_scene(duration_s))


def _displacement(duration_s: float) -> RadarSignal:
    """With the sharp beat that the RLS detector was made for."""
    time_s = np.arange(round(100 * duration_s)) / 100
    breathing_mm = 3 * np.sin(2 * np.pi * 0.25 * time_s) + 0.5 * np.sin(2 * np.pi * 0.5 * time_s + 1)
    noise_mm = 0.001 * np.random.default_rng(0).standard_normal(len(time_s))
    return RadarSignal(
        samples=breathing_mm + 0.3 * np.exp(-(time_s % 0.87) / 0.2) + noise_mm, rate_hz=100.0, kind="displacement"
    )


# By variant: its signal, the seconds of it, its baseline, and what that is made from.
CASES = {
    "ica-harmonics": (_uwb, 180, baselines_uwb.ica_harmonics, "scikit-learn and SciPy"),
    "kpca": (_uwb, 180, baselines_uwb.kpca, "scikit-learn and SciPy"),
    "fir-rls": (_displacement, 180, baselines_loops.fir_rls, "a NumPy loop"),
    "anc-rls": (_array, 180, baselines_loops.anc_rls, "a NumPy loop"),
    "cancel-acf": (_displacement, 60, baselines_loops.cancel_acf, "a NumPy loop"),
}


def largest_difference_bpm(name: str, radar: RadarSignal) -> float:
    """Between a variant and its baseline. Infinite if they give rates for different windows, or hardly any."""
    windows = Windows.covering(radar.duration_s)
    found = get_variant(name)(radar, windows)
    ours = np.array([rates.bpm for rates in (found.heart, found.breath) if rates])
    with warnings.catch_warnings(action="ignore"):  # FastICA warns when it meets its limit of iterations.
        plain = CASES[name][2](radar, windows)
    if (np.isnan(ours) != np.isnan(plain)).any() or np.isnan(ours[0]).mean() > 0.5:
        return np.inf
    return float(np.nanmax(np.abs(ours - plain)))


def _least_times_s(*works: Callable[[], object]) -> list[float]:
    """Taking turns, so that all meet the same conditions. The first turn, which loads code, is never the least."""
    turns: list[list[float]] = []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        while len(turns) < 3 or (len(turns) < _REPEATS and np.sum(turns[1:]) < _ENOUGH_S):
            turns.append([])
            for work in works:
                began_s = time.process_time()
                work()
                turns[-1].append(time.process_time() - began_s)
    return np.min(turns, axis=0).tolist()


def _run(name: str, radar: RadarSignal) -> None:
    get_variant(name)(replace(radar), Windows.covering(radar.duration_s))  # A new signal has no stages remembered.


def against_baseline(name: str) -> list[Row]:
    make, duration_s, baseline, made_from = CASES[name]
    radar = make(duration_s)
    with threadpool_limits(1):
        difference_bpm = largest_difference_bpm(name, radar)
    ours_s, plain_s = _least_times_s(partial(_run, name, radar), partial(baseline, radar, Windows.covering(duration_s)))
    return [
        Row(
            f"`{name}` on {duration_s} s, against {made_from}",
            f"{1000 * ours_s:.0f} ms against {1000 * plain_s:.0f} ms; rates within {difference_bpm:.0e} bpm",
            f"{plain_s / ours_s:.1f} x as fast",
            f"at least 5 x, within {MATCH_BPM:g} bpm",
            plain_s >= 5 * ours_s and difference_bpm <= MATCH_BPM,
        )
    ]


def consensus_against_neurokit() -> list[Row]:
    duration_s, ecg_hz = 600, 500
    scene = _scene(duration_s)
    radar = CwRadar(receivers=1, rate_hz=50.0).record(scene)
    ecg = record_ecg(scene.people[0].physiology, (0, duration_s), rate_hz=ecg_hz)
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        ours_s, theirs_s = _least_times_s(
            partial(_run, "consensus", radar), partial(neurokit2.ecg_process, np.array(ecg.samples), ecg_hz)
        )
    return [
        Row(
            f"`consensus` on {duration_s} s of one channel at 50 Hz, against `ecg_process` on an ECG at {ecg_hz} Hz",
            f"{ours_s:.2f} s against {theirs_s:.2f} s",
            f"{theirs_s / ours_s:.1f} x as fast",
            "at least 10 x",
            theirs_s >= 10 * ours_s,
        )
    ]
