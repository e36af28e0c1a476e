"""The statistics of `realism_statistics` for each person of the public recordings."""

import numpy as np
import pandas as pd
import realism_statistics as statistics
import wfdb
from real_sets import FMCW_OPTIONS

from radarval.ingest import read_radar, read_waveform
from radarval.study import Waveform
from radarval.validation.reference import reference_events

CLOCK_OFFSETS_S, CLOCK_DRIFTS = np.arange(-2, 2, 0.005), np.arange(-1200e-6, 1200e-6, 20e-6)
AF_SHOWS = ("vibration_next", "vibration_contrast", "vibration_hz")


def r_waves_s(ecg):
    return reference_events(ecg, "ecg")["time_s"].to_numpy()


def chest_statistics(chest_mm, rate_hz, beats_s):
    return (
        statistics.beat_statistics(chest_mm, rate_hz, beats_s)
        | statistics.rate_statistics(beats_s)
        | statistics.breath_statistics(chest_mm, rate_hz, statistics.breath_peaks_s(chest_mm, rate_hz))
        | statistics.movement_statistics(chest_mm, rate_hz)
    )


def fmcw_ecg(recordings):
    for person in sorted((recordings / "fmcw-ecg").glob("p[0-9]*")):
        radar = read_radar(person / "radar.csv", FMCW_OPTIONS)
        chest_mm = statistics.without_steps(radar.samples[:, 0, 0].astype(float))
        radar_s, ecg_s = (pd.read_csv(person / name, nrows=1).iloc[0, 0] for name in ("radar.csv", "ecg.csv"))
        beats_s = r_waves_s(read_waveform(person / "ecg.csv", "ecg")) + ecg_s - radar_s
        beats_s = statistics.on_the_chests_clock(chest_mm, radar.rate_hz, beats_s, CLOCK_OFFSETS_S, CLOCK_DRIFTS)
        yield chest_statistics(chest_mm, radar.rate_hz, beats_s)


def af(recordings):
    """Its authors filtered the slow movement out, and give no unit."""
    for radar in sorted((recordings / "af").glob("*.radar.npy")):
        ecg = Waveform(samples=np.load(str(radar).replace(".radar.", ".ecg.")).astype(float), rate_hz=100)
        found = statistics.beat_statistics(np.load(radar).astype(float), 100, r_waves_s(ecg))
        yield {name: found[name] for name in AF_SHOWS}


def bidmc(recordings):
    """Breaths are the first annotator's. Impedance has no unit of length."""
    for file in sorted((recordings / "bidmc").glob("*.npz")):
        record, marks = np.load(file), pd.read_csv(file.with_suffix(".breaths.csv")).iloc[:, 0]
        breaths_s = pd.to_numeric(marks, errors="coerce").dropna().to_numpy() / 125
        found = statistics.breath_statistics(record["resp"].astype(float), 125, breaths_s)
        del found["breath_mm"]
        yield found | statistics.rate_statistics(r_waves_s(Waveform(samples=record["ecg"].astype(float), rate_hz=125)))


def mitdb(recordings):
    """From the beats and rhythms that the database's cardiologists labelled."""
    for file in sorted((recordings / "mitdb").glob("*.atr")):
        notes = wfdb.rdann(str(file.with_suffix("")), "atr")
        rhythms = pd.Series([note.strip("\0") if note.startswith("(") else None for note in notes.aux_note]).ffill()
        labels = np.array(notes.symbol)
        beat = np.isin(labels, list("NLRAaJSVFejE/f"))
        fibrillating = (rhythms == "(AFIB").to_numpy()[beat]
        yield statistics.rhythm_statistics(notes.sample[beat] / notes.fs, labels[beat], fibrillating)


SETS = {"fmcw-ecg": fmcw_ecg, "af": af, "bidmc": bidmc, "mitdb": mitdb}
