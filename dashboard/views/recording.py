"""One recording: every signal on one time axis, then one window close up, with the likely cause of its error."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd
import streamlit as st

from ...pipeline.tracing import Explanation, Trace
from ...study import Vital
from ...study.signals.roles import in_prose
from ...validation.diagnosis.causes import diagnose, rates_in_window
from ...validation.diagnosis.openings import opening_recording, opening_variant
from ...validation.diagnosis.worst_cases import worst_window_s
from ...validation.figures import variant_colours
from ...validation.reference.corrected import SCORER, apnoea_source
from ...validation.reference.detection import reference_role
from ...validation.scoring.apnoeas import search_caveat
from ...validation.sync import ClockFit
from ...validation.sync.recordings import timed_roles
from ..serving.review import Review
from ..viewer import close_up, reduction
from ..viewer.component import show_viewer
from ..viewer.corrections import show_corrections
from ..viewer.panels import INK, Panel, range_panel, range_picture
from ..viewer.reduction import Span
from ..viewer.take import Take
from ..widgets import address
from ..widgets.charts import show_chart
from ..widgets.controls import chosen_vital, has_recordings, section, show_table
from ..widgets.text import heading, note, notice, notices

_LONGEST_FITTED_UNASKED_S = 1800
_OF_ONE_RECORDING = ("window", "span", "fit")
_APNOEA_COLUMNS = {"start_s": "From (s)", "end_s": "To (s)", "duration_s": "Length (s)"}
_WINDOW_COLUMNS = {
    "variant": "Variant",
    "estimate": "Estimate",
    "reference": "Reference",
    "quality": "Quality",
    "reason": "Why no estimate",
    "reference_reason": "Why no reference",
}


@dataclass(frozen=True)
class _View:
    take: Take
    vital: Vital
    variant: str | None
    others: list[str]
    window_s: Span

    @property
    def labels(self) -> list[str]:
        return self.take.review.validation.labels


def show(review: Review) -> None:
    if not has_recordings(review):
        return
    view = _chosen_view(review)
    take, vital, variant = view.take, view.vital, view.variant
    pinned = {"recording": take.recording.id, "vital": vital, "variant": variant, "window": view.window_s[0]}
    if take.is_sealed:
        notice("none", "This test subject is sealed", ["Its references can be checked; nothing else is shown."])
    variants = [] if take.is_sealed else list(dict.fromkeys(filter(None, [variant, *view.others])))
    show_viewer(take, vital, variants, view.window_s[0], pinned)
    if not take.is_sealed:
        _show_window(view)
    _show_logged(take)
    show_corrections(take, vital, view.window_s, pinned)


def _show_window(view: _View) -> None:
    take, vital, variant, review = view.take, view.vital, view.variant, view.take.review
    seconds = f"{view.window_s[0]:g} to {view.window_s[1]:g} s"
    times = f"{' to '.join(map(take.time_of_day.text, view.window_s))} ({seconds})" if take.time_of_day else seconds
    heading(f"The window from {times}")
    role = reference_role(take.recording, vital)
    timed_role = role if take.radar_role and role in timed_roles(take.recording) else None
    asked = take.recording.duration_s <= _LONGEST_FITTED_UNASKED_S or "fit" in st.query_params
    fit = take.clock_fit(timed_role) if timed_role and asked else None
    if len(take.rows("references", vital)):
        radar_lost = _lost_share(take, view.window_s)
        found = take.once(
            ("diagnosis", vital, variant, view.window_s, fit is None),
            lambda: diagnose(review.validation, take.recording, vital, variant, view.window_s[0], radar_lost, fit),
        )
        notices((one.tone, one.headline, one.details) for one in found)
    else:
        notice("none", "This recording is shorter than one window, so nothing in it is scored.")
    if own_s := take.on_radar(view.window_s):
        explanation, obstacle = take.explanation(variant, view.window_s)
        _show_variants_signals(view, own_s, explanation, obstacle)
        iq, *ranges, clock = st.columns([4, 5, 5] if reduction.has_picture(take.radar) else [4, 10])
        with iq:
            _show_iq(view, own_s, explanation.range_bins)
        if ranges:
            with ranges[0]:
                _show_range(view, own_s, explanation.range_bins)
        with clock:
            _show_clock(view, timed_role, fit)
    if variant and (part := section("Every variant in this window")).open:
        with part:
            rows = take.rows("windows", vital)
            rows = (
                rows.loc[rows["start_s"] == view.window_s[0], list(_WINDOW_COLUMNS)]
                .round(2)
                .rename(columns=_WINDOW_COLUMNS)
            )
            means = " A closed device's readings are averaged." if len(take.rows("readings", vital)) else ""
            show_table(review, rows, f"{vital}-window", f"Rates are per minute.{means}")


def _lost_share(take: Take, window_s: Span) -> float:
    """Of the window's radar frames, with those from before the radar began or after it ended."""
    if (own_s := take.on_radar(window_s)) is None:
        return 1.0
    whole = np.isfinite(reduction.frames_in(take.radar, own_s)).all(axis=(1, 2)).mean()
    return round(float(1 - whole * (own_s[1] - own_s[0]) / (window_s[1] - window_s[0])), 6)


