"""What the findings and the appendix say of single beats and HRV."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from .. import figures, tables
from ..beats.matching import TOLERANCE_S
from ..hrv.measures import LEAST_USABLE_SHARE
from ..hrv.spectra import BLOCK_S
from ..pairs.evidence import remembered
from ..scoring.beat_results import beat_scores, beat_summary, hrv_agreement, hrv_measures
from ..scoring.results import Validation
from ..wording import BRACKETS, HRV_NAME, number, percent
from .blocks import Block, Figures, Heading, Table, Text

_LEAST_TREND_BLOCKS = 3
_MAIN_MEASURES = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "pnn50_percent", "welch_lf_ms2", "welch_hf_ms2", "welch_lf_hf")
_HRV_CAPTION = (
    f"One pair a recording, radar minus reference, over the time in which both have usable beats. {BRACKETS} A "
    f"recording counts if it is in sinus rhythm, if normal beats fill {percent(LEAST_USABLE_SHARE)} of it, and if it "
    "is long enough for the measure; the last column is out of those where the reference counts."
)


def beat_section(validation: Validation) -> Iterator[Block]:
    """About one variant: the protocol's, or else the one that finds beats best."""
    if (own := _leading_part(validation)) is None:
        return
    (leader,) = own.variants
    yield Heading("Beats and heart-rate variability", 2)
    yield Table("beats-of-leader", tables.beat_table(own), _beat_caption(validation))
    yield Heading(f"Heart-rate variability (HRV) of {leader} against the reference")
    if hrv_agreement(own, "scipy")["n_subjects"].any():
        table = tables.hrv_agreement_table(own, leader)
        yield Table("hrv-main", table[table["Measure"].isin(map(HRV_NAME.get, _MAIN_MEASURES))], _HRV_CAPTION)
    else:
        yield Text(f"In no recording do both sides have normal beats for {percent(LEAST_USABLE_SHARE)} of the time.")
    yield from _example(own, leader)


def beat_appendix(validation: Validation) -> Iterator[Block]:
    if (own := _leading_part(validation)) is None:
        return
    (leader,) = own.variants
    yield Heading("Beats of every variant, and every measure of HRV", 2)
    yield Table("beats", tables.beat_table(validation), _beat_caption(validation))
    caption = f"{leader}. The lag and drift are fitted from the beats, and move no window."
    yield Table("beats-by-recording", tables.recording_beat_table(own, leader), caption, f"{leader} in each recording")
    if hrv_agreement(own, "scipy")["n_subjects"].any():
        table, fold = tables.hrv_agreement_table(own, leader), f"Every measure of HRV by {leader}"
        yield Table("hrv-agreement", table, f"{leader}. {_HRV_CAPTION}", fold)
    if len(scores := _scores(own)):
        recording = _typical(scores)["recording"]
        caption = f"{recording}. A measure is missing if the record is too short or too broken for it."
        yield Table("hrv-example", tables.hrv_table(own, recording, [leader]), caption, "HRV in the typical recording")


@remembered
def _leading_part(validation: Validation) -> Validation | None:
    """With that variant alone, so that the others' HRV is not computed."""
    names, named = list(beat_summary(validation)["variant"]), validation.study.protocol.acceptance.variant
    return validation.subset(variants=[named if named in names else names[0]]) if names else None


def _beat_caption(validation: Validation) -> str:
    caption = f"Beats matched one to one within {1e3 * TOLERANCE_S:g} ms. {BRACKETS}"
    if pd.notna(chance := 2 * TOLERANCE_S * validation.guess_bpm["heart"] / 60):
        caption += f" Unrelated beats would score about {number(chance)}, and more after a fitted lag."
    return caption


def _scores(own: Validation) -> pd.DataFrame:
    return beat_scores(own).merge(hrv_measures(own, "scipy")[["recording", "variant", "spectrum_s", "duration_s"]])


def _typical(scores: pd.DataFrame) -> "pd.Series[str]":
    """The median recording, among those with a spectrum if there are any."""
    with_spectra = scores[scores["spectrum_s"] > 0]
    candidates = (with_spectra if len(with_spectra) else scores).sort_values(["f1", "recording"])
    return candidates.iloc[(len(candidates) - 1) // 2]


def _example(own: Validation, leader: str) -> Iterator[Block]:
    if (scores := _scores(own)).empty:
        return
    recording, spectra = _typical(scores)["recording"], int((scores["spectrum_s"] > 0).sum())
    shown = own, recording, [leader]
    among = (
        f", among the {spectra} of {len(scores)} in which {leader} gives a spectrum"
        if 0 < spectra < len(scores)
        else ""
    )
    yield Heading("A typical recording")
    caption = f"{recording} has the median score for finding beats{among}."
    beats = {"hrv-tachogram": figures.tachogram_figure, "hrv-poincare": figures.poincare_figure}
    yield Figures({name: partial(make, *shown) for name, make in beats.items()}, caption)
    yield Figures({"hrv-spectra": partial(figures.spectra_figure, *shown)})
    longest = scores.sort_values(["duration_s", "recording"]).iloc[-1]
    if longest["duration_s"] >= _LEAST_TREND_BLOCKS * BLOCK_S:
        yield Heading("Through the longest recording")
        yield Figures({"hrv-trend": partial(figures.hrv_trend_figure, own, longest["recording"], [leader])})
