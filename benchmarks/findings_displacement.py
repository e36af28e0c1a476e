"""The harmonic-cancelling thesis's findings, on its test signal: 50 s at 100 Hz, with a heart at 60 bpm."""

from collections.abc import Callable

import numpy as np

from radarval.pipeline.chain import back
from radarval.pipeline.chain.flow import Flow
from radarval.pipeline.stages.autocorrelation import sliding_periods
from radarval.simulation.physiology import decaying_pulse
from radarval.study import RadarSignal
from radarval.study.signals import Array

RATE_HZ = 100.0
TIME_S = np.arange(5000) / RATE_HZ
HEART = decaying_pulse(TIME_S % 1)
BREATH_RATES_BPM = (10, 13, 15, 17, 20, 25, 35)
GEOMETRY = RadarSignal(samples=np.zeros(1), rate_hz=RATE_HZ, kind="displacement")


def chest(breath_bpm: float, *, rectified: bool = True) -> Flow:
    breathing = 5 * np.sin(np.pi * breath_bpm / 60 * TIME_S) ** 3
    values = HEART + (np.abs(breathing) if rectified else breathing)
    return Flow(values=values - values.mean(), rate_hz=RATE_HZ, geometry=GEOMETRY)


def separation_db(flow: Flow, *, after_s: float = 6.0) -> float:
    """The heartbeat's power over that of the error."""
    first = round(flow.start_s * RATE_HZ)
    true: Array = (HEART - HEART.mean())[first : first + len(flow.values)]
    kept = slice(round(after_s * RATE_HZ) - first, None)
    return float(10 * np.log10(np.sum(true[kept] ** 2) / np.sum((flow.values - true)[kept] ** 2)))


def separation() -> list[list[object]]:
    """Separation in dB, by breaths a minute"""
    methods = {
        "FIR": back.fir,
        "Canceller, 3 s": lambda flow: back.cancel(flow, cancel_span_s=3),
        "Canceller, 5 s": back.cancel,
        "Canceller, 6 s": lambda flow: back.cancel(flow, cancel_span_s=6),
        "Closed form, 5 s": back.cancel_linear,
    }
    rows = [
        [name, *(separation_db(method(chest(bpm))) for bpm in BREATH_RATES_BPM)] for name, method in methods.items()
    ]
    printed = [separation_db(back.fir(chest(bpm, rectified=False))) for bpm in BREATH_RATES_BPM]
    return [["Method", *BREATH_RATES_BPM], *rows, ["FIR, sine not rectified", *printed]]


def autocorrelation_span() -> list[list[object]]:
    """RMS error of `acf` in bpm on the bare heartbeat, by its span in seconds"""
    spans_s = (3, 4, 5, 6, 7, 8, 10)

    def error_bpm(span_s: int, unbiased: bool, rounding: Callable[[Array], Array]) -> str:
        lags = sliding_periods(HEART, span=100 * span_s, hop=7, guess=100, step=10, taper=True, unbiased=unbiased)
        return f"{np.sqrt(np.mean((6000 / rounding(lags) - 60) ** 2)):.2f}"

    rows: list[list[object]] = [["Autocorrelation", *spans_s]]
    for lag, rounding in (("whole lags", np.round), ("refined lags", np.asarray)):
        for name, unbiased in (("Unbiased", True), ("Biased", False)):
            rows.append([f"{name}, {lag}", *(error_bpm(span_s, unbiased, rounding) for span_s in spans_s)])
    return rows


ALL = (separation, autocorrelation_span)
