"""One recording: every signal on one time axis, then one window close up, with the likely cause of its error."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import streamlit as st

from ...pipeline.tracing import Explanation, Trace
from ...study import Vital
from ...validation.diagnosis.causes import diagnose, rates_in_window
from ...validation.diagnosis.openings import opening_recording, opening_variant
from ...validation.diagnosis.worst_cases import worst_window_s
from ...validation.figures import variant_colours
from ...validation.reference.detection import reference_role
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
        notice("none", "This test subject is sealed", ["Its references can be checked; its radar is not shown."])
    variants = [] if take.is_sealed else list(dict.fromkeys(filter(None, [variant, *view.others])))
    show_viewer(take, vital, variants, view.window_s[0], pinned)
    if not take.is_sealed:
        _show_window(view)
    _show_logged(take)
    show_corrections(take, vital, view.window_s, pinned)


def _show_window(view: _View) -> None:
    take, vital, variant, review = view.take, view.vital, view.variant, view.take.review
    heading(f"The window from {view.window_s[0]:g} to {view.window_s[1]:g} s")
    role = reference_role(take.recording, vital)
    timed_role = role if role in timed_roles(take.recording) else None
    asked = take.recording.duration_s <= _LONGEST_FITTED_UNASKED_S or "fit" in st.query_params
    fit = take.clock_fit(timed_role) if timed_role and asked else None
    if len(take.rows("references", vital)):
        radar_lost = float((~np.isfinite(reduction.frames_in(take.radar, view.window_s)).all(axis=(1, 2))).mean())
        found = take.once(
            ("diagnosis", vital, variant, view.window_s, fit is None),
            lambda: diagnose(review.validation, take.recording, vital, variant, view.window_s[0], radar_lost, fit),
        )
        notices((one.tone, one.headline, one.details) for one in found)
    else:
        notice("none", "This recording is shorter than one window, so nothing in it is scored.")
    explanation, obstacle = take.explanation(variant, view.window_s)
    _show_variants_signals(view, explanation, obstacle)
    iq, *ranges, clock = st.columns([4, 5, 5] if reduction.has_picture(take.radar) else [4, 10])
    with iq:
        _show_iq(view, explanation.range_bins)
    if ranges:
        with ranges[0]:
            _show_range(view, explanation.range_bins)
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
        windows = review.study.windows(take.recording)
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
        show_table(take.review, table, "events", "Dotted lines mark them in the signals.")
    if len(found := take.apnoeas()) and (part := section(f"Apnoeas in the belt: {len(found)}")).open:
        with part:
            table = found.round(1).set_axis(["From (s)", "To (s)", "Length (s)"], axis=1)
            show_table(take.review, table, "apnoeas", "Their windows stay in the study.")


def _show_variants_signals(view: _View, explanation: Explanation, obstacle: str) -> None:
    take, variant, window_s = view.take, view.variant or "", view.window_s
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
        ("displacement", window_s, explanation.range_bins),
        lambda: reduction.displacement(take.radar, window_s, explanation.range_bins),
    )
    spectra = close_up.spectra_of(explanation, variant, Trace(moved, take.radar.rate_hz), view.vital)
    rates = close_up.Rates(*rates_in_window(take.review.validation, take.recording, view.vital, variant, window_s[0]))
    panels = [close_up.spectrum_panel(title, found, rates, colour, view.vital) for title, found in spectra.items()]
    panels += close_up.signal_panels(explanation, window_s, variant, colour)
    if explanation.range_bins and take.radar.has_range:
        panels.append(Panel(f"Displacement where {variant} looked", window_s, unit, height=80))
        panels[-1].line(reduction.envelope(moved, take.radar.rate_hz, window_s[0]))
    with st.container(gap=None):
        for place, panel in enumerate(panels):
            show_chart(panel.spec(view.labels), f"window-{place}")


def _show_range(view: _View, range_bins: list[int]) -> None:
    radar, window_s = view.take.radar, view.window_s
    picture = view.take.once(("picture", window_s), lambda: range_picture(reduction.movement_db(radar, window_s)))
    show_chart(range_panel(radar, picture, window_s, window_s, range_bins).spec(view.labels, narrow=True), "range")


def _show_iq(view: _View, range_bins: list[int]) -> None:
    take = view.take
    echo, range_bin = take.once(
        ("echo", view.window_s, range_bins), lambda: reduction.echo(take.radar, view.window_s, range_bins)
    )
    title = f"I/Q plane of bin {range_bin}" if take.radar.has_range else "I/Q plane"
    if spec := close_up.iq_spec(echo, title, view.labels):
        show_chart(spec, "iq", width="content")
    else:
        why = "The radar gives displacement alone" if take.radar.kind == "displacement" else "The window has no phase"
        notice("none", "No I/Q plane", [f"{why}."])


def _show_clock(view: _View, role: str | None, fit: ClockFit | None) -> None:
    recording = view.take.recording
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
