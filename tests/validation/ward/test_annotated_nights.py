"""Nights whose apnoeas, stages, time out of bed and flags were planted give what was planted."""

import shutil

import numpy as np
import pandas as pd
import pytest
from device_study import amend, gate, score

from radarval.ingest import ingest_recording
from radarval.ingest.annotations import load_annotations
from radarval.protocols import Criterion, Protocol
from radarval.study import InputError, Study
from radarval.validation import export_table, tables, validate, verdict
from radarval.validation.planning.planner import planning_warnings
from radarval.validation.reference.annotations import mapped_annotations
from radarval.validation.reference.corrected import reference_apnoeas
from radarval.validation.report.blocks import Table
from radarval.validation.report.night_section import night_section
from radarval.validation.scoring.omissions import reference_gap
from radarval.validation.scoring.strata import breakdown
from radarval.validation.verdicts.criteria import alarm_counts_left_out, judged
from radarval.validation.ward.nights import comparable_nights

PROTOCOL = """name = "nights"
any_scenario = true
alarms = [{ preset = "apnoea" }]
[annotations]
apnoea = ["* APNOEA"]
exclude = "Artifact"
vacant = ["out of bed"]
states.rem = { yes = ["Sleep stage R"], no = ["Sleep stage N*"] }
states.sleep = { awake = ["Sleep stage W"], asleep = ["Sleep stage *"] }
states.posture = { supine = ["Supine"], side = ["Left"] }
[acceptance]
variant = "acme"
least_subjects = 3
criteria = [{ vital = "heart", metric = "rmse", at_most = 2, where = { motion = false } }]
"""
NIGHT_S = 4300  # One hour of it is asleep, in bed and not excluded.
APNOEAS = {"a": 0, "b": 8, "c": 20, "d": 30}
MARKS = [
    *[("Sleep stage W", 0, 300), ("Sleep stage N2", 300, NIGHT_S), ("Supine", 0, 0), ("Left", 2000, 2000)],
    *[("Artifact", 3300, 3400), ("Out of bed", 3605, 3905), ("Snore", 5, 9)],
]


def apnoeas_of(subject):
    return [("Obstructive Apnea", 400 + 80 * n, 430 + 80 * n) for n in range(APNOEAS[subject])]


def new_study(folder):
    (folder / "nights.toml").write_text(PROTOCOL)
    return Study.create(folder / "study", folder / "nights.toml")


def add_night(study, subject, marks, **references):
    scored = study.path.parent / f"scored-{subject}.csv"
    pd.DataFrame(marks, columns=["label", "start_s", "end_s"]).to_csv(scored, index=False)
    ingest_recording(study, subject=subject, scenario="night", annotations=scored, **references)
    return study.recording(f"night/{subject}")


def device(subject):
    """It is 9 bpm off while it flags motion, declares all apnoeas but the first, and one more while awake.

    It lacks 10 rows, and shows 10 rates out of bed.
    """
    rows = pd.DataFrame({"subject": subject, "scenario": "night", "time_s": np.arange(10, NIGHT_S + 1, 10)})
    time_s, declared = rows["time_s"], [("", 100, 120), *apnoeas_of(subject)[1:]]
    rows["motion"] = time_s.between(2910, 3300).astype(int)
    rows["hr"], rows["br"] = 60.0 + APNOEAS[subject] + 9 * rows["motion"], 15.0
    rows["event"] = np.where(np.any([time_s.between(a + 10, b) for _, a, b in declared], axis=0), "apnea", "")
    rows.loc[time_s.between(3610, 3910) & ~time_s.between(3710, 3800), ["hr", "br"]] = np.nan
    return rows[~time_s.between(4010, 4100)]


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """Against a monitor that goes on counting 15 breaths a minute through every apnoea."""
    study = new_study(folder := tmp_path_factory.mktemp("nights"))
    for subject, count in APNOEAS.items():
        monitor = folder / f"monitor-{subject}.csv"
        pd.DataFrame({"time_s": range(NIGHT_S + 1), "HR": 60 + count, "RESP": 15}).to_csv(monitor, index=False)
        options = {"heart_rate_options": {"channel": "HR"}, "breath_rate_options": {"channel": "RESP"}}
        add_night(study, subject, MARKS + apnoeas_of(subject), heart_rate=monitor, breath_rate=monitor, **options)
    score(study, pd.concat(map(device, APNOEAS)), averaging_s=10, states=["motion"])
    return validate(Study(study.path))


