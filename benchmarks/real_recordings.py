"""Every variant on the real recordings, and the beats of `consensus`, as tables of docs/accuracy.md.

python benchmarks/real_recordings.py FOLDER_OF_RECORDINGS [VARIANT ...]
"""

import argparse
import logging
import tempfile
from pathlib import Path

import real_sets

from radarval.pipeline import list_variants, run_study
from radarval.validation import validate
from radarval.validation.scoring.beat_results import beat_summary, hrv_pairs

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


def hrv_cell(validation, variant, measure):
    pairs = hrv_pairs(validation).query("variant == @variant")
    errors = (pairs[measure] / pairs[f"{measure}_reference"] - 1).abs()
    return f"{100 * errors.median():.0f} % ({errors.notna().sum()} of {len(errors)} people)"


def main(recordings, scratch, variants):
    names, results = list(dict.fromkeys([*OURS, *(variants or [each.name for each in list_variants()])])), {}
    for make in dict.fromkeys(make for make, _ in COLUMNS.values()):
        study = make(recordings, scratch / make.__name__)
        run_study(study, names, jobs=None)
        results[make] = validate(study)
    rows = [
        [f"`{name}`", *(cell(results[make], name, vital) for make, vital in COLUMNS.values())]
        for name in (*names, "constant-guess")
    ]
    print_table("MAE and (coverage)", [["Variant", *COLUMNS], *(row for row in rows if set(row[1:]) != {"n/a"})])
    fmcw = results[real_sets.fmcw_ecg]
    measures = {
        "F1; median interval error": lambda v: beats_cell(fmcw, v),
        "Median error of RMSSD": lambda v: hrv_cell(fmcw, v, "rmssd_ms"),
        "Median error of SDNN": lambda v: hrv_cell(fmcw, v, "sdnn_ms"),
    }
    print_table("Beats", [["`fmcw-ecg`", *OURS], *([name, *map(measure, OURS)] for name, measure in measures.items())])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("variants", nargs="*", help="Beside the two forms of consensus. Default: all.")
    arguments = parser.parse_args()
    logging.getLogger("radarval").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        main(arguments.recordings, Path(folder), arguments.variants)
