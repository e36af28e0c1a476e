"""A study whose variants err by known amounts."""

from importlib.metadata import version

import numpy as np
import pandas as pd
from builders import add_take, chest_mm

from radarval.study import Result, Study
from radarval.validation.reference.corrected import reference_rates

PROTOCOL = """name = "known"
[acceptance]
criteria = [{ vital = "heart", metric = "mae", at_most = 2 }, { preset = "heart-coverage" }]
[[scenarios]]
id = "rest"
factors = { visitor = false, angle_deg = 0 }
[[scenarios]]
id = "visit"
factors = { visitor = true, angle_deg = 0 }
"""
DURATION_S = 130


def beats_s(bpm):
    return np.cumsum(60 / bpm + 0.03 * np.sin(np.arange(2.4 * bpm) * 1.3))


def make_study(folder, subjects=6, protocol=PROTOCOL):
    """Subject i has a rate of 56 + 8 i. `good` is off by 0.5 + i / 10, and by 1 more with the visitor.

    `good` finds every beat 0.2 s late. `poor` is off by 20, and finds every second beat. `edge` is off by about 2.
    `shy` is exact where its quality is high, which is in a quarter of the windows.
    """
    folder.mkdir(exist_ok=True)
    (folder / "own.toml").write_text(protocol, encoding="utf-8")
    study = Study.create(folder / "study", folder / "own.toml")
    for i in range(subjects):
        study.add_subject(f"s{i}", covariates={"age": 20 + 5 * i, "sex": "fm"[i % 2]})
        for cost, scenario in enumerate(("rest", "visit")):
            bpm, times_s = 56 + 8 * i, beats_s(56 + 8 * i)
            radar = chest_mm(DURATION_S, heart_bpm=bpm + cost)
            take = add_take(study, f"s{i}", scenario, radar=radar, beats_s=times_s)
            seen_s, sure = times_s[times_s < DURATION_S - 0.2] + 0.2, np.arange(20) % 4 == 0
            store(study, take, "good", 0.5 + i / 10 + cost * (1 + (-1) ** i / 20), beats=seen_s)
            store(study, take, "poor", -20 - i, beats=seen_s[::2])
            store(study, take, "edge", 2 + (-1) ** i / 2)
            store(study, take, "shy", np.where(sure, 0, 8), quality=np.where(sure, 0.9, 0.1))
    return study


def store(study, take, variant, error, *, quality=np.nan, beats=None, **details):
    windows, rates = study.windows(take), reference_rates(study, take, "heart")[0] + error
    withheld = np.broadcast_to(quality, len(windows)) < 0.5
    table = pd.DataFrame({"vital": "heart", "start_s": windows.start_s, "end_s": windows.end_s, "quality": quality})
    table = table.assign(estimate=np.where(withheld, np.nan, rates), unfiltered_estimate=rates)
    labels = {"status": "ok", "causal": True, "parameters": {}, "variant_key": variant, "has_beats": beats is not None}
    labels |= {"radarval_version": version("radarval"), "input_key": study.results.input_key(take)} | details
    found = None if beats is None else pd.DataFrame({"time_s": beats, "quality": np.nan})
    table = table.assign(reason=np.where(withheld, "low quality", ""))
    study.results.save_estimates(take, Result(variant=variant, **labels), table, found)