def _chosen_view(review: Review) -> _View:
    validation, variant, others = review.validation, None, []
    with st.container(horizontal=True):
        names = [recording.id for recording in validation.recordings]
        name = address.choice(
            "Recording", "recording", names, review.get(opening_recording), resets=_OF_ONE_RECORDING, width=220
        )
        take, vital = Take(review, review.recording(name)), cast(Vital, chosen_vital(review))
        if variants := list(dict.fromkeys([*validation.reporting_variants(vital), *validation.variants])):
            variant = address.choice(
                "Variant", "variant", variants, review.get(opening_variant, vital, name), width=170
            )
            best = [name for name in variants[:1] if name != variant]
            others = address.choices("Also show", "also", variants, best, empty="No others", width=205)
        take, windows = replace(take, variant=variant), review.study.windows(take.recording)
        if not len(windows):
            return _View(take, vital, variant, others, (0.0, take.recording.duration_s))
        worst_s = review.get(worst_window_s, vital, variant, name)
        place = int(np.abs(windows.start_s - address.number("window", worst_s)).argmin())
        start_s, step_s = float(windows.start_s[place]), float(review.study.protocol.analysis.step_s)
        st.number_input(
            "Window from (s)",
            0.0,
            float(windows.start_s[-1]),
            step=step_s,
            format="%g",
            help="At first, the variant's worst window.",
            width=135,
            **address.bound("window", start_s),
        )
    return _View(take, vital, variant, others, (start_s, float(windows.end_s[place])))


def _show_logged(take: Take) -> None:
    if len(marks := take.marks()):
        heading("Logged events")
        table = marks.round(1).set_axis(["Time (s)", "Logged event"], axis=1)
        show_table(take.review, _with_time_of_day(take, table), "events", "Dotted lines mark them in the signals.")
    if not (source := apnoea_source(take.review.study, take.recording)):
        return
    found, where = take.apnoeas(), "that the scorer marked" if source == SCORER else f"in the {in_prose(source)}"
    if (part := section(f"Apnoeas {where}: {len(found)}")).open:
        with part:
            note(take.review.get(search_caveat, part={"recordings": [take.recording.id]}))
            if len(found):
                columns = _APNOEA_COLUMNS | ({"label": "Label"} if source == SCORER else {})
                table = _with_time_of_day(take, found[list(columns)].round(1).rename(columns=columns))
                show_table(take.review, table, "apnoeas", "Their windows stay in the study.")


