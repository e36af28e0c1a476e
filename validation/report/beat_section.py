"""The report's section on single beats and HRV."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from .. import figures, tables
from ..beats.matching import TOLERANCE_S
from ..hrv.measures import LEAST_USABLE_SHARE
from ..hrv.spectra import BLOCK_S
from ..scoring.beat_results import beat_scores, beat_summary, hrv_agreement, hrv_measures
from ..scoring.results import Validation
from ..wording import number, percent
from .blocks import Block, Figures, Heading, Table, Text

_LEAST_TREND_BLOCKS = 3


def beat_section(validation: Validation) -> Iterator[Block]:
    """The detail is about one variant: the protocol's, or else the one with the best F1."""
    names, named = list(beat_summary(validation)["variant"]), validation.study.protocol.acceptance.variant
    yield Heading("Beats and HRV", 2)
    if not names:
        yield Text("Not scored. This needs a variant that finds single beats, and a reference that has them.")
        return
    leader = named if named in names else names[0]
    caption = f"Beats matched one to one within {1e3 * TOLERANCE_S:g} ms. Brackets hold 95 % intervals over subjects."
    if pd.notna(chance := 2 * TOLERANCE_S * validation.guess_bpm["heart"] / 60):
        caption += f" Unrelated beats would reach an F1 of about {number(chance)}, and more after a fitted lag."
    yield Table("beats", tables.beat_table(validation), caption)
    by_recording = tables.recording_beat_table(validation, leader)
    caption = f"{leader}. The lag and drift are fitted from the beats, and move no window."
    yield Table("beats-by-recording", by_recording, caption, fold=f"{leader} in each recording")
    yield Heading(f"HRV of {leader} against the reference")
    caption = (
        "One pair a recording, radar minus reference, over the time in which both have usable beats. Limits are by "
        "bland-altman-2007, with 95 % intervals over subjects. A recording counts if it is in sinus rhythm, if NN "
        f"intervals in that time fill {percent(LEAST_USABLE_SHARE)} of it, and if it is long enough "
        "for the measure; the last column is out of those where the reference counts."
    )
    if hrv_agreement(validation).query("variant == @leader")["n_subjects"].any():
        yield Table("hrv-agreement", tables.hrv_agreement_table(validation, leader), caption)
    else:
        yield Text(f"In no recording do both sides' NN intervals fill {percent(LEAST_USABLE_SHARE)} of the time.")
    yield from _example(validation, leader)


def _example(validation: Validation, leader: str) -> Iterator[Block]:
    measures = hrv_measures(validation).query("variant == @leader")
    scores = (
        beat_scores(validation).query("variant == @leader").merge(measures[["recording", "spectrum_s", "duration_s"]])
    )
    with_spectra = scores[scores["spectrum_s"] > 0]
    candidates = (with_spectra if len(with_spectra) else scores).sort_values(["f1", "recording"])
    if candidates.empty:
        return
    typical = candidates.iloc[(len(candidates) - 1) // 2]
    shown = validation, typical["recording"], [leader]
    among = (
        f"the {len(with_spectra)} of {len(scores)} in which {leader} gives a spectrum" if len(with_spectra) else "all"
    )
    yield Heading("A typical recording")
    yield Text(f"{typical['recording']} has the median F1 ({number(typical['f1'])}) among {among}.")
    yield Figures({"hrv-tachogram": partial(figures.tachogram_figure, *shown)})
    yield Figures({"hrv-spectra": partial(figures.spectra_figure, *shown)})
    yield Figures({"hrv-poincare": partial(figures.poincare_figure, *shown)})
    caption = f"{typical['recording']}. A dash is a measure that the record is too short or too broken for."
    yield Table("hrv-example", tables.hrv_table(*shown), caption, fold="Its measures and band powers")
    longest = scores.sort_values(["duration_s", "recording"]).iloc[-1]
    if longest["duration_s"] >= _LEAST_TREND_BLOCKS * BLOCK_S:
        yield Heading("Through the longest recording")
        yield Figures({"hrv-trend": partial(figures.hrv_trend_figure, validation, longest["recording"], [leader])})
