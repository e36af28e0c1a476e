"""`consensus` with its bars chosen on the other data sets, and both forms as they ship: tables of docs/accuracy.md.

python benchmarks/real_left_out.py FOLDER_OF_RECORDINGS [--only bars|consensus|consensus-live]
"""

import argparse
import logging
from functools import partial
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import real_takes
from real_recordings import OURS, print_table

from radarval.pipeline import get_variant
from radarval.pipeline.consensus.judge import Case, heart_case
from radarval.pipeline.consensus.judgement import BREATH_HELD, NOBODY, beat_support, breaths_in, sees_a_body
from radarval.pipeline.consensus.stitching import stitch
from radarval.pipeline.variants.consensus import blocks_and_opinions, blocks_for

REAL = {
    "`fmcw-ecg`": real_takes.fmcw_ecg,
    "`iq-beats`": real_takes.iq_beats,
    "`range-bins`": real_takes.range_bins,
    "`af`": real_takes.af,
    "`near-belt`": real_takes.near_belt,
    "`ages`, lying at rest": real_takes.ages,
    "`ages`, other takes": partial(real_takes.ages, lying_at_rest=False),
}
SIMULATED = {
    "MIT-BIH's rhythms": partial(real_takes.mitdb_rhythms, starts_s=real_takes.STARTS_IN_VIEW_S[:6]),
    "MIT-BIH's other records": partial(
        real_takes.mitdb_rhythms, starts_s=(300, 900, 1400), records=real_takes.OTHER_RECORDS
    ),
    "Extreme rhythms": real_takes.extreme_rhythms,
    "Faint beats in disorder": real_takes.faint_disorders,
    "Faint beats, fast or slow": partial(real_takes.faint_disorders, first_seed=300, episodes=real_takes.FAST_AND_SLOW),
}
FRESH_SEED = 7000  # Of people who have had no say in any setting.
FRESH_STARTS_S = (0, 700, 1100)  # Likewise, of stretches of MIT-BIH.
SET_ASIDE = {
    "`ages`, lying at rest, people set aside": partial(real_takes.ages, set_aside=True),
    "`ages`, other takes, people set aside": partial(real_takes.ages, lying_at_rest=False, set_aside=True),
    "MIT-BIH's rhythms, fresh stretches": partial(real_takes.mitdb_rhythms, starts_s=FRESH_STARTS_S),
    "Faint beats in disorder, fresh people": partial(real_takes.faint_disorders, first_seed=FRESH_SEED),
    "Faint beats, fast or slow, fresh people": partial(
        real_takes.faint_disorders, first_seed=FRESH_SEED + 1000, episodes=real_takes.FAST_AND_SLOW
    ),
    "With a visitor, fresh people": partial(real_takes.visited, first_subject=FRESH_SEED),
}
HEARTLESS = {
    "Empty, blocked, noise": real_takes.nobody,
    "Breathing alone": real_takes.breathing_alone,
    "Breathing alone, in one channel": real_takes.breathing_in_one_channel,
}
# With less agreement than is offered here, chains bridge the pause of a clear chest.
# With less clearness, real fibrillation is miscounted. An endless belief leaves the network out.
CHOICES = Case(
    evidence=(0.2, 0.3, 0.45, 0.6),
    lead=(0.3, 0.45, 0.6),
    agreement=(2.5, 4, 6),
    clearness=(16, 24),
    belief=(1, 1.5, 2, 3, 5, 9, np.inf),
)
COST_OF_A_WRONG_NUMBER = 5  # In right ones.
MOST_FALSE_SHARE = 0.01
QUALITY_EDGES = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.001)
MOST_BREATHING_ERROR_BPM = 2


def is_wrong(bpm, true_bpm):
    return np.abs(bpm - true_bpm) > np.maximum(5, 0.1 * true_bpm)


def cell(table):
    known = table.dropna(subset="true_bpm")
    shown = known.dropna(subset="bpm")
    mae, wrong = (shown["bpm"] - shown["true_bpm"]).abs().mean(), is_wrong(shown["bpm"], shown["true_bpm"]).mean()
    return f"{mae:.2f}, {100 * len(shown) / len(known):.0f} %, {100 * wrong:.1f} %"


def cases_table(takes):
    return pd.DataFrame([row for take in takes for row in cases_in(take, blocks_for(take.radar, take.windows))])


def cases_in(take, blocks):
    track = stitch(blocks)
    support, spans_s = beat_support(track), zip(take.windows.start_s, take.windows.end_s, strict=True)
    seen = blocks_and_opinions(blocks, take.windows)
    for span_s, true_bpm, (block, (opinion, _)) in zip(spans_s, take.true_bpm, seen, strict=True):
        bpm, case = heart_case(track, support, span_s, opinion, body=sees_a_body(block, breaths_in(block, span_s)))
        yield {"bpm": bpm, "true_bpm": true_bpm, **case._asdict()}


def passes(table, bars):
    """Where `heart_quality` is one half or more."""
    met = Case(*(table[name].to_numpy() >= bar for name, bar in bars._asdict().items()))
    return met.agreement & ((met.evidence & met.lead & met.clearness) | met.belief)


def worths(table, choices):
    known = table.dropna(subset="true_bpm")
    gains = 1 - (1 + COST_OF_A_WRONG_NUMBER) * is_wrong(known["bpm"], known["true_bpm"]).to_numpy()
    return [(gains * passes(known, bars)).mean() for bars in choices]