def _with_time_of_day(take: Take, table: pd.DataFrame) -> pd.DataFrame:
    """That of the seconds in its first column, put before them."""
    if not (clock := take.time_of_day):
        return table
    return pd.concat([table.iloc[:, 0].map(clock.text).rename(f"Time of day ({clock.zone})"), table], axis=1)


def _show_variants_signals(view: _View, own_s: Span, explanation: Explanation, obstacle: str) -> None:
    """`own_s` is the radar's part of the window, in seconds from its first frame."""
    take, variant, window_s = view.take, view.variant or "", view.take.on_take(own_s)
    colour = variant_colours(take.review.validation).get(variant, INK)
    if obstacle:
        note(f"{obstacle}.")
    elif explanation.signals or explanation.spectra:
        facts = "; ".join(f"{name} = {value:.3g}" for name, value in explanation.facts.items())
        st.caption(
            "The plots below are computed from this window alone. A variant that tracks a rate may have seen more, "
            "and the rate of one that finds single beats need not be a peak of the spectrum.",
            help=f"The variant's inner values: {facts}" if facts else None,
        )
    moved, unit = take.once(
        ("displacement", take.radar_role, own_s, explanation.range_bins),
        lambda: reduction.displacement(take.radar, own_s, explanation.range_bins),
    )
    spectra = close_up.spectra_of(explanation, variant, Trace(moved, take.radar.rate_hz), view.vital)
    rates = close_up.Rates(
        *rates_in_window(take.review.validation, take.recording, view.vital, variant, view.window_s[0])
    )
    panels = [close_up.spectrum_panel(title, found, rates, colour, view.vital) for title, found in spectra.items()]
    panels += close_up.signal_panels(explanation, window_s, variant, colour)
    if explanation.range_bins and take.radar.has_range:
        panels.append(Panel(f"Displacement where {variant} looked", window_s, unit, height=80))
        panels[-1].line(reduction.envelope(moved, take.radar.rate_hz, window_s[0]))
    with st.container(gap=None):
        for place, panel in enumerate(panels):
            show_chart(panel.spec(view.labels), f"window-{place}")


def _show_range(view: _View, own_s: Span, range_bins: list[int]) -> None:
    take, radar, window_s = view.take, view.take.radar, view.take.on_take(own_s)
    picture = take.once(("picture", take.radar_role, own_s), lambda: range_picture(reduction.movement_db(radar, own_s)))
    show_chart(range_panel(radar, picture, window_s, window_s, range_bins).spec(view.labels, narrow=True), "range")


def _show_iq(view: _View, own_s: Span, range_bins: list[int]) -> None:
    take = view.take
    echo, range_bin = take.once(
        ("echo", take.radar_role, own_s, range_bins), lambda: reduction.echo(take.radar, own_s, range_bins)
    )
    title = f"I/Q plane of bin {range_bin}" if take.radar.has_range else "I/Q plane"
    if spec := close_up.iq_spec(echo, title, view.labels):
        show_chart(spec, "iq", width="content")
    else:
        why = "The radar gives displacement alone" if take.radar.kind == "displacement" else "The window has no phase"
        notice("none", "No I/Q plane", [f"{why}."])


def _show_clock(view: _View, role: str | None, fit: ClockFit | None) -> None:
    recording = view.take.recording
    if role and len(recording.radars) > 1:
        note(f"Clocks are fitted to the {in_prose(recording.radars[0])}.")
    if role is None:
        notice("none", "No clock fit", ["There is no reference with a clock of its own."])
    elif fit is None:
        note("Fitting the clock of so long a recording takes a while.")
        st.button("Fit the clock", on_click=lambda: address.change(fit="yes"))
    elif fit.refusal:
        notice("none", "No clock fit", [f"The fit refuses: {fit.refusal}."])
    else:
        applied = view.take.review.study.clock_correction(recording, role)
        show_chart(close_up.clock_panel(fit, applied, recording.duration_s).spec(view.labels, narrow=True), "clock")
