"""Confirmatory or exploratory, from the audit trail; and the seal on test subjects."""

import hashlib
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm, csv_of, radarval, snapshot
from device_study import DURATION_S, SUBJECTS, amend, declare, gate, readings, record, score

from radarval.pipeline import run_study
from radarval.study import Study, deidentify_study, verify_study
from radarval.study.result_cache import ResultCache
from radarval.study.trail.audit import add_entry
from radarval.validation import export_table, validate, verdict, withdraw_subject
from radarval.validation.export import TABLES, as_csv
from radarval.validation.verdicts.history import History

BAD = SUBJECTS[5:]
THREE_BAD = dict.fromkeys(BAD, 5)


@pytest.fixture(scope="module")
def inconclusive(recorded, tmp_path_factory):
    study = Study(shutil.copytree(recorded.path, tmp_path_factory.mktemp("seen") / "study"))
    score(study, readings(off=THREE_BAD))
    assert judged(study)[:2] == ("inconclusive", "confirmatory")
    return study


@pytest.fixture
def seen(inconclusive, tmp_path):
    """Run with a device that is 5 bpm off in three people."""
    return Study(shutil.copytree(inconclusive.path, tmp_path / "seen"))


def judged(study):
    found = verdict(validate(Study(study.path)))
    return found.outcome, found.kind, " ".join(found.notes)


def changes(study):
    return " ".join(History(study, frozenset(study.subjects()), of_test_set=False).changes_of_plan("acme"))


def exclude_the_bad(study):
    for subject in BAD:
        study.exclude(study.recording(f"rest/{subject}"), reason="artefacts")


def withdraw_the_bad(study):
    for subject in BAD:
        radarval("subject", "withdraw", study.path, subject, "--reason", "asked", "--yes")


def exclude_then_withdraw(study):
    exclude_the_bad(study)
    withdraw_subject(study, BAD[0], reason="asked")


def delete_results_and_replace_the_table(study):
    shutil.rmtree(study.path / "results")
    score(study, readings())


def make_the_good_a_test_set(study):
    for subject in SUBJECTS:
        study.edit_subject(subject, reason="tidy", set="development" if subject in BAD else "test")
    study.unseal(reason="ready")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (exclude_the_bad, "3 exclusions (rest/s5/1, rest/s6/1, rest/s7/1). Without these changes the verdict is incon"),
        (withdraw_the_bad, "withdrew after their results could be seen"),
        (exclude_then_withdraw, "No confirmatory verdict was logged"),
        (lambda study: amend(study, "at_most = 2", "at_most = 9"), 'gained "Heart rate: MAE ≤\u00a09'),
        (lambda study: score(study, readings()), "acme's table was replaced"),
        (delete_results_and_replace_the_table, "acme's table was replaced"),
        (make_the_good_a_test_set, "could be seen outside the test set"),
    ],
)
def test_a_pass_that_was_made_after_a_look_is_exploratory(seen, change, named):
    change(seen)
    outcome, kind, notes = judged(seen)
    assert (outcome, kind) == ("pass", "exploratory")
    assert named in notes


def test_a_shared_copy_keeps_what_was_changed_after_a_look(seen, tmp_path):
    seen.exclude(seen.recording("rest/s6"), reason="artefacts")
    seen.exclude(seen.recording("rest/s7"), reason="artefacts")
    seen.withdraw_subject("s7", reason="asked")
    amend(seen, "at_most = 2", "at_most = 2.5")
    score(seen, readings(SUBJECTS[:7]))
    shared = deidentify_study(seen, tmp_path / "shared")
    found = gate(shared, "--confirmatory")
    assert (found["result"], found["exit_code"]) == (("pass", "exploratory"), 4)
    assert all(words in found["text"] for words in ("table was replaced", "2 exclusions", "withdrew after"))
    own = gate(seen, "--confirmatory")
    alias = shared.withdrawals()[0].subject
    assert (found["criteria"], found["text"]) == (own["criteria"], own["text"].replace("s7", alias))
    assert verify_study(shared.path).ok
    table_sha256 = hashlib.sha256((seen.path / "acme.csv").read_bytes()).hexdigest().encode()
    assert not [path for path, raw in snapshot(shared.path).items() if table_sha256 in raw]
    assert "s7" not in (shared.path / "logs" / "audit.jsonl").read_text()


def amend_and_back(study):
    amend(study, "at_most = 2", "at_most = 3")
    amend(study, "at_most = 3", "at_most = 2")


