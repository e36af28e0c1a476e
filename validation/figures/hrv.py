"""Heart-rate variability of the radar over the reference's, in one recording."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ..hrv.spectra import BANDS_HZ
from ..scoring.beat_results import hrv_trends, recording_hrv
from ..scoring.results import Validation
from ..tables.times import times_of_day
from ..wording import HRV_NAME, SPECTRUM_NAME, number
from .style import GREY, MOST_POINTS, Figure, by_variant, thinned, time_axis, titled

_TREND_MEASURES = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "welch_lf_hf")


def tachogram_figure(validation: Validation, recording: str, variants: list[str]) -> Figure:
    """NN intervals through time. The line breaks where intervals were left out."""
    series, parts = recording_hrv(validation, recording, variants), []
    most = 3 * MOST_POINTS // max(1, len(series))
    for name, found in series.items():
        intervals = found.intervals
        runs = np.cumsum(np.append(False, intervals.gaps_s > 0))[: len(intervals)]
        part = pd.DataFrame({"time_s": intervals.time_s, "nn_ms": intervals.nn_ms, "run": runs, "variant": name})
        parts.append(thinned(part, "time_s", most).round(2))
    lines = (
        _chart(parts)
        .mark_line(strokeWidth=1.2)
        .encode(
            x=time_axis(validation, recording, "Time", nice=False),
            y=alt.Y("nn_ms:Q", title="Interval (ms)", scale=alt.Scale(zero=False)),
            detail="run:N",
            **by_variant(validation, list(series)),
        )
    )
    notes = [f"{most:,} intervals of each are drawn"] * any(len(found.intervals) > most for found in series.values())
    return titled(
        lines, validation, f"{recording}: time between normal beats", notes, drawn=_count(parts), width=570, height=200
    )


def spectra_figure(validation: Validation, recording: str, variants: list[str], engine: str = "scipy") -> Figure:
    """The Welch, Lomb-Scargle and AR spectra, side by side."""
    series = recording_hrv(validation, recording, variants, engine)
    parts = [
        pd.DataFrame({"hz": spectrum.frequency_hz, "density": spectrum.density})
        .assign(variant=name, method=SPECTRUM_NAME[method])
        .iloc[:: 1 + len(series) // 7]
        .round(3)
        for name, found in series.items()
        for method, spectrum in found.spectra.items()
        if found.spectrum_s
    ]
    edges_hz = [high_hz for _, high_hz in BANDS_HZ.values()]
    axis = alt.Axis(values=edges_hz, format=".2f", gridColor=GREY, gridOpacity=0.6, gridDash=[3, 3])
    lines = (
        _chart(parts)
        .mark_line(strokeWidth=1.4)
        .encode(
            x=alt.X("hz:Q", title="Frequency (Hz)", axis=axis),
            y=alt.Y("density:Q", title="ms²/Hz", axis=alt.Axis(format="~s", grid=False)).scale(type="sqrt"),
            **by_variant(validation, list(series)),
        )
    )
    panels = lines.properties(width=200, height=150).facet(
        column=alt.Column("method:N", sort=list(SPECTRUM_NAME.values()), title=None)
    )
    notes = ["Dashed lines end the VLF, LF and HF bands. Power is on a square-root scale"]
    notes += [f"{name}: no stretch is long enough" for name, found in series.items() if not found.spectrum_s]
    return titled(
        panels.resolve_scale(y="independent"), validation, f"{recording}: spectra", notes, drawn=_count(parts)
    )


def poincare_figure(validation: Validation, recording: str, variants: list[str]) -> Figure:
    series, parts = recording_hrv(validation, recording, variants), []
    for name, found in series.items():
        earlier_ms, later_ms = found.intervals.successive_ms()
        points = pd.DataFrame(
            {"earlier": earlier_ms, "later": later_ms, "step": later_ms - earlier_ms, "variant": name}
        )
        parts.append(thinned(points, "step", min(600, 3 * MOST_POINTS // len(series))).round(1))
    values = np.concatenate([[], *(part[side] for part in parts for side in ("earlier", "later"))])
    scale = alt.Scale(domain=[values.min() - 20, values.max() + 20] if len(values) else [0, 1], zero=False)
    dots = (
        _chart(parts)
        .mark_circle(size=16, opacity=0.5)
        .encode(
            x=alt.X("earlier:Q", title="Interval between beats (ms)", scale=scale),
            y=alt.Y("later:Q", title="The next (ms)", scale=scale),
            **by_variant(validation, list(series)),
        )
    )
    notes = [
        f"{name}: SD1 {number(found.measures['sd1_ms'], 1)}, SD2 {number(found.measures['sd2_ms'], 1)} ms"
        for name, found in series.items()
        if np.isfinite(found.measures["sd1_ms"])
    ]
    return titled(dots, validation, f"{recording}: Poincaré plot", notes, drawn=_count(parts), width=220, height=220)


def hrv_trend_figure(validation: Validation, recording: str, variants: list[str]) -> Figure:
    """A point for each 5 minutes."""
    trends = hrv_trends(validation.subset(recordings=[recording], variants=variants))
    trends = trends.assign(minutes=(trends["start_s"] + trends["end_s"]) / 120)
    trends, is_night = trends.assign(time_s=60 * trends["minutes"]), recording in times_of_day(validation)
    data = trends.melt(["variant", "minutes", "time_s"], list(_TREND_MEASURES), "measure").replace(
        {"measure": HRV_NAME}
    )
    data = data[data["measure"].isin(data.dropna(subset="value")["measure"])]
    lines = (
        alt.Chart(data)
        .mark_line(point=True, invalid="break-paths-show-domains")
        .encode(
            x=time_axis(validation, recording, "Time") if is_night else alt.X("minutes:Q", title="Time (min)"),
            y=alt.Y("value:Q", title=None, scale=alt.Scale(zero=False)),
            **by_variant(validation, list(trends["variant"].unique())),
        )
    )
    row = alt.Row("measure:N", sort=[HRV_NAME[name] for name in _TREND_MEASURES], title=None)
    panels = lines.properties(width=640, height=85).facet(row=row, spacing=10).resolve_scale(y="independent")
    return titled(panels, validation, f"{recording}: HRV of each 5 minutes", drawn=len(data))


def _count(parts: list[pd.DataFrame]) -> int:
    return sum(map(len, parts))


def _chart(parts: list[pd.DataFrame]) -> Any:
    return alt.Chart(pd.concat(parts, ignore_index=True) if parts else pd.DataFrame())