def left_out_rows(tables):
    """The best bars by the mean worth of the sets, among those that keep silent where there is no heart."""
    choices = map(Case._make, product(*CHOICES))
    allowed = [
        bars for bars in choices if all(passes(tables[name], bars).mean() <= MOST_FALSE_SHARE for name in HEARTLESS)
    ]
    worth = pd.DataFrame({name: worths(tables[name], allowed) for name in REAL | SIMULATED})
    is_alone = np.isinf([bars.belief for bars in allowed])
    rows = [["Left out", "Without the network", "With it", f"Its bars: {', '.join(Case._fields)}"]]
    for name in REAL:
        others = worth[[other for other in worth if other.split(",")[0] != name.split(",")[0]]].mean(axis=1)
        alone, both, table = allowed[others[is_alone].idxmax()], allowed[others.idxmax()], tables[name]
        cells = [cell(table.assign(bpm=table["bpm"].where(passes(table, bars)))) for bars in (alone, both)]
        rows.append([name, *cells, ", ".join(map(str, both))])
    return [*rows, ["none", "", "", ", ".join(map(str, allowed[worth.mean(axis=1).idxmax()]))]]


def shipped_table(takes, variant):
    parts = []
    for take in takes:
        found = get_variant(variant)(take.radar, take.windows)
        heart, breath = found.heart, found.breath
        columns = {
            "bpm": np.where(heart.reason == "", heart.bpm, np.nan),
            "best_bpm": heart.bpm,
            "true_bpm": take.true_bpm,
            "quality": heart.quality,
            "reason": heart.reason,
            "breath_bpm": np.where(breath.reason == "", breath.bpm, np.nan),
            "true_breath_bpm": take.true_breath_bpm,
            "breath_reason": breath.reason,
        }
        parts.append(pd.DataFrame(columns).assign(take=take.name))
    return pd.concat(parts, ignore_index=True)


def share(marked):
    return f"{100 * marked.mean():.1f} %"


def people_apart(table, ratio):
    """Of the people with a rate in two takes or more."""
    rates = table.groupby("take")["bpm"].median().dropna()
    people = rates.groupby(rates.index.str.partition("_").get_level_values(0))
    apart = (people.max() / people.min() > ratio)[people.size() > 1]
    return f"{apart.sum()} of {len(apart)}"


def breathing_cell(table):
    known = table.dropna(subset="true_breath_bpm")
    errors = (known["breath_bpm"] - known["true_breath_bpm"]).abs().dropna()
    wrong, held = share(errors > MOST_BREATHING_ERROR_BPM), share(known["breath_reason"] == BREATH_HELD)
    return f"{errors.mean():.2f}, {100 * len(errors) / len(known):.0f} %, {wrong}; {held}"


def quality_rows(tables):
    """How often the best rate is right at each quality, with the number of windows."""
    rows = [["Quality", *(f"{low:g} to {high:.1f}" for low, high in pairwise(QUALITY_EDGES))]]
    for name, table in tables.items():
        known = table.dropna(subset=["true_bpm", "best_bpm"])
        is_right = ~is_wrong(known["best_bpm"], known["true_bpm"])
        groups = is_right.groupby(pd.cut(known["quality"], QUALITY_EDGES, right=False), observed=False)
        rows.append(
            [
                name,
                *(f"{100 * mean:.0f} % ({n:.0f})" if n else "" for mean, n in groups.agg(["mean", "size"]).to_numpy()),
            ]
        )
    return rows


def shipped_column(recordings, variant):
    tables = {name: shipped_table(takes(recordings), variant) for name, takes in (REAL | SIMULATED | SET_ASIDE).items()}
    print_table(f"Right rates by quality: {variant}", quality_rows(tables))
    cells = {name: cell(table) for name, table in tables.items()}
    cells["`near-belt`: breathing; `breath held`"] = breathing_cell(tables["`near-belt`"])
    ages = pd.concat(table for name, table in tables.items() if "`ages`" in name)
    cells["`ages`: `nobody there`"] = share(ages["reason"] == NOBODY)
    for name, takes in HEARTLESS.items():
        cells[f"{name}: windows with a heart rate"] = share(shipped_table(takes(recordings), variant)["bpm"].notna())
    patients = shipped_table(real_takes.patients(recordings), variant)
    uwb = shipped_table(real_takes.uwb_people(recordings), variant)
    breathing, resting = uwb[~uwb["take"].str.contains("apnea")], uwb[uwb["take"].str.contains("rest")]
    return cells | {
        "`patients`: coverage": share(patients["bpm"].notna()),
        "`patients` with clips 1.7 times apart": people_apart(patients, 1.7),
        "`uwb-people`: heart coverage": share(uwb["bpm"].notna()),
        "`uwb-people` with resting takes 15 % apart": people_apart(resting, 1.15),
        "`uwb-people`: breathing coverage outside holds": share(breathing["breath_reason"] == ""),
        "`uwb-people`: `nobody there`": share(uwb["reason"] == NOBODY),
        "`patients`: `nobody there`": share(patients["reason"] == NOBODY),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("--only", choices=("bars", *OURS))
    arguments = parser.parse_args()
    logging.getLogger("radarval").setLevel(logging.ERROR)
    if arguments.only in (None, "bars"):
        cases = {
            name: cases_table(takes(arguments.recordings)) for name, takes in (REAL | SIMULATED | HEARTLESS).items()
        }
        print_table("Leaving each set out", left_out_rows(cases))
    if variants := [variant for variant in OURS if arguments.only in (None, variant)]:
        columns = [shipped_column(arguments.recordings, variant) for variant in variants]
        rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
        print_table("As shipped", [["Data", *variants], *rows])
