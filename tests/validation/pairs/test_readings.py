"""A closed device is scored on what it displayed."""

import numpy as np
import pandas as pd
import pytest
from builders import csv_of, radarval
from device_study import DURATION_S, SUBJECTS, amend, gate, readings, score, true_bpm

from radarval.validation import validate, verdict
from radarval.validation.narrative.headlines import finding
from radarval.validation.pairs.cadence import cadence_s

MAE = '{ vital = "heart", metric = "mae", at_most = 2 }'


def test_noise_and_dropouts_that_window_means_hide_fail_and_reach_the_headline(people):
    amend(people, MAE, '{ preset = "heart-10-percent-or-5-bpm" }')
    table, random = readings(), np.random.default_rng(0)
    table["hr"] += random.normal(0, 10, len(table))
    score(people, table[table["time_s"] % 5 < 3])
    found = gate(people)
    assert [one["outcome"] for one in found["criteria"]] == ["fail", "fail"]
    assert [one["value"] for one in found["criteria"]] == pytest.approx([0.55, 0.6], abs=0.03)
    row = csv_of("export", people.path, "summary").query("variant == 'acme' and vital == 'heart'").iloc[0]
    assert (row["basis"], row["coverage"]) == ("readings", pytest.approx(0.6, abs=0.01))
    assert "60\u00a0% coverage of its readings" in finding(validate(people), "heart").headline
    assert set(csv_of("export", people.path, "windows")["basis"]) == {"window means of readings"}
    assert "clearly better" not in found["text"]


def rows_over(start_s, end_s):
    return pd.concat(
        pd.DataFrame({"start_s": start_s, "end_s": end_s, "hr": true_bpm(who, start_s, end_s)}).assign(
            subject=who, scenario="rest"
        )
        for who in SUBJECTS
    )


def jittered(every_s, by_s):
    time_s = np.arange(10, DURATION_S + 1, every_s)
    time_s = time_s + np.random.default_rng(0).uniform(-by_s, by_s, len(time_s))
    return rows_over(time_s - 10, time_s).drop(columns="start_s").rename(columns={"end_s": "time_s"})


def uneven_rows():
    edges_s = np.cumsum([0, *[10, 30, 30, 30] * 3])
    return rows_over(edges_s[:-1], edges_s[1:])


def minute_rows():
    table = readings(every_s=60, averaging_s=60)
    return table.assign(start_s=table["time_s"] - 60).rename(columns={"time_s": "end_s"})


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (readings(every_s=60, averaging_s=60), {}),
        (readings(every_s=60), {"averaging_s": 10}),
        (minute_rows(), {}),
        (readings(averaging_s=60), {"averaging_s": 60}),
        (readings(averaging_s=30, delay_s=15), {"averaging_s": 30, "delay_s": 15}),
        (readings(averaging_s=0.1), {"averaging_s": 0}),
        (readings(every_s=120), {"averaging_s": 10}),
        (jittered(1, 0.3), {}),
        (jittered(30, 2), {"averaging_s": 10}),
        (uneven_rows(), {}),
    ],
    ids=[
        "one a minute",
        "spot checks",
        "rows of 60 s",
        "trailing mean",
        "late",
        "instant",
        "slow",
        "jittery",
        "jittery at the edges",
        "uneven rows",
    ],
)
def test_an_exact_device_passes_as_confirmatory(people, table, keys):
    score(people, table, **keys)
    found = gate(people, "--confirmatory")
    assert (found["result"], found["exit_code"]) == (("pass", "confirmatory"), 0)
    assert found["criteria"][0]["value"] < 0.4
    assert found["criteria"][1]["value"] == 1
    assert "clearly better" not in found["text"]


def test_the_export_gives_each_reading_the_time_that_it_describes(people):
    score(people, readings(every_s=60, averaging_s=30, delay_s=5), averaging_s=30, delay_s=5)
    rows = csv_of("export", people.path, "readings").query("subject == 's3'")
    assert rows[["start_s", "end_s"]].to_numpy().tolist() == [[start, start + 30] for start in range(0, 241, 60)]
    np.testing.assert_allclose(rows["estimate"], rows["reference"], atol=0.4)
    assert set(rows["rhythm"]) == {"regular"}


