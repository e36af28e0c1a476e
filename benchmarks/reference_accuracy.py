"""The reference against the labels of MIT-BIH and BIDMC: python benchmarks/reference_accuracy.py RECORDINGS

RECORDINGS holds `mitdb` (WFDB records) and `bidmc` (NN.npz and NN.breaths.csv).
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from radarval.ingest import read_waveform
from radarval.study import Waveform, Windows
from radarval.validation import measure_hrv, reference_events
from radarval.validation.reference.rates import window_rates

BEATS, NORMAL = list("NLRB/fAaJSVrFejnEQ?"), list("NLR")
RHYTHMS = {"(N": "sinus", "(SBR": "sinus", "(AFIB": "fibrillation", "(AFL": "fibrillation", "(P": "paced"}
RHYTHMS |= {"(B": "bigeminy, trigeminy", "(T": "bigeminy, trigeminy", "(AB": "bigeminy, trigeminy"}


def labelled_bpm(times_s, windows):
    inside = [times_s[(times_s >= a) & (times_s <= b)] for a, b in zip(windows.start_s, windows.end_s, strict=True)]
    return np.array([60 / np.diff(own_s).mean() if len(own_s) > 1 else np.nan for own_s in inside])


def heart_record(path, lead=0):
    """A row for each window, and the record's RMSSD beside that of its labelled normal beats."""
    ecg = read_waveform(path.with_suffix(".hea"), "ecg", {"channel": str(lead + 1)})
    import wfdb  # After the reader, which keeps its import from warning.

    with warnings.catch_warnings(action="ignore"):  # wfdb's own use of pandas.
        labels = wfdb.rdann(str(path), "atr")
    symbols = np.array(labels.symbol)
    beats = np.isin(symbols, BEATS)
    times_s, windows = labels.sample[beats] / ecg.rate_hz, Windows.covering(ecg.span_s[1])
    started_s = time.process_time()
    events = reference_events(ecg, "ecg")
    spent_s = time.process_time() - started_s
    changes = np.flatnonzero(symbols == "+")
    names = np.array([RHYTHMS.get(labels.aux_note[at].strip("\0"), "other") for at in changes])
    middle = (windows.start_s + windows.end_s) / 2 * ecg.rate_hz
    rhythm = names[np.maximum(np.searchsorted(labels.sample[changes], middle) - 1, 0)]
    error = window_rates(events, windows, ecg.span_s)[0] - labelled_bpm(times_s, windows)
    normal = np.isin(symbols[beats], NORMAL)
    steps_ms = 1e3 * np.diff(times_s, 2)[normal[2:] & normal[1:-1] & normal[:-2]]
    hrv = {"record": path.name, "sinus": (rhythm == "sinus").mean() >= 0.8, "cpu_s": spent_s}
    hrv |= {"rmssd_ms": measure_hrv(events).measures["rmssd_ms"], "labelled_ms": np.sqrt(np.mean(steps_ms**2))}
    return pd.DataFrame({"record": path.name, "rhythm": rhythm, "error": error}), hrv


def breath_record(path):
    """A row for each window in which the two annotators are within 2 a minute."""
    belt = Waveform(samples=np.load(path)["resp"], rate_hz=125)
    windows, marks = Windows.covering(belt.span_s[1]), pd.read_csv(path.with_suffix(".breaths.csv"))
    first, second = (labelled_bpm(pd.to_numeric(marks[c], errors="coerce").to_numpy() / 125, windows) for c in marks)
    error = window_rates(reference_events(belt, "belt"), windows, belt.span_s)[0] - (first + second) / 2
    return pd.DataFrame({"record": path.stem, "error": error})[np.abs(first - second) <= 2]


def scores(errors, tolerance):
    kept = errors.dropna()
    return pd.Series(
        {"windows": len(errors), "kept %": 100 * errors.notna().mean()}
        | {"off %": 100 * (kept.abs() > tolerance).mean()}
    )


def show(title, table, by, tolerance):
    rows = {name: scores(own["error"], tolerance) for name, own in [*table.groupby(by), ("all", table)]}
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(2).to_string()}")


def main(folder):
    records = [path.with_suffix("") for path in sorted((folder / "mitdb").glob("*.hea"))]
    tables, hrv = zip(*map(heart_record, records), strict=True)
    table, hrv = pd.concat(tables), pd.DataFrame(hrv)
    show("MIT-BIH, first lead: over 5 bpm off", table, "rhythm", 5)
    print(f"\n{hrv['cpu_s'].median():.2f} s of CPU a record. RMSSD in sinus rhythm:")
    print(hrv[hrv["sinus"]].drop(columns=["sinus", "cpu_s"]).round(1).to_string(index=False))
    table = pd.concat(heart_record(path, 1)[0] for path in records)
    show("Second lead", table, "rhythm", 5)
    table = pd.concat(map(breath_record, sorted((folder / "bidmc").glob("*.npz"))))
    print(f"\nBIDMC: over 2 a minute off\n{scores(table['error'], 2).round(2).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
