"""The public recordings, and chests that beat to real and extreme rhythms, as signals with their true heart rates."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import real_sets

from radarval.ingest import read_radar
from radarval.protocols import load_protocol
from radarval.simulation import (
    CwRadar,
    Episode,
    Person,
    Physiology,
    Scatterer,
    Scene,
    UwbRadar,
    bed_scene,
    realistic_physiology,
)
from radarval.study import RadarSignal, Waveform, Windows
from radarval.validation.reference.detection import reference_events
from radarval.validation.reference.rates import window_rates

CHEST = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1)
RADARS = (UwbRadar(), CwRadar(receivers=1, rate_hz=50.0, snr_db=40), CwRadar(receivers=1, rate_hz=20.0, snr_db=45))
IRREGULAR_RECORDS = (106, 119, 201, 203, 207, 208, 215, 223)
STARTS_IN_VIEW_S = (400, 800, 1200, 100, 250, 500, 600, 900, 1000, 1350, 1500, 1650)
BEAT_LABELS = list("NLRBAaJSVrFejnE/fQ")
EXTREMES = ("heart=33", "heart=200", "bigeminy", "heart=150@50-200", "pause@46-54")
DISORDERS = ("fibrillation=110", "bigeminy", "trigeminy", "ectopy", "wenckebach", "block", "pause@46-54")
FAST_AND_SLOW = tuple(f"heart={bpm}@{start_s}-200" for bpm in (35, 42, 110, 130, 150, 170, 190) for start_s in (0, 40))
BREATH_SHAPES = ((0.18, 0.05, 0.015), (0.25, 0.12, 0.08, 0.05))  # The heights of the harmonics: round, and sharp.
SIMULATED_S = 100
FAINT_PEOPLE = 63
OTHER_RECORDS = (101, 102, 104, 108, 109, 112, 114, 115, 116, 118, 122, 124, 205, 209, 220, 230)


class Take(NamedTuple):
    """`true_bpm` has the heart rate of each window and `true_breath_bpm` its breathing rate, or NaN if unknown."""

    name: str
    radar: RadarSignal
    windows: Windows
    true_bpm: np.ndarray
    true_breath_bpm: np.ndarray


def _unknown(_):
    return np.nan


def _take(name, radar, truth=_unknown, window_s=35, breath_truth=_unknown):
    windows = Windows.covering(radar.duration_s, window_s=window_s)
    return Take(name, radar, windows, *(np.broadcast_to(of(windows), len(windows)) for of in (truth, breath_truth)))


def _from_beats(times_s):
    def rates(windows):
        spans = zip(windows.start_s, windows.end_s, strict=True)
        within = (times_s[(times_s >= start_s) & (times_s <= end_s)] for start_s, end_s in spans)
        return [60 / np.diff(beats_s).mean() if len(beats_s) > 1 else np.nan for beats_s in within]

    return rates


def _from_waveform(role, values, rate_hz, start_s=0.0):
    events = reference_events(Waveform(samples=values.astype(float), rate_hz=rate_hz), role)
    events["time_s"] += start_s
    return lambda windows: window_rates(events, windows, (start_s, start_s + len(values) / rate_hz))[0]


def _displacement(values, rate_hz):
    return RadarSignal(samples=values, rate_hz=rate_hz, kind="displacement")


def _simulated(physiology, number):
    scene = Scene(duration_s=SIMULATED_S, people=(Person(physiology=physiology, scatterers=(CHEST,)),))
    return RADARS[number % len(RADARS)].record(scene)


def fmcw_ecg(recordings: Path) -> Iterator[Take]:
    for person in sorted((recordings / "fmcw-ecg").glob("p[0-9]*")):
        ecg, first_s = pd.read_csv(person / "ecg.csv"), pd.read_csv(person / "radar.csv")["Timestamp"].iloc[0]
        truth = _from_waveform("ecg", ecg["value"].to_numpy(), 125, ecg["timestamp"].iloc[0] - first_s)
        yield _take(person.name, read_radar(person / "radar.csv", real_sets.FMCW_OPTIONS), truth)


def iq_beats(recordings: Path) -> Iterator[Take]:
    for file in sorted((recordings / "iq-beats").glob("*.npy")):
        times_s = pd.read_csv(file.with_suffix(".beats.csv"))["t_s"].to_numpy()
        yield _take(file.stem, read_radar(file, {"rate_hz": 36}), _from_beats(times_s))


def range_bins(recordings: Path) -> Iterator[Take]:
    for row in pd.read_csv(recordings / "range-bins/labels.csv").itertuples():
        radar = read_radar(recordings / "range-bins" / row.file, {"rate_hz": 20})
        yield _take(row.file, radar, lambda _, bpm=row.heart_rate_bpm: float(bpm))


def af(recordings: Path) -> Iterator[Take]:
    for file in sorted((recordings / "af").glob("*.radar.npy")):
        truth = _from_waveform("ecg", np.load(file.with_name(file.name.replace("radar", "ecg"))), 100)
        yield _take(file.name, _displacement(np.load(file), 100), truth, window_s=30)


def ages(recordings: Path, *, lying_at_rest: bool = True, set_aside: bool = False) -> Iterator[Take]:
    """Every third person is set aside, and has no say in any choice."""
    labels = pd.read_csv(recordings / "ages/labels.csv")
    is_aside = labels["subject"].isin(sorted(set(labels["subject"]))[2::3])
    for row in labels[
        (is_aside == set_aside) & (labels["file"].str.contains("lying-rest") == lying_at_rest)
    ].itertuples():
        radar = _displacement(np.load(recordings / "ages" / row.file), 10)
        yield _take(row.file, radar, lambda _, bpm=row.heart_rate_bpm: bpm, window_s=30)


def near_belt(recordings: Path) -> Iterator[Take]:
    for file in sorted((recordings / "near-belt").glob("*.npz")):
        signals = np.load(file)
        heart, breath = _from_waveform("ppg", signals["ppg"], 128), _from_waveform("belt", signals["belt"], 20)
        yield _take(file.stem, _displacement(signals["phase"][:, None], 128), heart, breath_truth=breath)


def patients(recordings: Path) -> Iterator[Take]:
    for file in sorted((recordings / "patients").glob("*.npz")):
        for clip, values in np.load(file).items():
            if clip.startswith("clip"):
                yield _take(f"{file.stem}_{clip}", _displacement(values, 50), window_s=30)


def uwb_people(recordings: Path) -> Iterator[Take]:
    for file in sorted((recordings / "uwb-people").glob("*.npy")):
        yield _take(file.stem, read_radar(file, {"rate_hz": 20}), window_s=30)


def mitdb_rhythms(
    recordings: Path, starts_s: tuple[int, ...] = STARTS_IN_VIEW_S, records: tuple[int, ...] = IRREGULAR_RECORDS
) -> Iterator[Take]:
    import wfdb  # Its import warns, and the tests use this module too.

    for record in records:
        marks = wfdb.rdann(str(recordings / "mitdb" / str(record)), "atr")
        is_beat = np.isin(marks.symbol, BEAT_LABELS)
        for number, start_s in enumerate(starts_s):
            times_s = marks.sample[is_beat] / marks.fs - start_s
            physiology = Physiology(seed=record).beating_at(times_s, np.array(marks.symbol)[is_beat].tolist())
            yield _take(f"{record}_{start_s}", _simulated(physiology, number), _from_beats(times_s))


def extreme_rhythms(_: Path) -> Iterator[Take]:
    for episode in EXTREMES:
        for number in range(len(RADARS)):
            physiology = Physiology(seed=number, episodes=(Episode.parse(episode),))
            truth = _from_beats(physiology.beat_times_s(SIMULATED_S))
            yield _take(f"{episode}_{number}", _simulated(physiology, number), truth)


def faint_disorders(_: Path, first_seed: int = 100, episodes: tuple[str, ...] = DISORDERS) -> Iterator[Take]:
    """People drawn from the ranges of real ones, whose beats are faint and vary in shape."""
    for number, episode in enumerate(islice(cycle(episodes), FAINT_PEOPLE)):
        physiology = replace(realistic_physiology(first_seed + number), episodes=(Episode.parse(episode),))
        truth = _from_beats(physiology.beat_times_s(SIMULATED_S))
        yield _take(f"{episode}_{number}", _simulated(physiology, number), truth)


def visited(_: Path, first_subject: int) -> Iterator[Take]:
    """Realistic people in bed, with a visitor at each place of the bed protocol in turn."""
    scenarios = [scenario for scenario in load_protocol("bed").scenarios if scenario.id.startswith("visitor")]
    for number, scenario in enumerate(islice(cycle(scenarios), FAINT_PEOPLE)):
        shortened = scenario.model_copy(update={"duration_s": SIMULATED_S})
        scene = bed_scene(shortened, subject=first_subject + number, person="realistic")
        truth = _from_beats(scene.people[0].physiology.beat_times_s(SIMULATED_S))
        yield _take(f"{scenario.id}_{number}", UwbRadar().record(scene), truth)


def nobody(recordings: Path) -> Iterator[Take]:
    for name in ("empty", "blocked"):
        yield _take(name, read_radar(recordings / "fmcw-ecg" / name / "radar.csv", real_sets.FMCW_OPTIONS))
    noise = np.random.default_rng(0).normal(size=50 * 600)
    yield _take("white noise", _displacement(noise, 50))
    yield _take("random walk", _displacement(noise.cumsum(), 50))


def breathing_alone(_: Path) -> Iterator[Take]:
    for number, bpm in enumerate(np.linspace(8, 30, 30)):
        for shape in BREATH_SHAPES:
            physiology = Physiology(heart_mm=0, breath_bpm=bpm, breath_harmonics=shape, seed=number)
            yield _take(f"{bpm:.1f}_{len(shape)}", _simulated(physiology, number))


def breathing_in_one_channel(_: Path) -> Iterator[Take]:
    """Up to 77 GHz, where a breath turns the echo several times, and unequal I and Q give it many harmonics."""
    random = np.random.default_rng(1)
    for number in range(48):
        plain = number % 2 == 0
        physiology = (
            Physiology(breath_bpm=random.uniform(8, 30), seed=number) if plain else realistic_physiology(9000 + number)
        )
        parts = (CHEST,)
        if number % 4 >= 2:
            parts += (Scatterer(range_m=1 + random.uniform(0.01, 0.1), strength=0.6, breath_share=0.5, heart_share=0),)
        person = Person(physiology=replace(physiology, heart_mm=0), scatterers=parts)
        rate_hz, carrier_hz = (20.0, 36.0, 50.0)[number % 3], (10e9, 24e9, 60e9, 77e9)[number // 4 % 4]
        device = CwRadar(rate_hz=rate_hz, carrier_hz=carrier_hz, snr_db=random.uniform(20, 45))
        radar = device.record(Scene(duration_s=70, people=(person,), seed=number))
        gain, leak = random.uniform(0.85, 1.15), random.uniform(-0.15, 0.15)
        in_phase, quadrature = radar.samples.real, radar.samples.imag
        yield _take(str(number), replace(radar, samples=in_phase + 1j * (gain * quadrature + leak * in_phase)))