def other_windows(study):
    amend(study, "[acceptance]", "[analysis]\nwindow_s = 20\n[acceptance]")
    run_study(study, ["acme"])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (amend_and_back, "The protocol was amended after results"),
        (other_windows, "window_s"),
        (lambda study: amend(study, "[[scenarios]]", '[[scenarios]]\nid = "easy"\n[[scenarios]]'), "easy"),
        (lambda study: score(study, readings(), averaging_s=9, delay_s=1), "to 1.0, averaging_s from undeclared to 9"),
        (lambda study: score(study, readings(SUBJECTS[:7], off=THREE_BAD)), "existed, for rest/s7/1."),
    ],
)
def test_a_change_of_plan_is_named_whatever_it_does_to_the_verdict(seen, change, named):
    change(seen)
    assert named in changes(seen)


def test_an_honest_study_stays_confirmatory(people):
    amend(people, "at_most = 2", "at_most = 1.5")
    run_study(people, ["fft"])
    score(people, readings())
    record(people, "s8")
    run_study(people, ["acme"])
    record(people, "s9")
    people.exclude(people.recording("rest/s9"), reason="before its run", start_s=0, end_s=20)
    score(people, readings([*SUBJECTS, "s8", "s9"]).sample(frac=1, random_state=0))
    shutil.rmtree(people.path / "results")
    run_study(people, ["acme"])
    amend(people, 'id = "rest"', 'id = "rest"\ntitle = "At rest"')
    people.edit_subject("s1", reason="typo", covariates={"bmi": 25})
    assert gate(people)["without_late_edits"] is None
    people.exclude(people.recording("rest/s1"), reason="cough", start_s=0, end_s=20)
    radarval("subject", "withdraw", people.path, "s2", "--reason", "asked", "--yes")
    found = gate(people, "--confirmatory")
    assert (found["result"], found["exit_code"]) == (("pass", "confirmatory"), 0)
    assert found["without_late_edits"]["verdict"] == "pass"
    assert "Without the changes made" in radarval("gate", people.path).stdout


@pytest.mark.parametrize("how", ["clock correction", "replaced take", "undone correction"])
def test_a_late_repair_of_the_reference_shows_both_verdicts(people, how):
    def set_clock(subject, offset_s):
        return people.correct_clock(people.recording(f"rest/{subject}"), "beats", offset_s=offset_s, reason="tap")

    early = [set_clock(subject, 30) for subject in BAD] if how == "undone correction" else []
    for subject in BAD * (not early):
        record(people, subject, late_s=30, replace=True)
    score(people, readings())
    for correction in early:
        people.undo(correction.number, reason="wrong")
    for subject in BAD * (not early):
        set_clock(subject, -30) if how == "clock correction" else record(people, subject, replace=True)
    run_study(people, ["acme"])
    found = gate(people)
    assert found["result"] == ("pass", "exploratory")
    assert f"3 {how}s" in found["text"]
    assert found["without_late_edits"]["criteria"][0]["value"] > 3


def test_the_short_report_gives_the_verdict_that_late_exclusions_changed(seen):
    exclude_the_bad(seen)
    said = radarval("report", seen.path, "--variant", "acme").stderr
    page_one, _, _ = (seen.path / "report-acme.html").read_text(encoding="utf-8").partition("<nav")
    assert "could be seen, the verdict is inconclusive" in " ".join(said.split())
    assert "Without these changes the verdict is inconclusive" in page_one
    assert "report-acme.html" in radarval("subject", "withdraw", seen.path, "s1", "--reason", "asked", "--yes").output
    assert not (seen.path / "report-acme.html").exists()


def test_moving_people_out_of_a_criterions_subgroup_is_exploratory(people):
    amend(people, "at_most = 2", "at_most = 2, where = { bmi = { under = 40 }, blanket = false }")
    score(people, readings(off=THREE_BAD))
    for subject in BAD:
        people.edit_subject(subject, reason="weighed again", covariates={"bmi": 41})
    outcome, kind, notes = judged(people)
    assert (outcome, kind) == ("pass", "exploratory")
    assert "bmi edited for s5, s6, s7" in notes
    amend(people, "factors = { blanket = false }", "factors = { blanket = true }")
    assert "factors.blanket changed" in changes(people)


def test_an_edit_of_the_variants_code_or_parameters_is_named(people):
    for code, parameters in (("70", ""), ("71", ""), ("71", "parameters.gain = 2")):
        (people.path / "mine.py").write_text(f"def rate(radar, windows, gain=1):\n    return [{code}] * len(windows)\n")
        declare(people, f'[variants.acme]\nfunction = "mine.py:rate"\n{parameters}')
        run_study(people, ["acme"])
    assert re.findall(r": (its \w+)", changes(people)) == ["its code", "its parameters"]


