"""Heart-rate variability of the radar over the reference's."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from ...study.signals import RATE_ROLES
from ...validation import figures, tables
from ...validation.beats.series import REFERENCE
from ...validation.diagnosis.openings import beat_finders, opening_hrv_recording
from ...validation.hrv import Hrv
from ...validation.hrv.measures import LEAST_USABLE_SHARE
from ...validation.narrative.key_figures import KeyFigure
from ...validation.reference.detection import reference_role
from ...validation.scoring.beat_results import recording_hrv
from ...validation.wording import NO_VALUE, number, percent
from ..serving.review import Review
from ..widgets import address
from ..widgets.answers import show_cards
from ..widgets.charts import PANELS_PX, figure_spec, show_chart
from ..widgets.controls import has_recordings, section, show_table
from ..widgets.text import heading, note, notice

_SHORTEST_TREND_S = 600
_KEY_MEASURES = {  # With their labels, units and decimals.
    "mean_hr_bpm": ("Mean heart rate", "bpm", 1),
    "sdnn_ms": ("Overall variation (SDNN)", "ms", 1),
    "rmssd_ms": ("Beat to beat (RMSSD)", "ms", 1),
    "welch_lf_hf": ("Slow to fast power (LF/HF)", "", 2),
}
_SPECTRA = 3
_PLOT_PX, _POINCARE_PX = 150, 380


def show(review: Review) -> None:
    if not has_recordings(review):
        return
    names, opening = [recording.id for recording in review.validation.recordings], review.get(opening_hrv_recording)
    with st.container(horizontal=True):
        name = address.choice("Recording", "recording", names, opening, width=300)
        finders = beat_finders(review.validation, review.recording(name))
        variants = address.choices("Variants", "variant", finders, finders[:1], empty="None", width=560)
    series = review.get(recording_hrv, name, variants)
    if not finders and review.recording(name).radars and not review.study.is_sealed(review.recording(name)):
        notice("none", "No variant has found beats in this recording. Use `radarval run --variant consensus`.")
    if reference_role(review.recording(name), "heart") in (None, *RATE_ROLES):
        note("This recording has no ECG, pulse or beat times, so there is no reference to check its HRV against.")
    elif REFERENCE not in series:
        notice("none", "This recording has no usable reference beats. The Recording page shows why.")
    for source, found in series.items():
        if not len(found.intervals):
            notice("none", f"No HRV from {_named(source)}: {found.withheld or 'no two normal beats in a row'}.")
    if measured := {source: found for source, found in series.items() if len(found.intervals)}:
        with st.container(gap="xsmall"):
            _show_key_figures(measured)
        _show_recording(review, name, [variant for variant in variants if variant in measured])
    if finders and (part := section("Beats and HRV over the whole study")).open:
        with part:
            show_table(review, review.get(tables.beat_table), "beat-by-beat", "A bracket holds a 95 % interval.")
            for variant in variants:
                caption = f"The HRV of {variant} against the reference's."
                show_table(review, review.get(tables.hrv_agreement_table, variant), f"hrv-agreement-{variant}", caption)


def _named(source: str) -> str:
    return f"the {source}" if source == REFERENCE else source


def _show_key_figures(series: dict[str, Hrv]) -> None:
    """Of the first variant, with the reference's beneath; or of the only source."""
    source = next((name for name in series if name != REFERENCE), REFERENCE)
    own, truth = series[source], series.get(REFERENCE) if source != REFERENCE else None

    def beneath(text: Callable[[Hrv], str]) -> str:
        return f"Reference: {text(truth)}" if truth and text(truth) != NO_VALUE else ""

    def card(label: str, unit: str, text: Callable[[Hrv], str], warning: str = "") -> KeyFigure:
        return KeyFigure(label, text(own), unit, beneath(text), warning)

    cards = [card(label, unit, partial(_measure, key, digits)) for key, (label, unit, digits) in _KEY_MEASURES.items()]
    warning = "too little to rely on these figures" if own.usable_share < LEAST_USABLE_SHARE else ""
    cards.append(card("Usable share", "of the time", lambda found: percent(found.usable_share), warning))
    heading(f"Heart-rate variability from {_named(source)}")
    show_cards([one for one in cards if one.value != NO_VALUE])


def _measure(key: str, digits: int, found: Hrv) -> str:
    return number(found.columns()[key], digits)


def _show_recording(review: Review, name: str, variants: list[str]) -> None:
    if tachogram := figure_spec(review, figures.tachogram_figure, name, variants):
        show_chart(tachogram | {"height": _PLOT_PX}, "tachogram")
    if spectra := figure_spec(review, figures.spectra_figure, name, variants):
        spectra["spec"] |= {"width": PANELS_PX // _SPECTRA, "height": _PLOT_PX}
        show_chart(spectra, "spectra")
    else:
        note("There are no spectra, since no stretch of normal beats is long enough.")
    plot, measures = st.columns([2, 3], gap="medium")
    with plot:
        if poincare := figure_spec(review, figures.poincare_figure, name, variants, narrow=True):
            show_chart(poincare | {"height": _POINCARE_PX}, "poincare")
    with measures:
        caption = "Point at a measure for its meaning."
        show_table(review, review.get(tables.hrv_table, name, variants), "hrv-of-recording", caption)
    if review.recording(name).duration_s < _SHORTEST_TREND_S:
        note("A recording of 10 minutes or more also shows how HRV changes through it.")
    elif trend := figure_spec(review, figures.hrv_trend_figure, name, variants):
        trend["spec"] |= {"width": PANELS_PX}
        show_chart(trend, "trend")
