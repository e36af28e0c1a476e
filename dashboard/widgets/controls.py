"""Pieces that several pages use."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
import streamlit as st

from ...pipeline import list_variants, run_study
from ...study import InputError
from ...study.signals import VITALS
from ...study.signals.roles import split_result_name
from ...validation import prepare_references
from ...validation.export import as_csv
from ...validation.narrative.headlines import finding
from ...validation.pairs.groups import CONSTANT_GUESS
from ...validation.tables import tidied
from ...validation.wording import VITAL_NAME, counted
from ..serving.review import Review
from . import address
from .glossary import VARIANT
from .grids import METHOD, draw_table
from .text import note, notice

_MESSAGE = "message"
_WAYS_TO_A_REFERENCE = {"heart": "`--ecg FILE` or `--beats FILE`", "breath": "`--belt FILE` or `--breath-rate BPM`"}


def show_table(
    review: Review, table: pd.DataFrame, name: str, caption: str = "", *, faint: str = "", tidy: bool = True
) -> None:
    """With its download as `name`.csv. `tidy` leaves out rows and columns without a result, so it is not for a log."""
    labels = review.validation.labels
    shown = table.drop(columns=METHOD, errors="ignore")
    shown = tidied(shown.astype(object).where(shown.notna(), "")) if tidy else shown
    if shown.empty:
        return
    box = st.container(gap=None, key=f"table-{name}")
    with box:
        draw_table(shown, list(table.loc[shown.index, METHOD]) if METHOD in table else [""] * len(shown), faint)
    saved = table.assign(Label="; ".join(labels)) if labels else table
    with box.container(horizontal=True, wrap=False, vertical_alignment="center"):
        note(" ".join([*(f"{label}." for label in labels), caption]))
        download: dict[str, Any] = {"key": f"download-{name}", "type": "tertiary", "on_click": "ignore"}
        st.download_button("Download CSV", lambda: as_csv(saved), f"{name}.csv", "text/csv", **download)


def section(label: str, *, expanded: bool = False) -> Any:
    """An expander whose contents are computed only while it is `.open`."""
    return st.expander(label, expanded, key=f"section-{label}", on_change="rerun")


def recording_links(links: Iterable[tuple[str, dict[str, Any]]]) -> None:
    """Each line of text, with a link that opens the recording page at its view."""
    with st.container(gap="xsmall"):
        for text, view in links:
            with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
                address.link("Open", "recording", **view)
                st.text(text, width="stretch")


def chosen_vital(review: Review, resets: tuple[str, ...] = ()) -> str:
    scored = next((vital for vital in VITALS if review.validation.reporting_variants(vital)), None)
    return address.choice("Vital sign", "vital", VITALS, scored, shown=VITAL_NAME.__getitem__, resets=resets, width=160)


def chosen_variant(variants: Sequence[str], resets: tuple[str, ...] = ()) -> str:
    return address.choice("Variant", "variant", variants, resets=resets, tooltip=VARIANT)


def has_scores(review: Review, vital: str) -> bool:
    """Whether any variant was set against a reference, even if it gave no rate."""
    ranking = review.validation.ranking(vital)
    return bool(((ranking["variant"] != CONSTANT_GUESS) & (ranking["status"] == "ok")).any())


def is_scored(review: Review, vital: str) -> bool:
    """If it is not, says why and what to do."""
    if has_scores(review, vital):
        return True
    found, references = review.get(finding, vital), review.validation.references
    reasons = set(references.loc[references["vital"] == vital, "reference_reason"])
    remedy = f"To score it, use `radarval ingest` again with {_WAYS_TO_A_REFERENCE[vital]}, and `--replace`."
    notice("none", found.headline, [*found.details, *[remedy] * (reasons == {"no reference"})])
    return False


def has_recordings(review: Review) -> bool:
    if not review.validation.recordings:
        steps = [f"Next: {review.once('status', review.study.status).next_step}"]
        notice("none", "This study has no recordings yet", [*steps, "Add files that you have with `radarval ingest`."])
    return bool(review.validation.recordings)


def has_results(review: Review) -> bool:
    if not has_recordings(review):
        return False
    if not review.validation.open_recordings:
        steps = ["Use `radarval unseal`.", "The Recording page shows the references, which can be corrected."]
        notice("none", "Every recording is a sealed test subject's", steps)
    elif review.validation.runs.empty:
        button = "" if review.launch.read_only else ", or press Refresh results"
        steps = [f"Use `radarval run`{button}.", "The Recording page already shows the signals and the reference."]
        if not any(recording.radars for recording in review.validation.recordings):
            steps.insert(0, "No take has a radar, so the rates must come from a device's table, named in study.toml.")
        notice("none", "This study has no current results", steps)
    return not review.validation.runs.empty


@contextmanager
def changing_the_study() -> Iterator[list[str]]:
    """Shows a refusal in place. After a success the page is drawn anew, under the sentences put in the list."""
    done: list[str] = []
    try:
        yield done
    except (InputError, OSError) as error:
        notice("poor", f"Nothing was changed. {error}")
    else:
        st.session_state[_MESSAGE] = " ".join(done)
        st.rerun()


def show_last_change() -> None:
    if message := st.session_state.pop(_MESSAGE, None):
        notice("good", message)


def refresh_results(review: Review) -> None:
    """As `radarval run`, for the variants that were ever run. Only here can a study's own Python start."""
    study = review.study
    with changing_the_study() as done:
        stored = {name for recording in study.recordings() for name in study.results.variants_ever_run(recording)}
        ever_run = {split_result_name(name)[0] for name in stored}
        names = [variant.name for variant in list_variants(study, load=False) if variant.name in ever_run]
        bar = st.progress(0.0, "Running the variants")

        def advance(finished: int, total: int) -> None:
            bar.progress(finished / total, f"Running the variants: {finished} of {total} recordings")

        outcomes = run_study(study, names, on_progress=advance, read_rates=review.launch.read_rates)
        prepare_references(study)
        computed = sum(not outcome.reused for outcome in outcomes)
        done.append(f"Refreshed: {counted(computed, 'result')} computed, {len(outcomes) - computed:,} up to date.")
