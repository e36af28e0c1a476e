"""The plots of one window: a variant's signals and spectra, the I/Q plane, and the clock's fit."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...pipeline.stages.demodulation import turning_centre
from ...pipeline.stages.spectra import periodogram
from ...pipeline.tracing import Explanation, SpectrumTrace, Trace
from ...study import Correction, Vital
from ...study.signals import Array
from ...validation.figures.style import GREY
from ...validation.sync import ClockFit
from ...validation.wording import VITAL_NAME
from ..widgets.charts import Spec
from . import reduction
from .panels import ALARM, INK, Panel
from .reduction import Span

_FLOOR_DB = -60.0
_HIGHEST_PER_MIN = {"heart": 180.0, "breath": 60.0}
_MOST_POINTS = 1500
_OTHERS_WORD = {"heart": "breath", "breath": "heart"}  # In the name of a signal or a spectrum of the other vital sign.
TRUE_RATE = "#009E73"


class Rates(NamedTuple):
    """Per minute, and NaN where unknown. `estimate` is the variant's, for the vital sign under review."""

    heart: float
    breath: float
    breath_is_reference: bool
    estimate: float


def signal_panels(explanation: Explanation, window_s: Span, variant: str, colour: str) -> list[Panel]:
    panels = []
    for name, trace in _real_signals(explanation).items():
        panels.append(Panel(f"{variant}: {name}", window_s, "arbitrary units", height=80))
        scaled = trace.values / (np.max(np.abs(trace.values), initial=0, where=np.isfinite(trace.values)) or 1)
        panels[-1].line(reduction.envelope(scaled, trace.rate_hz, window_s[0] + trace.start_s), colour)
    return panels


def spectra_of(
    explanation: Explanation, variant: str, displacement: Trace, vital: Vital = "heart"
) -> dict[str, SpectrumTrace]:
    """By title. A variant with none for this vital sign gets that of its last signal, or else of the displacement."""
    other = _OTHERS_WORD[vital]
    if own := {name: spectrum for name, spectrum in explanation.spectra.items() if other not in name}:
        return {f"{variant}: spectrum ({name})": spectrum for name, spectrum in own.items()}
    signals = [(name, trace) for name, trace in _real_signals(explanation).items() if other not in name]
    name, trace = [("displacement", displacement), *signals][-1]
    if np.isfinite(trace.values).sum() < 8:
        return {}
    return {f"Spectrum of the {name}": SpectrumTrace(*periodogram(np.nan_to_num(trace.values), trace.rate_hz))}


def spectrum_panel(title: str, spectrum: SpectrumTrace, rates: Rates, colour: str, vital: Vital = "heart") -> Panel:
    true_rate = rates.heart if vital == "heart" else rates.breath if rates.breath_is_reference else np.nan
    highest = max([_HIGHEST_PER_MIN[vital], *(1.1 * rate for rate in (true_rate, rates.estimate) if np.isfinite(rate))])
    has_harmonics = vital == "heart" and bool(np.isfinite(rates.breath))
    per_min = 60 * np.asarray(spectrum.frequency_hz)
    kept = (per_min > 0) & (per_min <= highest)
    power = np.nan_to_num(np.abs(spectrum.power[kept]))
    level_db = np.maximum(10 * np.log10(power / (power.max(initial=0) or 1) + 1e-30), _FLOOR_DB)
    whose = "reference" if rates.breath_is_reference else "radar's own"
    notes = [f"Dashed: multiples of the {whose} breathing rate"] * has_harmonics
    scale = {"domain": [_FLOOR_DB, 15], "nice": False}
    panel = Panel(title, (0, highest), "Power (dB)", notes, "Rate (per minute)", scale, height=200)
    if has_harmonics:
        multiples = range(1, 1 + min(12, int(highest / rates.breath)))
        harmonics = [(k * rates.breath, f"{k}\u00d7") for k in multiples]
        panel.rules(pd.DataFrame(harmonics, columns=["at", "label"]), GREY, dash=(3, 3), row=2)
    panel.line(pd.DataFrame({"time_s": per_min[kept], "value": level_db}), colour, 1.6)
    marks = (
        (true_rate, f"true {VITAL_NAME[vital].lower()}", TRUE_RATE, ()),
        (rates.estimate, "estimate", ALARM, (7, 2)),
    )
    for row, (rate, label, ink, dash) in enumerate(marks):
        panel.rules(pd.DataFrame({"at": [rate], "label": [f"{label} {rate:.1f}"]}), ink, dash=dash, row=row)
    return panel


def iq_spec(echo: Array, title: str, labels: list[str]) -> Spec | None:
    """On equal scales, so that an arc looks round. None for a signal without a phase."""
    points = echo[np.isfinite(echo)]
    if not np.iscomplexobj(points) or len(points) < 3 or not points.std():
        return None
    points = points / np.abs(points).max()
    centre = turning_centre(points)
    if centre is not None and abs(centre - points.mean()) > 10 * points.std():
        centre = None
    reach = np.append(points, [] if centre is None else [centre])
    half = 0.55 * max(np.ptp(reach.real), np.ptp(reach.imag))
    x, y = (float(part.min() + part.max()) / 2 for part in (reach.real, reach.imag))
    scale = {"domain": [y - half, y + half], "nice": False, "zero": False}
    notes = ["No arc's centre is near" if centre is None else "+ is the centre"]
    panel = Panel(title, (x - half, x + half), "Q (relative)", notes, "I (relative)", scale, height=230)
    points = points[:: 1 + len(points) // _MOST_POINTS]
    dots = {"type": "circle", "size": 10, "color": INK, "opacity": 0.5, "aria": False}
    panel.add(pd.DataFrame({"i": points.real, "q": points.imag}), dots, x="i", y="q")
    if centre is not None:
        cross = {"type": "point", "shape": "cross", "filled": True, "size": 90, "color": ALARM, "opacity": 1}
        panel.add(pd.DataFrame({"i": [centre.real], "q": [centre.imag]}), cross, x="i", y="q")
    return panel.spec(labels, narrow=True) | {"width": panel.height}


def clock_panel(fit: ClockFit, applied: Correction | None, duration_s: float) -> Panel:
    """How much later the radar sees each stretch of the stored reference, against the shift that is in force."""
    notes = ["Dots: each stretch. Blue: the fit. Grey: the clock in force"]
    panel = Panel("Clock fit", (0, duration_s), "Lag (s)", notes, height=230)
    ends_s = np.array([0, duration_s])
    shift_s = applied.on_radar_clock(ends_s) - ends_s if applied else np.zeros(2)
    panel.line(pd.DataFrame({"time_s": ends_s, "value": shift_s}), GREY, 3)
    panel.reach_around(fit.lags["fitted_s"], 0.05)
    lags = fit.lags.iloc[:: 1 + len(fit.lags) // _MOST_POINTS]
    panel.line(lags.rename(columns={"fitted_s": "value"}), "#0072B2", 1.5)
    faint = {"condition": {"test": "datum.used", "value": 0.9}, "value": 0.25}
    dots = lags[["time_s", "lag_s", "used"]].dropna()
    panel.add(dots, {"type": "circle", "size": 30, "color": INK}, x="time_s", y="lag_s", opacity=faint)
    return panel


def _real_signals(explanation: Explanation) -> dict[str, Trace]:
    """Complex ones belong in the I/Q plane."""
    signals = explanation.signals.items()
    return {name: trace for name, trace in signals if trace.values.ndim == 1 and not np.iscomplexobj(trace.values)}
