"""The one table of pairs, and its export."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from builders import csv_of
from device_study import readings, score

from radarval.pipeline import run_study
from radarval.study import Study
from radarval.validation import validate


@pytest.fixture
def both(people):
    """A closed device and an algorithm."""
    score(people, readings(every_s=5, off={"s0": 3}), averaging_s=10)
    run_study(people, ["fft"])
    return Study(people.path)


def test_the_export_alone_gives_each_variants_figures(both):
    both.edit_subject("s1", covariates={"estimate": "high"}, reason="a covariate with a column's name")
    both.exclude(both.recording("rest/s2"), start_s=100, end_s=120, reason="lead off")
    pairs = csv_of("export", both.path, "pairs")
    assert " ".join(pairs).startswith("subject scenario recording variant vital start_s end_s time estimate reference")
    assert list(pairs.columns[10:13]) == ["bmi", "estimate (covariate)", "blanket"]
    assert pairs.groupby("variant")["basis"].unique().map(list).to_dict() == {"acme": ["readings"], "fft": ["windows"]}
    assert set(pairs.query("subject == 's3'")["bmi"]) == {28}
    assert pairs.query("subject == 's2' and start_s < 120 and end_s > 100")["reference"].isna().all()
    ranking = validate(both).ranking("heart").set_index("variant")
    for variant, rows in pairs.query("vital == 'heart'").dropna(subset="reference").groupby("variant"):
        found = (rows["estimate"] - rows["reference"]).abs().mean(), rows["estimate"].notna().mean(), len(rows)
        assert found == pytest.approx(tuple(ranking.loc[variant, ["mae", "coverage", "n_windows"]]))


def test_windows_and_readings_are_views_of_the_pairs_also_in_a_part_or_a_changed_copy(both):
    whole = validate(both)
    for validation in (whole, whole.subset(subjects=["s0"]), replace(whole, windows=whole.windows.iloc[:5])):
        assert len(validation.pairs) == len(validation.windows) + len(validation.readings)
        assert np.shares_memory(validation.windows["estimate"].to_numpy(), validation.pairs["estimate"].to_numpy())
        of_devices = validation.pairs.query("basis == 'readings'").reset_index(drop=True)
        pd.testing.assert_frame_equal(validation.readings, of_devices[validation.readings.columns])
    assert whole.subset(variants=["fft"]).readings.empty
