"""A count by hand, or a trend each minute, gives one pair for each value."""

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm
from device_study import DURATION_S, declare, readings, record, true_bpm

from radarval.ingest import ingest_recording
from radarval.pipeline import run_study
from radarval.validation import validate
from radarval.validation.export import export_table
from radarval.validation.pairs.sparse import is_sparse
from radarval.validation.tables import ranking_table
from radarval.validation.ward.outages import outage_scores

FROM_THE_STAMP = {"averaging_s": 60, "delay_s": -60}


def add_series(study, subject, times_s, rates_bpm, **options):
    folder = study.path.parent
    np.save(folder / f"{subject}.npy", chest_mm(DURATION_S) * (1 + int(subject[1:])))
    pd.DataFrame({"time_s": times_s, "hr": rates_bpm}).to_csv(folder / f"{subject}.csv", index=False)
    files = {"radar": folder / f"{subject}.npy", "heart_rate": folder / f"{subject}.csv"}
    options = {"radar_options": {"rate_hz": 20}, "heart_rate_options": options | {"offset_s": times_s[0]}}
    ingest_recording(study, subject=subject, scenario="rest", **files, **options)


def add_counts(study, subject, times_s):
    times_s = np.array(times_s)
    add_series(study, subject, times_s, true_bpm(subject, times_s, times_s + 60), **FROM_THE_STAMP)


def validated(study, table, variants=("acme",)):
    table.to_csv(study.path / "acme.csv", index=False)
    declare(study, '[variants.acme]\ntable = "acme.csv"\naveraging_s = 10')
    run_study(study, variants)
    return validate(study)


@pytest.mark.parametrize(
    ("step_s", "interval_s", "sparse"),
    [
        (1, 0.05, False),
        (5, 1, False),
        (10, 1, True),
        (60, 10, True),
        (10, 10, False),
        (60, 60, True),
        (60, 300, False),
        (900, 900, True),
    ],
)
def test_a_reference_is_sparse_beside_a_variant_that_is_faster(step_s, interval_s, sparse):
    assert is_sparse(step_s, interval_s) == sparse


def test_each_count_is_one_pair_for_a_device_and_for_an_algorithm(study):
    add_counts(study, "s0", [10, 100, 200])
    table = readings(["s0"], every_s=10)
    found = validated(study, table[~table["time_s"].between(205, 255)], ["acme", "fft"])
    pairs = export_table(found, "pairs").query("vital == 'heart'")
    assert set(pairs["basis"]) == {"reference values"}
    assert pairs[["start_s", "end_s"]].to_numpy().tolist() == [[10, 70], [100, 160], [200, 260]] * 2
    own = pairs[pairs["variant"] == "acme"]
    assert (own["estimate"] - own["reference"]).tolist() == pytest.approx([0, 0, np.nan], abs=0.01, nan_ok=True)
    assert pairs.loc[pairs["variant"] == "fft", "estimate"].tolist() == pytest.approx([66] * 3, abs=0.5)
    row = found.ranking("heart").set_index("variant").loc["acme"]
    assert (row["n_windows"], row["coverage"], row["n_common"]) == (3, pytest.approx(2 / 3), 2)
    assert found.ranking("heart")["variant"].iloc[0] == "acme"
    assert found.overlap("heart", "fft") == 1
    assert outage_scores(found).query("variant == 'acme'")["longest_s"].tolist() == [50]
    kinds = {caveat.kind for caveat in found.caveats("heart", "acme")}
    assert {"sparse-reference", "reference-gap"} <= kinds
    assert "own-readings" not in kinds


def test_takes_with_a_dense_reference_keep_their_readings_beside_counts(study):
    add_counts(study, "s0", [10, 100, 200])
    record(study, "s1")
    study.exclude(study.recording("rest/s0/1"), start_s=110, end_s=120, reason="talking")
    found = validated(study, readings(["s0", "s1"], every_s=5))
    rows = found.shown_by("heart", "acme")
    assert rows.groupby("basis").size().to_dict() == {"readings": 59, "reference values": 2}
    assert found.basis("heart", "acme") == "pairs"
    assert found.overlap("heart", "acme") == pytest.approx(61 / (59 / 2 + 2))
    part = found.subset(subjects="s0")
    assert (part.basis("heart", "acme"), part.overlap("heart", "acme")) == ("reference values", 1)


def test_a_trend_that_declares_no_timing_describes_the_minute_around_each_stamp(study):
    times_s = np.arange(30, DURATION_S, 60)
    add_series(study, "s0", times_s, true_bpm("s0", times_s - 30, times_s + 30))
    rows = validated(study, readings(["s0"], every_s=10)).shown_by("heart", "acme")
    assert (rows["estimate"] - rows["reference"]).tolist() == pytest.approx([0] * 5, abs=0.01)


def test_a_trend_each_minute_gives_its_own_values_to_a_device_that_answers_each_minute(study):
    times_s = np.arange(60, DURATION_S + 1, 60)
    add_series(study, "s0", times_s, [60, 80, 60, 80, 60], averaging_s=5, delay_s=20)  # It touches no reading's 10 s.
    found = validated(study, pd.DataFrame({"subject": "s0", "time_s": times_s, "hr": [61, 81, 61, 81, 61]}))
    assert found.shown_by("heart", "acme").eval("estimate - reference").tolist() == [1] * 5
    assert outage_scores(found)["hours"].tolist() == pytest.approx([DURATION_S / 3600])
    assert "Pairs" in ranking_table(found, "heart")


def test_the_declared_timing_of_a_dense_series_takes_effect(study):
    times_s = np.arange(DURATION_S + 30)
    add_series(study, "s0", times_s, true_bpm("s0", times_s - 20, times_s - 16), averaging_s=4, delay_s=16)
    rows = validated(study, readings(["s0"], every_s=10)).shown_by("heart", "acme")
    assert (len(rows), set(rows["basis"])) == (30, {"readings"})
    assert (rows["estimate"] - rows["reference"]).abs().max() < 0.1


def test_rows_outside_a_take_count_for_nothing(study):
    record(study, "s0")
    table = readings(["s0"], every_s=10)
    outside = pd.concat(table.assign(time_s=table["time_s"] + by_s, hr=np.nan) for by_s in (-310, 300))
    found = validated(study, pd.concat([table, outside.assign(hr=70)]))
    assert len(found.judged) == len(table)
    assert outage_scores(found)["hours"].tolist() == pytest.approx([DURATION_S / 3600])


@pytest.mark.parametrize(
    ("times_s", "options", "count"),
    [
        ([100], FROM_THE_STAMP, 1),
        ([40, 100], {"averaging_s": 0}, 2),
        ([-100, 290], FROM_THE_STAMP, 0),
        ([10, 15, 200, 205], FROM_THE_STAMP, 4),
    ],
    ids=["a single count", "values of a moment", "none in the take", "two raters together"],
)
def test_the_fewest_and_the_shortest_values_are_scored(study, times_s, options, count):
    add_series(study, "s0", times_s, [70] * len(times_s), **options)
    found = validated(study, readings(["s0"], every_s=10))
    assert found.shown_by("heart", "acme")["estimate"].count() == count
    assert found.ranking("heart")["n_windows"].max() == count