def test_a_timing_that_fits_better_is_told_and_not_applied(people):
    score(people, readings(averaging_s=30, delay_s=15))
    found = gate(people)
    assert found["verdict"] == "fail"
    assert "the default, since no averaging_s is declared" in found["text"]
    assert "clearly better with averaging_s = 30 and delay_s = 15" in found["warnings"]


@pytest.mark.parametrize(
    ("keep", "keys"),
    [
        (lambda table, random: random.random(len(table)) < 0.05, {}),
        (lambda table, random: (table["subject"] == "s0") | (table["time_s"] % 20 == 0), {}),
        (lambda table, random: table["time_s"] == 150, {}),
        (lambda table, random: table["time_s"] < 100, {"interval_s": 60}),
    ],
    ids=["at random", "in most people", "once", "under a slow declaration"],
)
def test_sparse_rows_do_not_make_the_cadence_look_slow(people, keep, keys):
    table = readings()
    score(people, table[keep(table, np.random.default_rng(1))], **keys)
    coverage = verdict(validate(people)).judgements[1]
    assert coverage.estimate.value <= 0.4
    assert coverage.outcome == "fail"


@pytest.mark.parametrize(
    ("steps_s", "expected_s"),
    [
        (np.diff(np.arange(500) + np.random.default_rng(0).uniform(-0.1, 0.1, 500)), 1),
        (np.array([59, 60, 61, 60, 60, 120, 60, 60] * 9), 60),
        (np.diff(np.arange(2000) + np.random.default_rng(0).uniform(-0.45, 0.45, 2000)), 1),
        (np.random.default_rng(0).geometric(0.03, 200), 1),
        (np.array([10, 15, 25, 10, 35] * 9), 5),
        (np.full(50, 300), 300),
    ],
    ids=["jitter", "dropouts", "much jitter", "whole seconds apart", "on a grid", "five minutes"],
)
def test_the_cadence_of_a_table(steps_s, expected_s):
    assert cadence_s(steps_s.astype(float), 60) == pytest.approx(expected_s, rel=0.03)


@pytest.mark.parametrize("share", [0.95, 0.6])
def test_jitter_neither_hides_nor_adds_missing_readings(people, share):
    table = jittered(1, 0.3)
    score(people, table[np.random.default_rng(1).random(len(table)) < share])
    rows = validate(people).shown_by("heart", "acme")
    assert rows["estimate"].notna().mean() == pytest.approx(share, abs=0.03)


def test_a_burst_of_good_readings_does_not_outweigh_the_rest_of_the_time(people):
    table = readings()
    table.loc[table["time_s"] > 100, "hr"] += 10
    score(people, table[(table["time_s"] <= 100) | (table["time_s"] % 30 == 10)], averaging_s=10, interval_s=30)
    error, coverage = gate(people)["criteria"]
    assert (error["value"], coverage["value"]) == (pytest.approx(6, abs=0.7), 1)


def test_readings_that_a_wrong_timing_takes_out_of_their_recordings_are_told(people):
    score(people, readings(), averaging_s=10, delay_s=5000)
    assert "of the heart rate readings of acme describe time outside their recording" in gate(people)["text"]


def test_a_misspelt_subgroup_is_told(people):
    amend(people, "[acceptance]", "[analysis]\ncut_points = { bmii = [30] }\n[acceptance]")
    amend(people, MAE, MAE.replace(" }", ', where = { blanket = [false, "ture"] } }'))
    score(people, readings())
    text = gate(people)["text"]
    assert "no recorded subject or scenario has 'bmii'. Did you mean 'bmi'?" in text
    assert "no recorded subject or scenario has blanket 'ture'" in text