def judgement(validation, **keys):
    criterion = Criterion.model_validate({"vital": "heart"} | keys)
    return judged(validation, "acme", criterion, (criterion,))


def test_scored_apnoeas_are_listed_with_the_time_that_was_searched(nights, caplog):
    listed = export_table(nights, "apnoeas")
    assert (len(listed), set(listed["source"])) == (58, {"scorer"})
    assert "searched in 4.3 of 4.8 h (91" in caplog.text
    assert "count as free of them: night/a/1." in caplog.text
    assert caplog.text.count("'Snore'") == 1


def test_a_rate_within_a_scored_apnoea_is_false_whatever_the_monitor_counts(nights):
    row = nights.ranking("breath").set_index("variant").loc["acme"]
    assert (row["n_blank_due"], row["n_false_readings"]) == (3 * 58 + 4 * 29, 3 * 58 + 4 * 10)
    assert row["within"] == pytest.approx(1 - 3 * 58 / row["n_reported"])


def test_a_declared_apnoea_is_a_detection_and_a_night_without_any_can_have_a_false_alarm(nights):
    row = export_table(nights, "alarm-scores").iloc[0]
    assert tuple(row[["n_episodes", "n_detected", "n_false"]]) == (58, 55, 4)
    asleep = judgement(nights, vital="breath", alarm="apnoea", metric="ppv", at_least=0.5, where={"sleep": "asleep"})
    assert (asleep.estimate.value, asleep.left_out_share) == pytest.approx((1, 300 / 4200), abs=0.01)
    assert alarm_counts_left_out(nights, "acme", asleep.criterion) == "0 of 58 episodes and 4 false alarms"
    side = judgement(nights, vital="breath", alarm="apnoea", metric="ppv", at_least=0.5, where={"posture": "side"})
    assert alarm_counts_left_out(nights, "acme", side.criterion) == "48 of 58 episodes and 4 false alarms"


def test_time_out_of_bed_is_no_outage_and_lacks_no_reference(nights):
    assert list(export_table(nights, "outages")["duration_s"]) == [100] * 8
    gap = reference_gap(nights, "heart")
    assert gap.share == gap.excluded_share > 0
    reasons = nights.readings.query("subject == 'a' and vital == 'heart'").set_index("start_s")["reference_reason"]
    assert list(reasons[[3590, 3600, 3610, 3300]]) == ["", "partly with nobody there", "nobody there", "excluded"]


def test_states_are_groupings_with_the_share_that_each_level_leaves_out(nights):
    motion = breakdown(nights, "heart", "motion").set_index("level")
    assert list(motion["rmse"][["0", "1"]]) == pytest.approx([0, 9])
    assert list(motion["n_windows"][["0", "1", "not given"]]) == [4 * 339, 4 * 40, 4 * 10]
    assert motion.loc["0", "left_out_share"] == pytest.approx(50 / 389)
    for state, counts in {"sleep": [30, 359], "posture": [200, 189]}.items():
        assert list(breakdown(nights, "heart", state, variants=["acme"])["n_windows"] / 4) == counts
    assert {"motion", "sleep", "posture"} <= set(export_table(nights, "pairs"))


@pytest.mark.parametrize("still", [0, "0", 0.0, False, "No", {"under": 0.5}])
def test_a_missing_reading_counts_against_the_coverage_at_any_level_of_a_flag(nights, still):
    found = judgement(nights, metric="coverage", at_least=0.5, where={"motion": still})
    assert (found.estimate.value, found.left_out_share) == pytest.approx((339 / 349, 40 / 389))


def test_the_verdict_says_what_a_devices_flag_leaves_out(nights):
    found = gate(nights.study)
    assert found["result"] == ("pass", "confirmatory")
    assert found["criteria"][0]["left_out_share"] == pytest.approx(50 / 389)
    assert "leaves out 12.9\u00a0% of the time, by the device's own flag" in found["text"]
    assert tables.verdict_table(verdict(nights))["Time left out"][0] == "12.9\u00a0%"
    assert not [caution for caution in nights.cautions if caution.kind == "empty-subgroup"]
    assert planning_warnings(nights.study.protocol, subjects=10) == []


