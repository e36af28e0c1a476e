"""Planted episodes, apnoeas, silences and an empty bed give the counts that were planted."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from builders import add_take, csv_of, radarval
from device_study import amend, gate, score

from radarval.dashboard.views.ward import view_of
from radarval.ingest import ingest_recording
from radarval.pipeline import Estimates, Rates, Variant, run_study
from radarval.protocols import Criterion, load_protocol
from radarval.protocols.ward import Alarm, default_grid, event_names
from radarval.study import Study
from radarval.validation import export_table, figures, prepare_references, tables, validate, verdict
from radarval.validation.diagnosis.worst_cases import differing_recordings, recordings_by_error
from radarval.validation.narrative.headlines import finding
from radarval.validation.report.blocks import Heading, Table
from radarval.validation.report.contents import report_of
from radarval.validation.stats.intervals import rate_estimate
from radarval.validation.stats.spans import Spans
from radarval.validation.ward.consequences import zones_of
from radarval.validation.ward.displays import Display
from radarval.validation.ward.episodes import Trace, alarms_on, matches, reference_trace, truth_of
from radarval.validation.wording import EXCUSED_MEANS, coverage_text

PROTOCOL = """name = "planted"
alarms = [
    { id = "fast", vital = "heart", above_bpm = 110, for_s = 30 },
    { preset = "bradycardia" },
    { preset = "apnoea" },
]
scenarios = [{ id = "night" }, { id = "empty", vacant = true }]
[acceptance]
variant = "acme"
least_subjects = 3
criteria = [{ alarm = "fast", metric = "sensitivity", at_least = 0.4 }]
"""
SUBJECTS = ("a", "b", "c")
NIGHT_S, EMPTY_S = 1200, 100
FAST = ((100, 200), (300, 400), (700, 800))
TOO_BRIEF = (500, 515)
APNOEAS = ((600, 660), (880, 940))
SECTION = "Alarms, false readings and outages"


def during(time_s, *spans):
    return np.any([(time_s >= start_s) & (time_s < end_s) for start_s, end_s in spans], axis=0)


def add_night(study, subject):
    time_s = np.arange(NIGHT_S * 20) / 20
    beats = np.cumsum(np.where(during(time_s, *FAST, TOO_BRIEF), 140, 70)) / 20 / 60
    chest = -np.cos(2 * np.pi * np.where(during(time_s, *APNOEAS), 0, time_s) / 4)
    np.save(belt := study.path.parent / "belt.npy", chest + np.random.default_rng(0).normal(0, 0.01, len(chest)))
    beats_s = np.interp(np.arange(1, beats[-1]), beats, time_s)
    options = {"belt": belt, "belt_options": {"rate_hz": 20, "offset_s": 0}}
    add_take(study, subject, "night", radar=chest + ord(subject), beats_s=beats_s, **options)


def add_empty_bed(study, subject):
    np.save(radar := study.path.parent / "empty.npy", np.random.default_rng(ord(subject)).normal(size=EMPTY_S * 20))
    ingest_recording(study, subject=subject, scenario="empty", radar=radar, radar_options={"rate_hz": 20})


def new_study(folder, protocol=PROTOCOL):
    (folder / "planted.toml").write_text(protocol)
    return Study.create(folder / "study", folder / "planted.toml")


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    study = new_study(tmp_path_factory.mktemp("ward"))
    for subject in SUBJECTS:
        add_night(study, subject)
        add_empty_bed(study, subject)
    prepare_references(study)
    return study


@pytest.fixture
def ward(planted, tmp_path):
    return Study(shutil.copytree(planted.path, tmp_path / "study"))


def device(fast=FAST, *, silent=((0, 0),), held=((0, 0),), late_s=0, every_s=1, subjects=SUBJECTS):
    """It shows 140 bpm while `fast`, else 70 bpm, and 15 breaths a minute unless it declares a breath `held`."""
    time_s = np.arange(every_s, NIGHT_S + 1, every_s)
    holding = during(time_s, *held)
    heart_bpm = np.where(during(time_s, *silent), np.nan, np.where(during(time_s - late_s, *fast), 140, 70))
    columns = {"hr": heart_bpm, "br": np.where(holding, np.nan, 15), "event": np.where(holding, "Apnea", "")}
    return pd.concat(
        pd.DataFrame({"subject": who, "scenario": "night", "time_s": time_s} | columns) for who in subjects
    )


def scored(study, table, **keys):
    score(study, table, **keys)
    return validate(Study(study.path))


def scores_of(validation, alarm):
    return export_table(validation, "alarm-scores").set_index("alarm").loc[alarm]


def counts(row):
    return tuple(row[["n_episodes", "n_detected", "n_false", "n_unjudged"]])


@pytest.fixture(scope="module")
def faulty(planted, tmp_path_factory):
    """20 s late for the first episode, silent in the second, blind to the third and to apnoeas, and once false."""
    study = Study(shutil.copytree(planted.path, tmp_path_factory.mktemp("faulty") / "study"))
    table = device([(120, 220), (1000, 1060)], silent=[(280, 420), (1100, 1110)])
    ghost = pd.DataFrame({"subject": "a", "scenario": "empty", "time_s": np.arange(41, 71), "hr": 70})
    return scored(study, pd.concat([table, ghost]))


def test_episodes_are_detected_missed_and_false_as_planted(faulty):
    events = csv_of("export", faulty.study.path, "alarms").query("subject == 'a' and alarm == 'fast'")
    assert list(events["outcome"]) == ["detected", "missed", "missed", "false"]
    assert list(events["note"][1:]) == ["silent", "no alarm", "no episode"]
    assert list(events["start_s"]) == pytest.approx([100, 300, 700, 1000], abs=2)
    row = scores_of(faulty, "fast")
    assert counts(row) == (9, 3, 3, 0)
    assert (row["sensitivity"], row["ppv"]) == pytest.approx((1 / 3, 1 / 2))
    assert row["false_alarms_per_hour"] == pytest.approx(3600 / (NIGHT_S + EMPTY_S), rel=0.02)
    assert row["median_delay_s"] == pytest.approx(20, abs=2)
    assert np.isnan(row["median_delay_s_ci_upper"])  # Three equal delays are no certainty.
    assert row["sensitivity_ci_lower"] < 1 / 3 < row["sensitivity_ci_upper"]


def test_without_episodes_or_alarms_nothing_is_estimated(faulty):
    assert scores_of(faulty, "bradycardia")[["sensitivity", "ppv", "median_delay_s"]].isna().all()
    criterion = Criterion(vital="heart", alarm="bradycardia", metric="sensitivity", at_least=0.5)
    (found,) = verdict(faulty, criteria=[criterion]).judgements
    assert (found.outcome, found.reason) == ("inconclusive", "the reference has no such episode")


def test_normal_breathing_through_apnoeas_is_false_and_misses_them(faulty):
    assert counts(scores_of(faulty, "apnoea")) == (6, 0, 0, 0)
    rows = faulty.summary.query("variant == 'acme'").set_index(["vital", "scenario"])
    assert rows.loc[("breath", "night"), "false_readings"] == 1
    assert rows.loc[("breath", "night"), "n_blank_due"] == pytest.approx(6 * 30, abs=12)
    assert rows.loc[("heart", "empty"), "n_false_readings"] == 30
    assert rows.loc[("heart", "empty"), "status"] == "nobody there"
    assert np.isnan(rows.loc[("heart", "night"), "false_readings"])


def test_outages_are_counted_by_length(faulty):
    assert list(export_table(faulty, "outages").query("subject == 'a'")["duration_s"]) == [140, 10]
    row = export_table(faulty, "outage-scores").set_index("vital").loc["heart"]
    shares = row[["silent_share", "share_over_1_min", "share_over_5_min"]]
    assert (row["n_outages"], list(shares)) == (6, pytest.approx([150 / NIGHT_S, 140 / NIGHT_S, 0], abs=0.002))


def test_the_report_has_the_section_only_where_it_applies(faulty, small_study):
    blocks = report_of(faulty).blocks
    tables = {block.name: block.frame for block in blocks if isinstance(block, Table)}
    assert Heading(SECTION, 2) in blocks
    assert list(tables["alarms"]["Episodes detected"]) == ["3 of 9", "0 of 0", "0 of 6"]
    assert tables["alarms"]["Sensitivity"][1] == "not estimable"
    assert "False readings" in tables["heart-ranking"]
    assert len(tables["alarm-faults"]) == 15
    assert "Alarm fast: acme detects 3 of 9 episodes, with 3 false alarms in 1.1 h." in finding(faulty, "heart").details
    assert Heading(SECTION, 2) not in report_of(validate(small_study)).blocks


def test_a_mark_of_the_figure_leads_to_the_window_of_its_event(faulty):
    marks = figures.alarm_figure(faulty, "acme", "fast").data.query("recording == 'night/a/1'")
    views = [view_of(faulty.study, "acme", mark) for mark in marks.sort_values("start_s").to_dict("records")]
    assert [view["window"] for view in views] == pytest.approx([132, 332, 732, 995], abs=2)
    # A bare list of beats has no rate for the seconds in which it halves, so the episode ends a little early.
    assert (views[1]["recording"], views[1]["span"]) == ("night/a/1", pytest.approx([210, 490], abs=6))


def test_one_long_alarm_serves_one_episode_and_a_second_alarm_in_one_is_false(ward):
    validation = scored(ward, device([(100, 400), (700, 735), (760, 800)]))
    events = export_table(validation, "alarms").query("subject == 'a' and alarm == 'fast'")
    assert list(events["outcome"]) == ["detected", "missed", "detected", "false"]
    assert list(events["note"]) == ["", "an earlier alarm was still on", "", "a repeat in one episode"]


def test_an_alarm_that_never_stops_is_false_and_detects_nothing(ward):
    validation = scored(ward, device([(0, NIGHT_S)], held=[(0, NIGHT_S + 1)]).assign(br=15))
    assert counts(scores_of(validation, "fast")) == (9, 0, 3, 0)
    assert counts(scores_of(validation, "apnoea")) == (6, 0, 3, 0)
    assert set(export_table(validation, "alarms")["note"]) == {"no episode", "an earlier alarm was still on"}
    needless = (NIGHT_S - 3 * (100 + 30)) / (NIGHT_S + EMPTY_S)
    assert scores_of(validation, "fast")["needless_time"] == pytest.approx(needless, abs=0.02)
    assert any("fast is on with no episode for 6" in note for note in verdict(validation).notes)


def test_an_alarm_that_is_early_while_the_rate_nears_its_limit_detects_the_episode():
    time_s = np.arange(600.0)
    seconds, alarm = Spans(time_s, time_s + 1), Alarm(id="fast", vital="heart", above_bpm=110, for_s=30)
    truth = truth_of(None, None, alarm, Trace(seconds, 100 + time_s / 30, time_s >= 0))
    display = Display(104 + time_s / 30, time_s >= 0, time_s < 0, seconds, 10, 0, {})
    assert list(matches(truth, alarms_on(display, alarm).spans, display)) == [0]


def test_apnoeas_do_not_shorten_a_long_outage_and_the_verdict_names_the_silence_they_excuse(ward):
    validation = scored(ward, device(held=[(500, 1000)]).drop(columns="event"))
    assert any(re.search(r"empty or 0 during apnoeas in (\S+) of \1 readings", text) for text in validation.cautions)
    assert list(export_table(validation, "outages")["duration_s"]) == [500] * 3
    notes = verdict(validation, criteria=[Criterion(vital="breath", metric="coverage", at_least=0.5)]).notes
    assert re.search(r"silent at apnoeas in 16\s% .* in 57\s% of all", " ".join(notes))


def test_a_declared_apnoea_is_detected_and_its_silence_costs_no_coverage(ward):
    validation = scored(ward, device(held=[(615, 660), (895, 940)]))
    row = scores_of(validation, "apnoea")
    assert (counts(row), row["median_delay_s"]) == ((6, 6, 0, 0), pytest.approx(5, abs=1.5))
    assert validation.ranking("breath").set_index("variant").loc["acme", "coverage"] == 1
    assert export_table(validation, "outages").empty
    followed = export_table(validation, "concordance").query("vital == 'heart'").set_index("variant")["concordance"]
    assert followed["constant-guess"] == 0 < 0.7 < followed["acme"]


def test_a_gap_in_the_reference_does_not_postpone_the_start_of_an_episode():
    time_s = np.arange(600.0)
    rate_bpm = np.where(during(time_s, (320, 350)), np.nan, np.where(during(time_s, (300, 400)), 140, 70))
    trace = Trace(Spans(time_s, time_s + 1), rate_bpm, np.isfinite(rate_bpm))
    episodes = truth_of(None, None, Alarm(preset="tachycardia"), trace).episodes
    assert (*episodes.start_s, *episodes.end_s) == (300, 400)


def test_a_doubtful_beat_at_its_start_does_not_hide_a_short_episode(ward):
    time_s = np.arange(0, 200, 0.01)
    beats = np.cumsum(np.where(during(time_s, (100, 135)), 130, 72)) / 6000
    take = add_take(ward, "d", "night", radar=np.sin(time_s[::5]), beats_s=np.interp(np.arange(1, 270), beats, time_s))
    episodes = truth_of(ward, take, ward.protocol.alarms[0], reference_trace(ward, take, "heart")).episodes
    assert (*episodes.start_s, *episodes.end_s) == pytest.approx((100, 135), abs=2)


def test_an_alarm_in_an_apnoea_that_an_exclusion_cuts_is_not_false(ward):
    ward.exclude(ward.recording("night/a/1"), start_s=655, end_s=670, reason="belt adjusted")
    assert counts(scores_of(scored(ward, device(held=[(615, 660), (895, 940)])), "apnoea")) == (5, 5, 0, 1)


def test_an_event_may_name_an_alarm_with_a_space_in_its_id():
    assert {"fast heart", "apnoea"} <= event_names("Fast heart; central apnea")


def test_a_real_apnoea_excuses_an_alarm_for_slow_breathing(ward):
    amend(ward, '{ preset = "bradycardia" }', '{ preset = "bradypnoea", for_s = 80 }')
    assert counts(scores_of(scored(ward, device(held=[(200, 290), (600, 690)])), "bradypnoea")) == (0, 0, 3, 3)


def test_a_slow_late_device_of_the_heart_alone_keeps_its_delay_and_its_events(ward):
    table = device(late_s=45, every_s=15, held=[(615, 660)]).drop(columns="br")
    validation = scored(ward, table, averaging_s=30, delay_s=30)
    assert counts(scores_of(validation, "fast")) == (9, 9, 0, 0)
    assert scores_of(validation, "fast")["median_delay_s"] == pytest.approx(50, abs=2)
    assert counts(scores_of(validation, "apnoea")) == (6, 3, 0, 0)


def test_time_without_a_reference_has_neither_episodes_nor_false_alarms(ward, faulty):
    ward.exclude(ward.recording("night/a/1"), start_s=650, end_s=1100, reason="leads off")
    row = scores_of(scored(ward, device([*FAST, (1000, 1060)])), "fast")
    assert counts(row) == (8, 8, 2, 2)
    assert 3600 * (scores_of(faulty, "fast")["hours"] - row["hours"]) == pytest.approx(450, abs=15)


def test_a_variant_that_fails_on_a_recording_misses_its_episodes(ward):
    def estimate(radar, windows):
        if radar.samples.real.mean() > ord("b") + 0.5:
            raise ValueError
        heart, breath = Rates.blank(len(windows)), Rates.blank(len(windows))
        heart.bpm[:] = np.where(during(windows.end_s - 20, *FAST), 140, 70)
        breath.reason[during(windows.end_s - 15, *APNOEAS)] = "breath held"
        return Estimates(heart=heart, breath=breath)

    run_study(
        ward, [Variant(name="mine", description="", function=estimate, needs=("displacement",), causal=True)], jobs=1
    )
    validation = validate(ward)
    assert counts(scores_of(validation, "fast")) == (9, 6, 0, 0)
    assert counts(scores_of(validation, "apnoea")) == (6, 4, 0, 0)
    row = export_table(validation, "outage-scores").set_index("vital").loc["heart"]
    assert (row["n_outages"], row["share_over_15_min"]) == (1, pytest.approx(1 / 3))


def test_a_sealed_subject_is_in_no_table(ward):
    radarval("subject", "edit", ward.path, "c", "--set", "test")
    validation = scored(ward, device(silent=[(1100, 1110)]))
    for name in ("alarms", "outages"):
        assert set(export_table(validation, name)["subject"]) == {"a", "b"}
    assert counts(scores_of(validation, "fast")) == (6, 6, 0, 0)
    blank = validation.ranking("heart").set_index("variant")["n_blank_due"]
    assert blank["constant-guess"] == 2 * len(ward.windows(ward.recording("empty/a/1")))


def test_an_alarm_is_a_criterion_and_changing_it_is_an_amendment(ward):
    score(ward, device())
    assert gate(ward)["result"] == ("pass", "confirmatory")
    amend(ward, "above_bpm = 110", "above_bpm = 100")
    found = gate(ward)
    assert found["result"] == ("pass", "exploratory")
    assert "above_bpm" in found["text"]


def test_a_study_of_empty_beds_alone_is_scored(tmp_path):
    protocol = PROTOCOL.replace('"acme"', '"fft"').partition("criteria")[0]
    study = new_study(tmp_path, protocol + 'criteria = [{ vital = "heart", metric = "false_readings", at_most = 0.1 }]')
    for subject in SUBJECTS:
        add_empty_bed(study, subject)
    run_study(study, ["fft"])
    row = csv_of("export", study.path, "summary").query("variant == 'fft' and vital == 'heart'").iloc[0]
    assert (row["false_readings"], row["status"]) == (1, "nobody there")
    assert gate(study)["verdict"] == "fail"
    assert "no reference" not in {deviation.kind for deviation in study.status().deviations}
    names = {block.name for block in report_of(validate(study)).blocks if isinstance(block, Table)}
    assert {"false-readings", "verdicts"} <= names
    assert not {"outages", "heart-consequences"} & names


def test_each_error_lies_in_the_zone_of_its_consequence():
    pairs = {(70, 80): "A", (108, 115): "A", (70, 100): "B", (170, 120): "B", (70, 140): "C", (140, 70): "D"}
    pairs |= {(35, 70): "D", (35, 140): "E"}
    reference, estimate = np.array(list(pairs), dtype=float).T
    assert list(zones_of(estimate, reference, default_grid("heart"))) == list(pairs.values())


def test_no_false_alarm_in_ten_hours_still_allows_poissons_bound():
    assert rate_estimate(np.zeros(5), np.full(5, 2.0)) == pytest.approx((0, 0, 0.3689), abs=1e-4)


def test_a_protocol_without_the_new_keys_dumps_none_of_them():
    text = load_protocol("bed").model_dump_json()
    assert [key for key in ('"alarm', '"vacant"', '"error_grid"') if key in text] == []


def test_excused_silence_stands_beside_the_coverage_wherever_that_is_shown(ward):
    table = device(held=[(595, 690), (875, 970)]).drop(columns="event")
    validation = scored(ward, table)
    pairs = (
        export_table(validation, "pairs").query("vital == 'breath' and scenario == 'night'").dropna(subset="reference")
    )
    excused = pairs[pairs["estimate"].isna() & (pairs["apnoea"] != "")]
    row = validation.by_scenario("breath").query("variant == 'acme' and scenario == 'night'").iloc[0]
    assert (row["n_excused"], row["n_windows"]) == (len(excused), len(pairs) - len(excused))
    assert row["coverage"] == pytest.approx(pairs["estimate"].count() / row["n_windows"])
    own = recordings_by_error(validation, "breath", "acme").iloc[0]
    assert f"({len(excused) // 3} more readings excused at apnoeas)" in coverage_text(own)
    assert tables.scenario_table(validation, "breath", "acme")["Excused at apnoeas"].iloc[0] == str(len(excused))
    assert EXCUSED_MEANS in figures.scenario_figure(validation, "breath").title.subtitle
    assert EXCUSED_MEANS not in figures.scenario_figure(validation, "heart").title.subtitle

    def kinds(vital, **part):
        return {caveat.kind for caveat in validation.subset(**part).caveats(vital, ["acme"])}

    assert "excused-silence" in kinds("breath", scenarios="night") - kinds("breath", scenarios="empty") - kinds("heart")


def test_a_variants_coverage_of_a_recording_does_not_depend_on_its_rival(ward):
    validation = scored(ward, device(held=[(595, 690), (875, 970)]).drop(columns="event"))
    own = recordings_by_error(validation, "breath", "acme").set_index("recording")
    beside = differing_recordings(validation, "breath", "constant-guess", "acme").set_index("recording")
    assert beside["n_excused_other"].to_dict() == own["n_excused"].to_dict()
    assert beside["coverage_other"].to_dict() == own["coverage"].to_dict()
    assert set(beside["n_excused"]) == {0}