def test_trying_tables_under_another_name_first_is_exploratory(people):
    score(people, readings(), "trial")
    score(people, readings())
    assert "acme was first declared after results" in changes(people)


def test_forgetting_the_rivals_does_not_make_a_search_a_test(people):
    amend(people, 'variant = "acme"\n', "")
    score(people, readings(off=THREE_BAD), "rival")
    score(people, readings())
    radarval("run", people.path, "--forget", "rival")
    found = gate(people)
    assert (found["result"], found["exit_code"]) == (("pass", "exploratory"), 0)
    assert "the results of rival were removed" in found["text"]


def test_an_edit_of_the_protocol_that_is_not_logged_is_refused(seen):
    protocol = seen.path / "protocol.toml"
    protocol.write_text(protocol.read_text().replace("at_most = 2", "at_most = 9"))
    assert "radarval amend" in radarval("gate", seen.path, exit_code=2).stderr
    assert judged(seen)[:2] == ("inconclusive", "exploratory")


def test_a_team_tunes_on_development_subjects_and_is_judged_on_the_sealed_ones(people, tmp_path):
    for subject in SUBJECTS:
        radarval("subject", "edit", people.path, subject, "--set", "development" if subject in BAD else "test")
    score(people, readings(off=dict.fromkeys(SUBJECTS, 9)))
    score(people, readings(off=THREE_BAD), averaging_s=10)
    amend(people, "at_most = 2", "at_most = 1")
    people.exclude(people.recording("rest/s0"), reason="lead off", start_s=0, end_s=20)
    assert {path.parts[-4] for path in people.path.glob("results/*/*/*/[wr][ie][na]*/*.parquet")} == set(BAD)
    assert gate(people)["exploratory"]
    shared = deidentify_study(people, tmp_path / "shared")
    assert (shared.sealed_subjects(), verify_study(shared.path).ok) == (set(SUBJECTS[:5]), True)
    np.save(tmp_path / "s1.npy", chest_mm(DURATION_S) * 2)
    for file in (tmp_path / "s1.npy", people.path / "originals" / people.recordings()[1].sources["radar"].file_sha256):
        estimate = ("estimate", file, "--opt", "rate_hz=20", "--variant", "fft", "--study", people.path)
        refused = radarval(*estimate, exit_code=2)
        assert (refused.stdout, "rest/s1/1, a test subject's" in refused.stderr) == ("", True)
    radarval("unseal", people.path, "--reason", "frozen")
    assert len(csv_of(*estimate))
    run_study(people, ["acme"])
    found = gate(people)
    assert (found["result"], found["subjects"]) == (("pass", "confirmatory"), SUBJECTS[:5])
    assert found["without_late_edits"] is None
    assert set(csv_of("export", people.path, "readings")["subject"]) == set(SUBJECTS)


def test_stored_estimates_of_a_subject_who_becomes_sealed_reach_no_export(seen):
    seen.edit_subject("s3", reason="kept back", set="test")
    found = validate(seen)
    assert "s3" in set(found.references["subject"])
    for name in TABLES:
        table = export_table(found, name)
        assert "s3" not in as_csv(table[table["variant"] != "reference"] if "variant" in table else table), name


def test_moving_the_bad_out_of_the_test_set_shows_the_verdict_with_them(people):
    for subject in SUBJECTS:
        people.add_subject(subject, set="test")
    people.unseal(reason="frozen")
    score(people, readings(off=THREE_BAD))
    for subject in BAD:
        people.edit_subject(subject, reason="atypical", set="development")
    found = gate(people)
    assert (found["result"], found["without_late_edits"]["verdict"]) == (("pass", "exploratory"), "inconclusive")


def test_a_study_of_format_1_is_not_made_exploratory_by_running_it_again(tmp_path):
    study = Study(shutil.copytree(Path(__file__).parents[2] / "fixtures" / "format-1", tmp_path / "study"))
    assert "device" in validate(study).stale
    run_study(study, ["device"])
    assert not any("after results" in doubt for doubt in verdict(validate(study), "device").doubts)
    table = study.path / "device.csv"
    rows = pd.read_csv(table, dtype=str, keep_default_na=False)
    rows.iloc[:, -1] = "75"
    rows.to_csv(table, index=False)
    run_study(study, ["device"])
    assert any("table was replaced" in doubt for doubt in verdict(validate(study), "device").doubts)


