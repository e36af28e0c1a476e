"""How often the clock fit accepts a simulated recording, and how far off it then is."""

import numpy as np
import pandas as pd

from radarval.simulation import CwRadar, Person, Physiology, Scatterer, Scene
from radarval.simulation.contact import Clock, record_belt, record_ecg
from radarval.validation.sync import fit_clock

DURATIONS_S = (90, 120, 240, 420)
PEOPLE_A_DURATION = 25
CHEST = Scatterer(range_m=1, strength=1, breath_share=1, heart_share=1)


def trial(seed: int, duration_s: float) -> list[dict[str, object]]:
    random = np.random.default_rng([seed, 5])
    person = Physiology(heart_bpm=random.uniform(50, 110), breath_bpm=random.uniform(8, 22), seed=seed)
    scene = Scene(
        duration_s=duration_s, people=(Person(physiology=person, scatterers=(CHEST,), sway_mm=0.1),), seed=seed
    )
    radar = CwRadar(snr_db=random.uniform(15, 35)).record(scene)
    clock = Clock(offset_s=random.uniform(-30, 30), drift_ppm=random.uniform(-1000, 1000))
    ends_s = np.clip(np.array([0, duration_s]) + clock.offset_s, 0, duration_s)
    rows: list[dict[str, object]] = []
    for role, record in (("ecg", record_ecg), ("belt", record_belt)):
        fit = fit_clock(radar, record(person, (0, duration_s), clock=clock), role)
        error_s = np.abs(ends_s * (1 + fit.drift_ppm / 1e6) + fit.offset_s - clock.radar_time_s(ends_s)).max()
        rows.append({"role": role, "duration_s": duration_s, "error_ms": 1000 * error_s})
    return rows


if __name__ == "__main__":
    durations_s = np.repeat(DURATIONS_S, PEOPLE_A_DURATION)
    table = pd.DataFrame([row for seed, duration_s in enumerate(durations_s) for row in trial(1000 + seed, duration_s)])
    errors = table.groupby(["role", "duration_s"])["error_ms"]
    print(errors.agg(tried="size", accepted="count", median_ms="median", worst_ms="max").round(1))
