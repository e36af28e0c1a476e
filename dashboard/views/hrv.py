"""Heart-rate variability of the radar over the reference's."""

import streamlit as st

from ...study.signals import VITALS
from ...validation import figures, tables
from ...validation.beats.series import REFERENCE
from ...validation.scoring.beat_results import recording_hrv
from .. import address
from ..charts import figure_spec, show_chart
from ..review import Review
from ..text import heading, note, notice
from ..widgets import has_recordings, section, show_table

_SHORTEST_TREND_S = 600


def show(review: Review) -> None:
    if not has_recordings(review):
        return
    validation = review.validation
    with st.container(horizontal=True):
        name = address.choice("Recording", "recording", [r.id for r in validation.recordings], width=300)
        finders = validation.beat_series.radar(review.recording(name))
        best_first = [v for v in dict.fromkeys([*validation.reporting_variants(VITALS[0]), *finders]) if v in finders]
        variants = address.choices("Variants", "variant", best_first, best_first[:1], empty="None", width=560)
    if not finders:
        notice("none", "No variant has found beats in this recording. Use `radarval run --variant consensus`.")
    series = review.get(recording_hrv, name, variants)
    if REFERENCE not in series:
        notice("none", "This recording has no usable reference beats. The Recording page shows why.")
    if series:
        _show_recording(review, name, variants)
    if finders and (part := section("Beats and HRV over the whole study")).open:
        with part:
            show_table(review, review.get(tables.beat_table), "beat-by-beat", "A bracket holds a 95 % interval.")
            for variant in variants:
                heading(f"HRV of {variant} against the reference")
                show_table(review, review.get(tables.hrv_agreement_table, variant), f"hrv-agreement-{variant}")


def _show_recording(review: Review, name: str, variants: list[str]) -> None:
    show_chart(figure_spec(review, figures.tachogram_figure, name, variants), "tachogram")
    if spectra := figure_spec(review, figures.spectra_figure, name, variants):
        spectra["spec"] |= {"width": 310, "height": 180}
        show_chart(spectra, "spectra", width="content")
    plot, measures = st.columns([2, 3])
    with plot:
        if spec := figure_spec(review, figures.poincare_figure, name, variants):
            show_chart(spec | {"width": 340, "height": 340}, "poincare", width="content")
    with measures:
        show_table(
            review, review.get(tables.hrv_table, name, variants), "hrv-of-recording", "Measures and band powers."
        )
    if review.recording(name).duration_s >= _SHORTEST_TREND_S:
        show_chart(figure_spec(review, figures.hrv_trend_figure, name, variants), "trend", width="content")
    else:
        note("A recording of 10 minutes or more also shows how HRV changes through it.")