def test_a_criterion_on_people_catches_one_who_is_always_off(people):
    within = '{ vital = "heart", metric = "within", tolerance_bpm = 5, at_least = 0.3'
    amend(people, MAE, f"{within} }}, {within}, people_at_least = 0.6 }}")
    score(people, readings(off={"s7": 25}))
    pooled, by_people, coverage = gate(people)["criteria"]
    assert (pooled["outcome"], by_people["outcome"]) == ("pass", "inconclusive")
    assert (pooled["n_people_holding"], pooled["people_ci_lower"]) == (7, pytest.approx(0.4735, abs=1e-4))
    assert coverage["people_ci_lower"] == pytest.approx(0.025 ** (1 / 8))
    assert "7 of 8" in radarval("gate", people.path, exit_code=4).stdout


def test_the_protocols_cut_points_and_subgroups_show_what_thirds_would_dilute(people):
    groups = [
        "bmi = { at_least = 30 }",
        'bmi = "under 30"',
        'blanket = false, rhythm = "regular"',
        "rate = { under = 62 }",
    ]
    amend(people, MAE, ", ".join(f"{MAE[:-2]}, where = {{ {group} }} }}" for group in groups))
    amend(people, "[acceptance]", "[analysis]\ncut_points.bmi = [30]\nrate_bands.heart = [75]\n[acceptance]")
    score(people, readings(off=dict.fromkeys(SUBJECTS[4:], 12)))
    heavy, light, everyone, slow, _ = gate(people)["criteria"]
    assert [one["value"] for one in (heavy, light, everyone, slow)] == pytest.approx([12, 0, 6, 0], abs=0.3)
    assert (heavy["outcome"], heavy["criterion"][-24:]) == ("fail", "where bmi is 30 and over")
    rows = csv_of("export", people.path, "accuracy").query("variant == 'acme' and weighting == 'pooled'")
    levels = rows.groupby("by")["level"].agg(list)
    assert (levels["rate band"], levels["rhythm"]) == (["under 75", "75 and over"], ["regular"])
    assert rows.set_index("level").loc["30 and over", "mae"] == pytest.approx(12, abs=0.3)
    people.edit_subject("s7", reason="lost", remove=["bmi"])
    assert gate(people)["criteria"][0]["reason"] == "bmi is not given as a number for s7"


def test_a_slow_exact_device_ranks_above_one_whose_noise_averages_out(people):
    table = readings()
    score(people, table.assign(hr=table["hr"] + 4 * (-1) ** table.index.to_numpy()), "noisy")
    score(people, minute_rows(), "slow")
    assert validate(people).reporting_variants("heart") == ["slow", "noisy"]


def test_amend_warns_of_a_plan_that_no_device_could_pass(people):
    protocol = people.path / "protocol.toml"
    text = protocol.read_text().replace("at_most = 2", "at_most = 2, people_at_least = 0.9")
    protocol.write_text(text.replace("[acceptance]", "[acceptance]\nplanned_subjects = 8"))
    assert "No device could pass with 8" in radarval("amend", people.path, "--reason", "stricter").stderr
    assert "No device could pass with 8" in radarval("init", people.path.parent / "new", "--protocol", protocol).stderr


def test_a_flag_that_a_criterion_names_cannot_change_unseen_and_another_can_be_added(people):
    amend(people, MAE, MAE.replace(" }", ", where = { motion = 0 } }"))
    table = readings(every_s=10).assign(motion=0, presence=1)
    score(people, table, states=["motion"])
    score(people, table, states=["motion", "presence"])
    assert verdict(validate(people)).kind == "confirmatory"
    score(people, table.assign(motion=(table["time_s"] > 200).astype(int)), states=["motion"])
    assert verdict(validate(people)).kind == "exploratory"


def test_a_devices_flags_are_states_of_its_pairs_also_where_it_gave_no_rate(people):
    table = readings(every_s=10).assign(motion=lambda rows: np.where(rows["time_s"] > 200, "moving", "still"))
    table.loc[table["time_s"] == 250, "hr"] = np.nan
    score(people, table[table["time_s"] != 100], states=["motion"])
    part = validate(people).subset(subjects=SUBJECTS[0])
    assert part.states("acme") == {"motion": "device"}
    levels = part.shown_by("heart", "acme").set_index("end_s")["state:motion"]
    assert levels[[90, 100, 200, 210, 250]].tolist() == ["still", "", "still", "moving", "moving"]