def test_each_night_has_its_events_an_hour_of_sleep(nights):
    table = export_table(nights, "nights")
    assert (set(table["time_basis"]), set(table["hours"])) == ({"sleep time"}, {1})
    assert list(table["reference_events_per_hour"]) == [0, 8, 20, 30]
    assert list(table["events_per_hour"]) == [0, 7, 19, 29]
    assert list(table["reference_severity"]) == ["none", "mild", "moderate", "severe"]
    agreement = export_table(nights, "night-agreement").set_index("measure")
    events = agreement.loc["events_per_hour"]
    assert tuple(events[["bias", "loa_upper", "same_severity"]]) == pytest.approx((-0.75, 0.23, 0.75), abs=0.001)
    assert agreement.loc["heart_rate_bpm", "bias"] == pytest.approx(9 * 40 / 379)
    shown = [block.name for block in night_section(nights, "acme", ["breath"]) if isinstance(block, Table)]
    assert shown == ["night-agreement", "night-severity"]


def test_another_mapping_is_a_change_of_plan_but_another_spelling_is_not(nights, tmp_path):
    study = Study(shutil.copytree(nights.study.path, tmp_path / "study"))
    amend(study, "* APNOEA", "* apnea")
    assert not verdict(validate(Study(study.path))).exploratory
    amend(Study(study.path), '"Artifact"', '["Artifact", "Snore"]')
    assert verdict(validate(Study(study.path))).exploratory


def test_a_scorers_apnoeas_outrank_a_belts_and_follow_the_clock_of_their_file(tmp_path):
    study, time_s = new_study(tmp_path), np.arange(3000) / 10
    chest = -np.cos(np.pi / 2 * np.where((time_s > 100) & (time_s < 120), 0, time_s))
    np.save(tmp_path / "belt.npy", chest + np.random.default_rng(0).normal(0, 0.01, len(chest)))
    belt = {"belt": tmp_path / "belt.npy", "belt_options": {"rate_hz": 10}}
    stages_alone = add_night(study, "a", MARKS[:1], **belt)
    assert list(reference_apnoeas(study, stages_alone)["source"]) == ["belt"]
    twice = add_night(study, "b", [("Central Apnea", 200, 215), ("Mixed Apnea", 205, 220)], **belt)
    study.correct_clock(twice, "annotations", offset_s=7, reason="late")
    assert reference_apnoeas(study, twice)[["start_s", "end_s"]].to_numpy().tolist() == [[207, 227]]
    assert list(mapped_annotations(study, twice)["start_s"]) == [207, 212]
    assert reference_apnoeas(study, stages_alone).empty


def test_a_rate_in_a_scored_apnoea_is_false_where_the_signal_is_flat_or_there_is_none(tmp_path):
    study, time_s = new_study(tmp_path), np.arange(3000) / 10
    np.save(tmp_path / "flat.npy", np.where((time_s > 100) & (time_s < 160), 0, np.sin(np.pi / 2 * time_s)))
    add_night(study, "a", [("Central Apnea", 100, 160)], belt=tmp_path / "flat.npy", belt_options={"rate_hz": 10})
    add_night(study, "b", [("Central Apnea", 100, 160)], start="2025-06-10 23:00:00", end="2025-06-10 23:05:00")
    rows = [
        {"subject": who, "scenario": "night", "time_s": at_s, "br": 15} for who in "ab" for at_s in range(10, 301, 10)
    ]
    score(study, pd.DataFrame(rows), averaging_s=30)
    row = validate(Study(study.path)).ranking("breath").set_index("variant").loc["acme"]
    assert (row["n_blank_due"], row["n_false_readings"]) == (8, 8)


