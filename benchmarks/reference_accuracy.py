"""The reference against labelled recordings: python benchmarks/reference_accuracy.py RECORDINGS [heart|breathing]

RECORDINGS holds `mitdb` (WFDB records), `bidmc` (NN.npz and NN.breaths.csv), `capnobase` (NNNN.npz), `sleep-belt`
(partN.csv and partN.pauses.csv) and `cpap` (ResMed's EDF files).
"""

import sys
import time
import warnings
from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import scipy

from radarval.ingest import read_waveform
from radarval.study import Waveform, Windows
from radarval.validation import measure_hrv, reference_events
from radarval.validation.reference.apnoea import apnoeas, searched_spans
from radarval.validation.reference.rates import window_rates
from radarval.validation.stats.spans import Spans

BEATS, NORMAL = list("NLRB/fAaJSVrFejnEQ?"), list("NLR")
RHYTHMS = {"(N": "sinus", "(SBR": "sinus", "(AFIB": "fibrillation", "(AFL": "fibrillation", "(P": "paced"}
RHYTHMS |= {"(B": "bigeminy, trigeminy", "(T": "bigeminy, trigeminy", "(AB": "bigeminy, trigeminy"}
PARTS = {False: "in view", True: "set aside"}
LAST_THIRD_S = 3425  # Of the sleep belt's two parts together, in the second.
EDGE_S = 1.0  # A mark this near an apnoea's edge is the breath that begins or ends it.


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


def rated_record(name, signal, role, raters_s):
    """A row for each window in which the raters are within 2 a minute, with the record's count of false apnoeas."""
    events, windows = reference_events(signal, role), Windows.covering(signal.span_s[1])
    rated_bpm = np.array([labelled_bpm(marks_s, windows) for marks_s in raters_s])
    error = window_rates(events, windows, signal.span_s)[0] - rated_bpm.mean(axis=0)
    marks_s = np.concatenate(raters_s)
    false = sum(
        ((marks_s > start_s + EDGE_S) & (marks_s < end_s - EDGE_S)).any()
        for start_s, end_s, _ in apnoeas(events).to_numpy()
    )
    return pd.DataFrame({"record": name, "error": error, "false apnoeas": false})[np.ptp(rated_bpm, axis=0) <= 2]


def breath_record(path):
    marks = pd.read_csv(path.with_suffix(".breaths.csv"))
    raters_s = [pd.to_numeric(marks[rater], errors="coerce").to_numpy() / 125 for rater in marks]
    return rated_record(path.stem, Waveform(samples=np.load(path)["resp"], rate_hz=125), "belt", raters_s)


def capnogram_record(path):
    record = np.load(path)
    return rated_record(path.stem, Waveform(samples=record["co2"], rate_hz=300), "co2", [record["breaths_s"]])


def spans_of(table):
    return Spans(table["start_s"].to_numpy(), table["end_s"].to_numpy())


def sleep_record(path, rate_hz=2):
    """A row for each pause. It is found if listed apnoeas cover half of it."""
    chest = scipy.signal.resample_poly(pd.read_csv(path)["chest"].to_numpy(float), rate_hz, 2, padtype="line")
    listed = apnoeas(reference_events(Waveform(samples=chest, rate_hz=rate_hz), "belt"))
    pauses = pd.read_csv(path.with_suffix(".pauses.csv"))
    found = spans_of(listed).covered_s(spans_of(pauses)) >= spans_of(pauses).lengths_s / 2
    return pauses.assign(record=path.stem, found=found, listed=len(listed))


def cpap_night(path):
    """A row for each apnoea that the machine scored, with what the flow shows where it is missed."""
    flow_file, scored = edfio.read_edf(path), edfio.read_edf(str(path).replace("BRP", "EVE"))
    flow = Waveform(samples=flow_file.signals[0].data, rate_hz=flow_file.signals[0].sampling_frequency)
    started = [datetime.combine(file.startdate, file.starttime) for file in (scored, flow_file)]
    events, rows = reference_events(flow, "flow"), []
    listed = apnoeas(events)
    for mark in scored.annotations:
        if "Apnea" in mark.text:
            end_s = mark.onset + (started[0] - started[1]).total_seconds()  # It is stamped near its end.
            span = Spans(np.array([end_s - mark.duration]), np.array([end_s]))
            found = spans_of(listed).covered_s(span)[0] >= mark.duration / 2
            why = "" if found else why_missed(flow, events, span)
            rows.append((path.stem[:6], span.start_s[0], end_s, mark.text, found, len(listed), why))
    return pd.DataFrame(rows, columns=["record", "start_s", "end_s", "label", "found", "listed", "why not"])