@pytest.fixture
def as_released(monkeypatch):
    """Within it, runs are logged as radarval 0.1.0 logged them."""

    def log_run(cache, variants, computed, digests):
        add_entry(cache.layout, "run", {"variants": variants, "results": computed})

    @contextmanager
    def released():
        with monkeypatch.context() as patch:
            patch.setattr(ResultCache, "log_start", lambda *_: None)
            patch.setattr(ResultCache, "log_run", log_run)
            yield

    return released


@pytest.mark.parametrize("off", [{}, {"s0": 1}])
def test_a_log_without_digests_still_tells_added_rows_from_a_replaced_table(people, as_released, off):
    with as_released():
        score(people, readings(every_s=60))
        record(people, "s8")
        run_study(people, ["acme"])
        score(people, readings(people.subjects(), every_s=60, off=off)[::-1].astype({"time_s": int}))
    radarval("run", people.path, "--forget", "acme")
    run_study(people, ["acme"])
    assert changes(people).partition(" existed, for ")[2] == "rest/s0/1." * bool(off)


def test_forgetting_results_that_a_log_has_no_digests_of_hides_no_change_of_code(people, as_released):
    declare(people, '[variants.acme]\nbase = "fft"')
    with as_released():
        run_study(people, ["acme"])
    radarval("run", people.path, "--forget", "acme")
    run_study(people, ["acme"])
    assert "first results were removed" in changes(people)


def test_a_run_by_a_release_that_knows_no_seal_is_a_look_at_the_test_subjects(people, as_released):
    people.add_subject("s0", set="test")
    with as_released():
        people.results.log_run(["acme"], 8, {})
    amend(people, "at_most = 2", "at_most = 9")
    assert History(people, frozenset({"s0"}), of_test_set=True).changes_of_plan("acme")


def test_deleting_a_tables_empty_rows_to_gain_coverage_is_a_change(people):
    table = readings(every_s=5).rename(columns={"time_s": "end_s"}).eval("start_s = end_s - 10")
    table.loc[table["end_s"] % 10 == 0, "hr"] = np.nan
    score(people, table)
    score(people, table.dropna())
    assert "table was replaced" in changes(people)


def test_supplying_the_rows_that_a_devices_first_table_left_out_is_a_change(people):
    score(people, readings(SUBJECTS[:6], every_s=60))
    score(people, readings(every_s=60))
    assert "existed, for rest/s6/1, rest/s7/1." in changes(people)


def test_test_subjects_rows_may_come_after_their_first_run_if_none_had_any(people):
    for subject in BAD:
        people.add_subject(subject, set="test")
    score(people, readings(SUBJECTS[:5], every_s=60))
    people.unseal(reason="frozen")
    run_study(people, ["acme"])
    score(people, readings(every_s=60), delay_s=0)
    assert not History(people, frozenset(BAD), of_test_set=True).changes_of_plan("acme")


def test_replacing_a_take_hides_no_change_of_its_rows(seen):
    record(seen, "s7", late_s=0.01, replace=True)
    score(seen, readings(off=THREE_BAD | {"s7": 0}))
    assert "existed, for rest/s7/2." in changes(seen)


def test_a_take_that_was_replaced_before_the_variant_ran_on_it_is_no_doubt(people):
    run_study(people, ["fft"])
    record(people, "s1", late_s=0.01, replace=True)
    score(people, readings())
    found = gate(people)
    assert (found["result"], found["without_late_edits"]["verdict"]) == (("pass", "confirmatory"), "pass")


@pytest.mark.parametrize(("off", "kind"), [(0, "confirmatory"), (5, "exploratory")])
def test_a_withdrawal_from_an_unfinished_study_counts_only_if_the_device_missed_in_that_person(people, off, kind):
    amend(people, 'variant = "acme"', 'variant = "acme"\nleast_subjects = 9')
    score(people, readings(every_s=10, off={"s1": off}))
    people.exclude(people.recording("rest/s1"), reason="hides the error from the withdrawal")
    withdraw_subject(people, "s1", reason="asked")
    record(people, "s8"), record(people, "s9")
    score(people, readings(people.subjects(), every_s=10))
    assert judged(people)[:2] == ("pass", kind)


def test_the_digests_that_outlast_a_withdrawal_cannot_be_matched_from_rates_alone(people):
    score(people, pd.DataFrame({"subject": SUBJECTS, "scenario": "rest", "time_s": 60, "hr": 72}))
    assert len(set(people.audit_trail()[-1].details["digests"]["acme"].values())) == len(SUBJECTS)