def test_a_devices_flag_keeps_apart_from_a_scorers_state_and_repeated_nights_agree(tmp_path):
    study, time_s = new_study(tmp_path), np.arange(10, 121, 10)
    for subject, scenario in [("a", "one"), ("a", "two"), ("b", "one"), ("c", "one")]:
        (tmp_path / "scored.csv").write_text(f"label,start_s,end_s\nSupine,0,120\n{subject}{scenario},1,2")
        clock = {"start": "2025-06-10 23:00:00", "end": "2025-06-10 23:02:00", "annotations": tmp_path / "scored.csv"}
        ingest_recording(study, subject=subject, scenario=scenario, heart_rate=60.0, **clock)
    rows = [
        take.identifiers | {"time_s": at_s, "hr": 61, "posture": 2} for take in study.recordings() for at_s in time_s
    ]
    score(study, pd.DataFrame(rows).drop(columns="recording"), states=["posture"])
    study.add_subject("d", covariates={"posture": "stooped"})
    amend(study, "motion = false", 'posture = "supine"')
    validation = validate(Study(study.path))
    assert any("write 'posture (state)'" in caution for caution in validation.cautions)
    assert (
        judgement(
            validation, metric="mae", at_most=2, where={"posture (state)": "supine", "posture (device)": 2}
        ).coverage
        == 1
    )
    assert tuple(export_table(validation, "night-agreement").loc[0, ["n_nights", "n_subjects", "bias"]]) == (4, 3, 1)


def test_clock_times_need_a_take_with_a_clock(tmp_path):
    study, scored = new_study(tmp_path), tmp_path / "scored.csv"
    scored.write_text("label,start,end\nCentral Apnea,23:01:00,23:01:20")
    np.save(tmp_path / "radar.npy", np.sin(np.arange(2000)))
    take = {"subject": "a", "scenario": "night", "annotations": scored, "radar": tmp_path / "radar.npy"}
    with pytest.raises(InputError, match="the take has no clock"):
        ingest_recording(study, **take, radar_options={"rate_hz": 20})
    ingest_recording(study, **take, radar_options={"rate_hz": 20}, start="2025-06-10 23:00:00")
    assert list(reference_apnoeas(study, study.recording("night/a"))["start_s"]) == [60]


def test_the_clinics_scorer_marked_18_apnoeas(shared):
    files = (shared / "cases" / "clinic").glob("capno_*.edf")
    assert sum(label.endswith(" Apnea") for file in files for label in load_annotations(file).signal.label) == 18


def test_epochs_last_one_epoch_and_a_change_before_the_take_holds(tmp_path):
    study, clock = new_study(tmp_path), {"start": "2025-06-10 23:00:00", "end": "2025-06-10 23:10:00"}
    epochs = [("Unscored" if at_s == 120 else "Sleep stage N2", at_s, at_s) for at_s in range(0, 300, 30)]
    changes = [("Left", -90, -90), ("Supine", -60, -60), ("Left", 400, 400)]
    marked = mapped_annotations(study, add_night(study, "a", epochs + changes, **clock))
    held_s = (marked["end_s"] - marked["start_s"]).groupby(marked["level"]).sum()
    assert held_s.to_dict() == {"": 0, "asleep": 270, "no": 270, "supine": 400, "side": 200}


def test_a_belts_nights_are_not_pooled_with_scored_ones():
    table = pd.DataFrame({"source": ["scorer", "belt"]})
    assert list(comparable_nights(table, "events_per_hour")["source"]) == ["scorer"]
    assert len(comparable_nights(table, "heart_rate_bpm")) == 2
    assert len(comparable_nights(table[1:], "events_per_hour")) == 1


def test_a_label_goes_by_each_of_its_parts_and_cannot_have_two_levels():
    keys = {"name": "p", "any_scenario": True}
    labels = Protocol(**keys, annotations={"apnea": "* apnea", "states": {"s": {"awake": "wake"}}}).annotations
    found = [labels.meanings(label) for label in ("Central apnea|Central Apnea", "Wake|0", "Hypopnea|Hypopnea")]
    assert found == [[("apnoea", "", "")], [("state", "s", "awake")], []]
    assert "apnoea" in Protocol(**keys, annotations={"apnoea": "*pnea"}).annotations.event_names("Hypopnea")
    with pytest.raises(ValueError, match="two levels"):
        Protocol(**keys, annotations={"states": {"s": {"a": "W", "b": "w"}}})
