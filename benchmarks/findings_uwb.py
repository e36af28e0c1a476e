"""The two UWB papers' results, which came from people, beside the same variants on the same protocols simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd

from radarval.pipeline import estimate
from radarval.protocols import load_protocol
from radarval.simulation import Scene, UwbRadar, bed_scene, seated_scene
from radarval.study.signals import Array

Rows = list[list[object]]


def true_bpm(scene: Scene, vital: str, table: pd.DataFrame) -> Array:
    physiology = scene.people[0].physiology
    times_s = (physiology.beat_times_s if vital == "heart" else physiology.breath_times_s)(scene.duration_s)
    spans_s = table[["start_s", "end_s"]].to_numpy()
    return np.array([60 / np.diff(times_s[(times_s >= start) & (times_s <= end)]).mean() for start, end in spans_s])


def bed_study() -> Rows:
    """Errors in bpm on the simulated `bed` protocol, 5 subjects in 22 scenarios"""
    errors: dict[tuple[str, str], list[float]] = {}
    for subject in range(1, 6):
        for scenario in load_protocol("bed").scenarios:
            scene = bed_scene(scenario, subject=subject)
            radar = UwbRadar().record(scene)
            for variant in ("fft", "modcov", "ica-harmonics"):
                table = estimate(radar, variant)
                for vital in ("heart", "breath"):
                    found = table[f"{vital}_rate_bpm"] - true_bpm(scene, vital, table)
                    errors.setdefault((variant, vital), []).extend(found)
    rows: Rows = [["Variant", "Vital", "MAE", "RMSE", "Median error", "Coverage, %"]]
    for (variant, vital), values in errors.items():
        sizes = pd.Series(values).abs()
        figures = (sizes.mean(), np.sqrt((sizes**2).mean()), sizes.median())
        rows.append(
            [f"`{variant}`", vital, *(f"{figure:.2f}" for figure in figures), round(100 * sizes.notna().mean())]
        )
    return rows


def seated_study() -> Rows:
    """Median difference from the true heart rate in per cent, over ten seated minutes in 30 s windows"""
    scenario = load_protocol("seated-hrv").scenario("hour").model_copy(update={"duration_s": 600})
    radar = UwbRadar(kind="rf", rate_hz=60, range_start_m=0.2, range_end_m=1.0)
    rows: Rows = [["Subject", "Breathing, mm", "`pca`", "`kpca`", "`pca`, breath held", "`kpca`, breath held"]]
    for subject in range(1, 6):
        scene = seated_scene(scenario, subject=subject)
        person = scene.people[0]
        held = replace(scene, people=(replace(person, physiology=replace(person.physiology, breath_mm=0)),))
        rows.append([subject, person.physiology.breath_mm])
        for signal in map(radar.record, (scene, held)):
            for variant in ("pca", "kpca"):
                table = estimate(signal, variant, window_s=30, step_s=30)
                rows[-1].append(100 * (table["heart_rate_bpm"] / true_bpm(scene, "heart", table) - 1).abs().median())
    return rows


ALL = (bed_study, seated_study)
