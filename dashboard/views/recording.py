"""One recording: the likely cause of a window's error, every signal on one time axis, and that window close up."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import streamlit as st

from ...pipeline.tracing import Explanation, Trace
from ...study import Vital
from ...study.signals import VITALS
from ...validation.diagnosis.causes import diagnose, rates_in_window
from ...validation.diagnosis.worst_cases import worst_window_s
from ...validation.figures import variant_colours
from ...validation.figures.style import GREY
from ...validation.reference.detection import reference_role
from ...validation.scoring.groups import READINGS
from ...validation.sync import ClockFit
from ...validation.sync.recordings import timed_roles
from .. import address, close_up, reduction, timeline
from ..charts import show_chart
from ..corrections import show_corrections
from ..panels import ALARM, INK, Panel
from ..reduction import Span
from ..review import Review
from ..take import Take
from ..text import heading, note, notice, notices
from ..widgets import chosen_vital, has_recordings, section, show_table

_LONGEST_FITTED_UNASKED_S = 1800
_SHORTEST_SPAN_S = 2.0
_OF_ONE_RECORDING = ("window", "span", "beat", "fit")
_WINDOW_COLUMNS = ["variant", "estimate", "reference", "quality", "reason", "reference_reason"]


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
    if review.study.is_sealed(take.recording):
        notice("none", "This test subject is sealed", ["Its references can be checked; its radar is not shown."])
        _show_references(view)
        show_corrections(take, vital, view.window_s, pinned)
        return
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
    _show_timeline(view, explanation.range_bins)
    heading(f"The window from {view.window_s[0]:g} to {view.window_s[1]:g} s")
    _show_window(view, explanation, obstacle)
    left, right = st.columns([1, 2])
    with left:
        _show_iq(view, explanation.range_bins)
    with right:
        _show_clock(view, timed_role, fit)
    if variant and (part := section("Every variant in this window")).open:
        with part:
            rows = take.rows("windows", vital)
            rows = rows.loc[rows["start_s"] == view.window_s[0], _WINDOW_COLUMNS].round(2)
            show_table(review, rows, f"{vital}-window", "Rates are per minute.")
    show_corrections(take, vital, view.window_s, pinned)


def _chosen_view(review: Review) -> _View:
    validation, variant, others = review.validation, None, []
    with st.container(horizontal=True):
        names = [recording.id for recording in validation.recordings]
        name = address.choice("Recording", "recording", names, resets=_OF_ONE_RECORDING, width=280)
        take, vital = Take(review, review.recording(name)), cast(Vital, chosen_vital(review, ("beat",)))
        if variants := list(dict.fromkeys([*validation.reporting_variants(vital), *validation.variants])):
            variant = address.choice("Variant", "variant", variants, width=210)
            best = [name for name in variants[:1] if name != variant]
            others = address.choices("Also show", "also", variants, best, empty="No others", width=290)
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
            width=170,
            **address.bound("window", start_s, ("beat",)),
        )
    return _View(take, vital, variant, others, (start_s, float(windows.end_s[place])))


def _chosen_span(view: _View) -> Span:
    duration_s = view.take.recording.duration_s
    try:
        first_s, last_s = sorted(min(max(0.0, float(edge)), duration_s) for edge in st.query_params.get_all("span"))
    except ValueError:
        first_s, last_s = 0.0, duration_s
    last_s = min(duration_s, max(last_s, first_s + _SHORTEST_SPAN_S))
    first_s = max(0.0, min(first_s, last_s - _SHORTEST_SPAN_S))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.slider(
            "Time shown (s)", 0.0, duration_s, step=1.0, format="%.0f", **address.bound("span", (first_s, last_s))
        )
        margin_s = 120.0 if duration_s > reduction.LONGEST_WHOLE_S else 5.0
        around_s = [max(0.0, view.window_s[0] - margin_s), min(duration_s, view.window_s[1] + margin_s)]
        st.button("Around the window", on_click=lambda: address.change(span=around_s))
        st.button("Whole recording", on_click=lambda: address.change(span=None))
    return first_s, last_s


def _show_timeline(view: _View, range_bins: list[int]) -> None:
    take, span_s = view.take, _chosen_span(view)
    variants = list(dict.fromkeys(filter(None, [view.variant, *view.others])))
    (other_vital,) = (vital for vital in VITALS if vital != view.vital)
    rates = timeline.rates_panel(take, view.vital, variants, span_s)
    rates.notes.append("The frame is the chosen window; click to move it")
    if any(take.review.validation.basis(view.vital, name) == READINGS for name in variants):
        rates.notes.append("A closed device is shown by its window means")
    other_rates = timeline.rates_panel(take, other_vital, variants, span_s)
    panels = [
        rates,
        timeline.quality_panel(take, view.vital, variants, span_s),
        *timeline.radar_panels(take, span_s, view.window_s, range_bins),
        *(timeline.reference_panel(take, vital, span_s) for vital in VITALS),
        other_rates if _has_rates(take, other_vital, variants) else None,
    ]
    marks = take.marks()
    with st.container(gap=None):
        for place, panel in enumerate(filter(None, panels)):
            panel.outline(view.window_s)
            panel.rules(marks if panel is rates else marks.assign(label=""), ALARM, dash=(2, 2))
            on_click = _pick_window if panel is rates or panel is other_rates else None
            show_chart(panel.spec(view.labels), f"timeline-{place}", on_click)
    if len(marks):
        table = marks.round(1).set_axis(["Time (s)", "Logged event"], axis=1)
        show_table(take.review, table, "events", "Dotted lines mark them above.")
    _show_apnoeas(take)


def _show_apnoeas(take: Take) -> None:
    if len(found := take.apnoeas()) and (part := section(f"Apnoeas in the belt: {len(found)}")).open:
        with part:
            table = found.round(1).set_axis(["From (s)", "To (s)", "Length (s)"], axis=1)
            show_table(take.review, table, "apnoeas", "Their windows stay in the study.")


def _has_rates(take: Take, vital: Vital, variants: list[str]) -> bool:
    windows = take.rows("windows", vital)
    estimates = windows.loc[windows["variant"].isin(variants), "unfiltered_estimate"]
    return bool(estimates.notna().any() or take.rows("references", vital)["reference"].notna().any())


def _show_window(view: _View, explanation: Explanation, obstacle: str) -> None:
    take, variant, window_s = view.take, view.variant or "", view.window_s
    colour = variant_colours(take.review.validation).get(variant, INK)
    if obstacle:
        note(f"{obstacle}.")
    elif explanation.signals or explanation.spectra:
        facts = "".join(f" {name} = {value:.3g}." for name, value in explanation.facts.items())
        note(f"Computed now from this window alone, so a variant that tracks from window to window may differ.{facts}")
    moved, _ = take.once(
        ("displacement", window_s, explanation.range_bins),
        lambda: reduction.displacement(take.radar, window_s, explanation.range_bins),
    )
    spectra = close_up.spectra_of(explanation, variant, Trace(moved, take.radar.rate_hz))
    rates = close_up.Rates(*rates_in_window(take.review.validation, take.recording, view.vital, variant, window_s[0]))
    panels: list[Panel] = [close_up.spectrum_panel(title, found, rates, colour) for title, found in spectra.items()]
    panels += close_up.signal_panels(explanation, window_s, variant, colour)
    with st.container(gap=None):
        for place, panel in enumerate(panels):
            show_chart(panel.spec(view.labels), f"window-{place}")
        _show_window_reference(view)


def _show_window_reference(view: _View) -> None:
    if reference := timeline.reference_panel(view.take, view.vital, view.window_s, pick_events=True):
        reference.height = 130
        if np.isfinite(picked_s := address.number("beat", np.nan)):
            reference.outline((picked_s - 0.12, picked_s + 0.12), GREY)
        has_events = any("params" in layer for layer in reference.layers)
        show_chart(reference.spec(view.labels), "window-reference", _pick_event if has_events else None)


def _show_references(view: _View) -> None:
    span_s = _chosen_span(view)
    panels = (timeline.reference_panel(view.take, vital, span_s) for vital in VITALS)
    for place, panel in enumerate(filter(None, panels)):
        panel.outline(view.window_s)
        show_chart(panel.spec(view.labels), f"timeline-{place}")
    _show_apnoeas(view.take)
    heading(f"The window from {view.window_s[0]:g} to {view.window_s[1]:g} s")
    _show_window_reference(view)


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
        show_chart(close_up.clock_panel(fit, applied, recording.duration_s).spec(view.labels), "clock")


def _pick_window(point: dict[str, Any]) -> None:
    address.change(window=float(point["start_s"]), beat=None)


def _pick_event(point: dict[str, Any]) -> None:
    address.change(beat=float(point["time_s"]))
