"""Every variant on the real recordings, and `consensus` against its targets, as the tables of docs/accuracy.md.

python benchmarks/real_recordings.py FOLDER_OF_RECORDINGS
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import real_sets

from radarval.ingest import ingest_manifest, read_radar
from radarval.pipeline import estimate, list_variants, run_study
from radarval.simulation import write_bed_study
from radarval.study import RadarSignal, Study
from radarval.validation import validate
from radarval.validation.scoring.beat_results import beat_summary

OURS = ("consensus", "consensus-live")
COLUMNS = {
    "`fmcw-ecg` heart": (real_sets.fmcw_ecg, "heart"),
    "`iq-beats` heart": (real_sets.iq_beats, "heart"),
    "`range-bins` heart": (real_sets.range_bins, "heart"),
    "`range-bins` breathing": (real_sets.range_bins, "breath"),
    "`x4-belt` breathing": (real_sets.x4_belt, "breath"),
}


def print_table(title, rows):
    print(f"\n## {title}\n")
    for cells in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print(f"| {' | '.join(cells)} |")


def cell(validation, variant, vital):
    row = validation.ranking(vital).set_index("variant").loc[variant]
    if row["status"] != "ok":
        return "n/a"
    return f"{row['mae']:.2f} ({100 * row['coverage']:.0f} %)" if row["n_reported"] else "none (0 %)"


def beats_cell(validation, variant):
    row = beat_summary(validation).set_index("variant").loc[variant]
    return f"{row['f1']:.2f}; {row['interval_median_ms']:.1f} ms"


def false_rates_cell(radar, variant):
    reported = estimate(radar, variant)["heart_rate_bpm"].notna()
    return f"{reported.sum()} of {len(reported)}"


def worst_scenario_cell(validation, variant):
    return f"{validation.by_scenario('heart').query('variant == @variant')['mae'].max():.2f}"


def left_out_rows(validation):
    """For each person, the threshold that keeps 95 % of the other people's windows, and what it does to theirs."""
    windows = validation.windows.query("variant == 'consensus' and vital == 'heart' and reference.notna()")
    windows = windows.assign(error=(windows["unfiltered_estimate"] - windows["reference"]).abs())
    rows, kept = [["Left out", "At the default threshold", "Threshold from the others", "At that threshold"]], []
    for subject, own in windows.groupby("subject"):
        # Noise sets the default, so a lower threshold is never allowed.
        threshold = max(0.5, windows.loc[windows["subject"] != subject, "quality"].quantile(0.05))
        kept.append(own["error"].where(own["quality"] >= threshold))
        rows.append(
            [subject, error_cell(own["error"].where(own["estimate"].notna())), f"{threshold:.2f}", error_cell(kept[-1])]
        )
    return [
        *rows,
        ["all", error_cell(windows["error"].where(windows["estimate"].notna())), "", error_cell(pd.concat(kept))],
    ]


def error_cell(errors):
    return f"{errors.mean():.2f} ({100 * errors.notna().mean():.0f} %)" if errors.notna().any() else "none (0 %)"


def main(recordings, scratch):
    results = {}
    for make in dict.fromkeys(make for make, _ in COLUMNS.values()):
        study = make(recordings, scratch / make.__name__)
        run_study(study, jobs=None)
        results[make] = validate(study)
    names = [*(variant.name for variant in list_variants()), "constant-guess"]
    rows = [[f"`{name}`", *(cell(results[make], name, vital) for make, vital in COLUMNS.values())] for name in names]
    print_table("MAE and (coverage)", [["Variant", *COLUMNS], *(row for row in rows if set(row[1:]) != {"n/a"})])

    bed = Study.create(scratch / "bed", "bed")
    ingest_manifest(bed, write_bed_study(scratch / "files"))
    run_study(bed, OURS, jobs=None)
    simulated, bins = validate(bed), results[real_sets.range_bins]
    noise = np.random.default_rng(0).normal(size=50 * 1800)
    nobody = {
        **{
            f"`{n}`": read_radar(recordings / "fmcw-ecg" / n / "radar.csv", real_sets.FMCW_OPTIONS)
            for n in ("empty", "blocked")
        },
        "white noise": RadarSignal(samples=noise, rate_hz=50, kind="displacement"),
        "a random walk": RadarSignal(samples=noise.cumsum(), rate_hz=50, kind="displacement"),
    }
    measures = {
        "`fmcw-ecg` beats: F1; median interval error": lambda v: beats_cell(results[real_sets.fmcw_ecg], v),
        "`range-bins` takes within 5 bpm": lambda v: (
            f"{100 * real_sets.share_of_takes_within(bins, v, 'heart', 5):.0f} %"
        ),
        **{
            f"Windows with a heart rate in {name}": lambda v, r=radar: false_rates_cell(r, v)
            for name, radar in nobody.items()
        },
        "Simulated `bed` study, heart": lambda v: cell(simulated, v, "heart"),
        "Simulated `bed` study, breathing": lambda v: cell(simulated, v, "breath"),
        "Simulated `bed` study, heart MAE of the worst scenario": lambda v: worst_scenario_cell(simulated, v),
    }
    print_table("consensus", [["Measure", *OURS], *([name, *map(measure, OURS)] for name, measure in measures.items())])
    print_table("Leaving one person out of fmcw-ecg", left_out_rows(results[real_sets.fmcw_ecg]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    logging.getLogger("radarval").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        main(parser.parse_args().recordings, Path(folder))
