"""The same plain statistics of real and of simulated chests, as the table of docs/simulation.md.

python benchmarks/realism.py FOLDER_OF_RECORDINGS
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import realism_sets
import realism_statistics as statistics

from radarval.protocols import Scenario
from radarval.simulation import Episode, seated_scene

PEOPLE, DURATION_S, RATE_HZ = 40, 420, 50  # The length and the rate of `fmcw-ecg`.
ROWS = {
    "pulse_um": ("Typical beat, 0.8 to 5 Hz, peak to peak, \u00b5m", 0),
    "pulse_rest_um": ("All else in that band, RMS, \u00b5m", 0),
    "pulse_likeness": ("Correlation of a beat with the mean beat", 2),
    "pulse_next": ("Correlation with the next beat", 2),
    "vibration_um": ("Typical vibration, 5 to 17 Hz, peak to peak, \u00b5m", 0),
    "vibration_rest_um": ("All else in that band, RMS, \u00b5m", 1),
    "vibration_likeness": ("Correlation of a vibration with the mean one", 2),
    "vibration_next": ("Correlation with the next vibration", 2),
    "strength_spread": ("Spread of its strength, over the median", 2),
    "vibration_contrast": ("Loudest over quietest moment of a beat", 1),
    "vibration_hz": ("Its mean frequency, Hz", 1),
    "heart_bpm": ("Heart rate, bpm", 0),
    "heart_wander": ("Wander of its 30 s means, %", 1),
    "rmssd_ms": ("RMSSD, ms", 0),
    "breath_bpm": ("Breaths a minute", 0),
    "breath_mm": ("Depth of a breath at the chest, mm", 1),
    "length_spread": ("Spread of breaths' lengths, %", 0),
    "depth_spread": ("Spread of their depths, %", 0),
    "sighs_an_hour": ("Sighs an hour", 0),
    "fidgets_an_hour": ("Fidgets an hour", 0),
    "fidget_s": ("Length of a fidget, s", 1),
    "fidget_um": ("Its size, 0.8 to 5 Hz, RMS, \u00b5m", 0),
    "drift_mm": ("Drift in 10 s, mm", 1),
    "fibrillation_spread": ("Spread of intervals in fibrillation, %", 0),
    "ventricular_coupling": ("Ventricular ectopic interval over the one before", 2),
    "atrial_coupling": ("Atrial ectopic interval over the one before", 2),
}
RHYTHMS = (Episode("fibrillation", 0, 300), Episode("ectopy", 300, 700), Episode("atrial-ectopy", 700, 1100))


def simulated(person):
    """The chest's own movement, to which a radar adds its noise."""
    time_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    for subject in range(1, PEOPLE + 1):
        scene = seated_scene(Scenario(id="rest", duration_s=DURATION_S), subject=subject, person=person)
        physiology = scene.people[0].physiology
        chest_mm = -1000 * next(replace(scene, furniture=()).echoes(time_s))[1]
        beats_s = physiology.beat_times_s(DURATION_S)
        found = realism_sets.chest_statistics(statistics.without_steps(chest_mm), RATE_HZ, beats_s[beats_s > 0])
        beats = replace(physiology, episodes=RHYTHMS).beats(RHYTHMS[-1].end_s)
        fibrillating = (beats.times_s > RHYTHMS[0].start_s) & (beats.times_s < RHYTHMS[0].end_s)
        yield found | statistics.rhythm_statistics(beats.times_s, beats.labels, fibrillating)


def cell(people, name):
    """The median person, and the range of all; or of the middle 80 %, where there are more than ten."""
    values, digits = people[name].dropna() if name in people else [], ROWS[name][1]
    if not len(values):
        return ""
    low, middle, high = np.percentile(values, [10, 50, 90] if len(values) > 10 else [0, 50, 100])
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def print_comparison(real, made):
    print("| Statistic | `fmcw-ecg` | Other real sets | `realistic` | `textbook` |\n|---|---|---|---|---|")
    for name, (title, _) in ROWS.items():
        others = (
            f"`{key}` {cell(people, name)}" for key, people in real.items() if key != "fmcw-ecg" and name in people
        )
        cells = [title, cell(real["fmcw-ecg"], name), "; ".join(others), *(cell(people, name) for people in made)]
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    logging.disable(logging.WARNING)
    print_comparison(
        {name: pd.DataFrame(measure(recordings)) for name, measure in realism_sets.SETS.items()},
        [pd.DataFrame(simulated(person)) for person in ("realistic", "textbook")],
    )
