"""A study's beat-by-beat results and HRV, as tables of numbers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...protocols.identifiers import WHOLE_STUDY
from ...study import Recording
from ..beats import BeatMatch, pooled_scores
from ..beats.series import REFERENCE
from ..hrv import Hrv, hrv_trend, measure_hrv
from ..hrv.measures import LEAST_USABLE_SHARE, TIME_DOMAIN, check_engine
from ..hrv.spectra import METHODS, Spectrum
from ..pairs.evidence import remembered
from ..pairs.groups import limit_columns
from ..reference.detection import reference_kind
from ..reference.events import no_events
from ..stats.agreement import window_agreement
from ..stats.concordance import lin_ccc
from ..stats.intervals import Estimate, ratio_estimate, share_estimate
from .results import Validation

HRV_MEASURES = (*TIME_DOMAIN, *(f"{method}_{band}" for method in METHODS for band in Spectrum().powers()))
_IDENTITY = ["subject", "scenario", "recording", "variant"]


def beat_pairs(validation: Validation) -> pd.DataFrame:
    """A row for each beat of each variant, with its partner, and for each of the reference's own."""
    series, parts = validation.beat_series, []
    for recording in validation.recordings:
        labels, matches = recording.identifiers | {"simulated": recording.simulated}, series.matches(recording)
        if (events := series.reference(recording)) is not None:
            outcome = np.where(events["usable"], REFERENCE, "unscored")
            own = events[["time_s"]].assign(reference_s=events["time_s"], outcome=outcome)
            parts.append(own.assign(variant=REFERENCE, **labels))
        for variant, beats in series.radar(recording).items():
            if variant in validation.variants:
                pairs = matches[variant].pairs if matches else beats[["time_s"]].assign(outcome="unscored")
                parts.append(pairs.merge(beats[["time_s", "quality"]], "left").assign(variant=variant, **labels))
    measured = ["time_s", "reference_s", "outcome", "quality", "timing_error_ms", "interval_error_ms"]
    return _stacked(parts, [*_IDENTITY, *measured, "simulated"])


@remembered
def beat_scores(validation: Validation) -> pd.DataFrame:
    """A row for each recording and variant, with the fitted lag and drift."""
    rows = [
        recording.identifiers
        | {"variant": variant}
        | match.scores
        | vars(match.lag)
        | {"simulated": recording.simulated}
        for recording, variant, match in _matches(validation)
    ]
    return pd.DataFrame(rows, columns=[*_IDENTITY, *pooled_scores([]), "lag_s", "drift_ppm", "simulated"])


@remembered
def beat_summary(validation: Validation) -> pd.DataFrame:
    """A row for each variant, pooling the beats of all recordings, best F1 first. Intervals are over subjects."""

    def row(variant: str, scores: pd.DataFrame) -> dict[str, Any]:
        scores = scores.assign(error_ms=scores["interval_mae_ms"] * scores["n_intervals"])
        sums = scores.groupby("subject")[["n_matched", "n_missed", "n_extra", "n_intervals", "error_ms"]].sum()
        matched, missed, extra, intervals, error_ms = sums.to_numpy(dtype=float).T
        found: dict[str, Any] = {"variant": variant, "scenario": WHOLE_STUDY, "n_subjects": len(sums)}
        found |= {"n_recordings": len(scores)} | pooled_scores(
            m for _, name, m in _matches(validation) if name == variant
        )
        for name, wrong in (("sensitivity", missed), ("ppv", extra), ("f1", (missed + extra) / 2)):
            found |= share_estimate(matched, matched + wrong, independent=(matched + wrong).sum()).columns(name)
        found |= ratio_estimate(error_ms, intervals, positive=True).columns("interval_mae_ms")
        return found | {"simulated": scores["simulated"].any()}

    scores = beat_scores(validation)
    rows = [row(str(variant), own) for variant, own in scores.groupby("variant")]
    table = pd.DataFrame(rows, columns=list(row("", scores.iloc[:0])))
    return table.sort_values(["f1", "variant"], ascending=[False, True], ignore_index=True)


@remembered
def hrv_measures(validation: Validation, engine: str = "scipy") -> pd.DataFrame:
    """A row for each recording's reference and for each variant that finds beats."""
    check_engine(engine)
    rows = [
        _labels(recording, name) | found.columns() | {"simulated": recording.simulated}
        for recording in validation.recordings
        for name, found in validation.beat_series.hrv(recording, engine, {REFERENCE, *validation.variants}).items()
    ]
    return pd.DataFrame(rows, columns=[*_IDENTITY, "source", *measure_hrv(no_events()).columns(), "simulated"])