def why_missed(flow, events, span):
    """The flow's swing in the stillest 10 s, as a share of that in the two minutes before. An apnoea has a tenth."""
    smooth = pd.Series(scipy.ndimage.gaussian_filter1d(flow.samples, 0.25 * flow.rate_hz))
    ten_s = smooth.rolling(round(10 * flow.rate_hz))
    swing = (ten_s.max() - ten_s.min()).to_numpy()
    start, end = (round(time_s[0] * flow.rate_hz) for time_s in (span.start_s, span.end_s))
    share = np.nanmin(swing[start : end + 100]) / np.nanmedian(swing[max(0, start - 3000) : start])
    searched = searched_spans(events).covered_s(span)[0] / span.lengths_s[0]
    return f"{100 * searched:.0f} % of it was searched; its stillest 10 s keep {100 * share:.0f} % of the flow"


def heartbeat_windows():
    """Of the windows in five minutes of a heartbeat of 52 with no breathing, how many are given a rate."""
    time_s, rng = np.arange(7500) / 25, np.random.default_rng(0)
    samples = np.sin(2 * np.pi * 52 / 60 * time_s + 0.5 * np.sin(0.6 * time_s)) + 0.05 * rng.normal(size=len(time_s))
    events = reference_events(Waveform(samples=samples, rate_hz=25), "belt")
    return np.isfinite(window_rates(events, Windows.covering(300), (0, 300))[0])


def scores(errors, tolerance):
    kept = errors.dropna()
    return pd.Series(
        {"windows": len(errors), "kept %": 100 * errors.notna().mean()}
        | {"off %": 100 * (kept.abs() > tolerance).mean()}
    )


def show(title, table, by, tolerance):
    rows = {name: scores(own["error"], tolerance) for name, own in [*table.groupby(by), ("all", table)]}
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(2).to_string()}")


def heart(folder):
    records = [path.with_suffix("") for path in sorted((folder / "mitdb").glob("*.hea"))]
    tables, hrv = zip(*map(heart_record, records), strict=True)
    table, hrv = pd.concat(tables), pd.DataFrame(hrv)
    show("MIT-BIH, first lead: over 5 bpm off", table, "rhythm", 5)
    print(f"\n{hrv['cpu_s'].median():.2f} s of CPU a record. RMSSD in sinus rhythm:")
    print(hrv[hrv["sinus"]].drop(columns=["sinus", "cpu_s"]).round(1).to_string(index=False))
    table = pd.concat(heart_record(path, 1)[0] for path in records)
    show("Second lead", table, "rhythm", 5)


def breathing(folder):
    """Each set is shown in two parts. The second was set aside until the settings were chosen."""
    for name, score in (("capnobase", capnogram_record), ("bidmc", breath_record)):
        paths = sorted((folder / name).glob("*.npz"))
        table = pd.concat(score(path).assign(part=PARTS[at % 3 == 2]) for at, path in enumerate(paths))
        show(f"{name}: over 2 a minute off", table, "part", 2)
        print("Apnoeas listed where a rater marked a breath:", table.groupby("record")["false apnoeas"].max().sum())
    for rate_hz in (2, 10, 125):
        table = pd.concat(sleep_record(path, rate_hz) for path in sorted((folder / "sleep-belt").glob("part?.csv")))
        aside = (table["record"] == "part2") & (table["start_s"] > LAST_THIRD_S)
        found = table.groupby(np.where(aside, PARTS[True], PARTS[False]))["found"].agg(found="sum", pauses="size")
        listed = table.groupby("record")["listed"].max().sum()
        print(f"\nsleep-belt at {rate_hz} Hz, with {listed} apnoeas listed in all\n{found.to_string()}")
    table = pd.concat(map(cpap_night, sorted((folder / "cpap").glob("*_BRP.edf"))))
    print(
        f"\ncpap: the machine's apnoeas, of which those of 12 s or more must be found\n{table.to_string(index=False)}"
    )
    rated = heartbeat_windows()
    print(f"\nA belt that shows only a heartbeat of 52: {rated.sum()} of {len(rated)} windows have a breathing rate")


if __name__ == "__main__":
    for part in (heart, breathing):
        if sys.argv[2:] in ([], [part.__name__]):
            part(Path(sys.argv[1]))