def recording_hrv(validation: Validation, recording: str, variants: list[str], engine: str = "scipy") -> dict[str, Hrv]:
    """The HRV of one recording's reference, and of those of `variants` that find beats."""
    (take,) = (take for take in validation.whole.recordings if take.id == recording)
    found = validation.beat_series.hrv(take, engine, {REFERENCE, *variants})
    return {name: found[name] for name in (REFERENCE, *variants) if name in found}


def hrv_trends(validation: Validation, engine: str = "scipy") -> pd.DataFrame:
    """As `hrv_measures`, for each whole 5 minutes."""
    series = validation.beat_series
    parts = [
        hrv_trend(events, engine=engine, span_s=series.span_s(recording)).assign(
            **_labels(recording, name), simulated=recording.simulated
        )
        for recording in validation.recordings
        for name, events in series.events(recording, {REFERENCE, *validation.variants}).items()
    ]
    return _stacked(parts, [*_IDENTITY, "source", *hrv_trend(no_events(), engine=engine).columns, "simulated"])


@remembered
def hrv_pairs(validation: Validation, engine: str = "scipy") -> pd.DataFrame:
    """A row for each recording and variant: each measure and its `_reference`, over the `shared_share` that both cover.

    Both are NaN where NN intervals fill under half of the recording. `measurable` lists the measures that the reference
    has over all of it.
    """
    check_engine(engine)

    def values(found: Hrv) -> dict[str, float]:
        columns = found.columns()
        return {name: columns[name] if found.usable_share >= LEAST_USABLE_SHARE else np.nan for name in HRV_MEASURES}

    rows, series = [], validation.beat_series
    for recording in validation.recordings:
        for variant, shared in series.shared_hrv(recording, engine, validation.variants).items():
            whole = values(series.hrv(recording, engine, {REFERENCE})[REFERENCE])
            rows.append(
                recording.identifiers
                | {"variant": variant, "shared_share": shared.share, "simulated": recording.simulated}
                | {"measurable": [name for name, value in whole.items() if np.isfinite(value)]}
                | values(shared.radar)
                | {f"{name}_reference": value for name, value in values(shared.reference).items()}
            )
    measures = [*HRV_MEASURES, *(f"{name}_reference" for name in HRV_MEASURES)]
    return pd.DataFrame(rows, columns=[*_IDENTITY, "shared_share", "measurable", *measures, "simulated"])


@remembered
def hrv_agreement(validation: Validation, engine: str = "scipy") -> pd.DataFrame:
    """A row for each variant and measure, with one pair a recording.

    The pairs are those of `hrv_pairs`. `coverage` is the share of the reference's values that the variant matches
    with one of its own, and `shared_share` the mean share of a recording that both cover.
    """

    def row(variant: str, measure: str, pairs: pd.DataFrame) -> dict[str, Any]:
        measurable = np.array([measure in names for names in pairs["measurable"]], dtype=bool)
        test, truth = (pairs[name].to_numpy(dtype=float) for name in (measure, f"{measure}_reference"))
        both = measurable & ~np.isnan(test) & ~np.isnan(truth)
        test, truth, subject = test[both], truth[both], pairs["subject"].to_numpy()[both]
        found, relative = window_agreement(test, truth, subject), np.abs(test - truth)[truth > 0] / truth[truth > 0]
        shares = pairs["shared_share"].to_numpy(dtype=float)[measurable]
        return (
            {"variant": variant, "measure": measure, "n_recordings": len(shares), "n_subjects": found.n_subjects}
            | {"coverage": len(test) / len(shares) if len(shares) else np.nan}
            | {"shared_share": shares.mean() if len(shares) else np.nan}
            | {"reference_mean": truth.mean() if len(test) else np.nan}
            | {"median_error_percent": 100 * np.median(relative) if len(relative) else np.nan}
            | Estimate(found.bias, *found.bias_ci).columns("bias")
            | limit_columns(found)
            | lin_ccc(test, truth, subject=subject).estimate.columns("ccc")
            | {"simulated": validation.simulated}
        )

    paired = hrv_pairs(validation, engine)
    rows = [row(str(variant), name, pairs) for variant, pairs in paired.groupby("variant") for name in HRV_MEASURES]
    return pd.DataFrame(rows, columns=list(row("", HRV_MEASURES[0], paired.iloc[:0])))


def _matches(validation: Validation) -> Iterator[tuple[Recording, str, BeatMatch]]:
    for recording in validation.recordings:
        for variant, match in validation.beat_series.matches(recording).items():
            if variant in validation.variants:
                yield recording, variant, match


def _labels(recording: Recording, name: str) -> dict[str, Any]:
    source = reference_kind(recording, "heart") if name == REFERENCE else "radar"
    return recording.identifiers | {"variant": name, "source": source}


def _stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [part for part in parts if len(part)]
    return (pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()).reindex(columns=columns)
