import shutil
from itertools import count

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm, radarval, snapshot

from radarval.ingest import import_session_log, ingest_recording, ingest_session, recut_sessions
from radarval.pipeline import run_study
from radarval.study import InputError, SessionLog, Study, deidentify_study, verify_study
from radarval.study.hindsight import FirstSeenStudy
from radarval.study.trail import audit, locking
from radarval.study.trail.sessions import DISCARDED, PAUSED, TYPING
from radarval.validation import validate
from radarval.validation.scoring.comparisons import baseline_scenario
from radarval.validation.tables.conduct import flow_table
from radarval.validation.verdicts.history import History

START = 1_711_922_340
WHOLE = [(-np.inf, np.inf)]


@pytest.fixture
def files(tmp_path):
    radar, beats = tmp_path / "radar.csv", tmp_path / "beats.csv"
    pd.DataFrame({"time": START + np.arange(4000) / 20, "mm": chest_mm(200)}).to_csv(radar, index=False)
    pd.DataFrame({"time": START + np.arange(0.25, 200)}).to_csv(beats, index=False)
    return {"radar": radar, "beats": beats}


@pytest.fixture
def log(study, files):
    log = SessionLog(study, "04")
    log.start("z", at=START + 10), log.pause(at=START + 20), log.resume(at=START + 25), log.end(at=START + 70)
    log.start("a", at=START + 100), log.note("PRIVATE", at=START + 101), log.end(at=START + 160)
    ingest_session(study, "04", files)
    return log


def cuts(study):
    return {take.id: (take.cut.file_start_s, take.duration_s) for take in study.recordings()}


def excluded(study, name):
    return study.excluded_spans(next(take for take in study.recordings() if take.id.startswith(name)), "heart")


def test_undo_walks_back_through_every_kind_of_step(study):
    log = SessionLog(study, "007")
    states = [log.open(scenarios=["a", "b"]), log.start(at=START), log.pause(at=START + 1), log.end(at=START + 9)]
    states += [log.redo(at=START + 10), log.skip("b", reason="pain"), log.note("cold")]
    assert [log.undo() for _ in states[1:]] == states[-2::-1]
    with pytest.raises(InputError, match="no step"):
        log.undo()


def test_a_redo_and_a_moved_pause_count_at_once_and_the_verdict_hears_of_them(study, log):
    study.results.log_start(["fft"], {}, {})
    log.correct_mark(2, at=START + 30, reason="late key"), log.redo("a")
    assert (excluded(study, "z"), excluded(study, "a")) == ([(10, 20)], WHOLE)
    first_seen = FirstSeenStudy(study)
    assert (excluded(first_seen, "z"), excluded(first_seen, "a")) == ([(10, 15)], [])
    assert History(study, frozenset({"04"}), False).late_edits(()) == ["2 session log changes (z/04/1, a/04/1)"]
    study.undo(study.corrections()[-1].number, reason="wrong key")
    assert excluded(study, "a") == []


def test_exclusions_that_an_earlier_release_stored_follow_the_log_too(study, log):
    paused, redone = study.recording("z/04"), study.recording("a/04")
    study.exclude(paused, reason=PAUSED, start_s=10, end_s=15)
    log.redo("a"), study.exclude(redone, reason=DISCARDED)
    assert (excluded(study, "z"), excluded(study, "a")) == ([(10, 15)], WHOLE)
    log.undo(), log.correct_mark(1, at=START + 22, reason="early key")
    assert (excluded(study, "z"), excluded(study, "a")) == ([(12, 15)], [])


def test_a_corrected_time_blocks_scoring_until_the_recut_which_keeps_exclusions(study, log, tmp_path):
    study.exclude(study.recording("a/04"), start_s=20, end_s=30, reason="cough")
    log.correct("a", start=START + 90, end=START + 140, reason="paper says so")
    with pytest.raises(InputError, match="session recut"):
        validate(study)
    assert "session recut" in verify_study(study.path).problems[0]
    assert study.status().cells["04", "a"] == "outdated"
    assert "session recut" in radarval("run", study.path, "--variant", "fft", "--jobs", 1).stderr.splitlines()[-1]
    recut_sessions(study)
    assert (cuts(study), excluded(study, "a")) == ({"a/04/2": (90, 50), "z/04/1": (10, 60)}, [(30, 40)])
    copy = deidentify_study(study, tmp_path / "copy")
    assert (copy.status().cells, copy.log_corrections()[0].text) == (
        study.status().cells,
        "Moved the start of a by -10.0 s; Moved the end of a by -20.0 s",
    )
    study.undo(study.log_corrections()[0].number, reason="the paper was wrong"), recut_sessions(study)
    assert (cuts(study)["a/04/3"], excluded(study, "a")) == ((100, 60), [(20, 30)])


def test_a_replaced_paper_log_swaps_and_drops_scenarios(study, files, tmp_path):
    def enter(rows):
        (tmp_path / "log.csv").write_text("subject,scenario,start,end\n" + rows)
        import_session_log(study, tmp_path / "log.csv", replace=True)

    enter("7,a,0,40\n7,b,50,100\n7,c,110,170\n"), ingest_session(study, "7", files)
    study.results.log_start(["fft"], {}, {})
    enter("7,b,0,40\n7,a,50,100\n")
    assert list(study.status().cells.values()) == ["outdated", "outdated", "excluded"]
    recut_sessions(study)
    assert cuts(study) == {"a/7/2": (50, 50), "b/7/2": (0, 40), "c/7/1": (110, 60)}
    assert set(cuts(FirstSeenStudy(study))) == {"a/7/1", "b/7/1", "c/7/1"}


def test_a_recut_warns_of_a_file_by_its_own_name(study, log, caplog):
    log.correct("a", end=START + 260, reason="paper"), recut_sessions(study)
    assert "radar.csv holds only 100 s of the 160 s of a." in caplog.messages


def test_an_event_that_was_only_typing_is_no_correction(study):
    log = SessionLog(study, "007")
    log.start("a"), log.event("movement"), log.undo(reason=TYPING), log.undo(reason=TYPING)
    assert [each.text for each in study.log_corrections()] == ["Took back the start of a"]


def test_a_forgotten_stop_is_flagged_and_a_second_end_names_the_remedy(tmp_path, caplog):
    study = Study.create(tmp_path / "bed", "bed")
    log, planned_s = SessionLog(study, "007"), study.protocol.scenarios[0].duration_s
    scenario = log.start(at=START).running.scenario
    log.end(at=START + planned_s + 300)
    assert "Overran" in caplog.text
    assert "overrun" in [deviation.kind for deviation in study.deviations()]
    with pytest.raises(InputError, match="session correct"):
        log.end(at=START + planned_s)
    with pytest.raises(InputError, match="before it starts"):
        log.correct(scenario, end=START - 1, reason="typo")
    log.correct(scenario, end=START + planned_s, reason="forgot to stop")
    assert "overrun" not in [deviation.kind for deviation in study.deviations()]


@pytest.mark.parametrize("leaver", ["004", "04"])
def test_withdrawal_follows_the_person_and_not_the_mistyped_id(study, log, tmp_path, leaver):
    log.reassign("004", reason="typo")
    assert (study.status().subjects, excluded(study, "z/004")) == (["004"], [(10, 15)])
    study.withdraw_subject(leaver, reason="asked to")
    assert verify_study(study.path).ok
    held = snapshot(study.path)
    traces = [path for path, raw in held.items() if b"PRIVATE" in raw or raw.startswith((b"PAR1", b"time"))]
    assert (len(traces), len(study.recordings())) == ((0, 0) if leaver == "004" else (7, 2))
    assert cuts(deidentify_study(study, tmp_path / "copy")) == cuts(study)


def test_a_take_goes_to_a_sealed_subject_as_seen_and_comes_back(study, files):
    study.add_subject("t", set="test")
    take, _ = ingest_recording(study, subject="d", scenario="a", **files)
    study.exclude(take, start_s=5, end_s=9, reason="cough"), study.results.log_start(["fft"], {}, {})
    moved = study.reassign(take, subject="t", scenario="b", reason="typo")
    assert (study.recordings(), study.is_sealed(moved), excluded(study, "b/t/1")) == ([moved], True, [(5, 9)])
    assert History(study, frozenset({"t"}), True).looks.seen_in["t"] == {""}
    study.undo(study.log_corrections()[0].number, reason="no typo")
    assert [take.id for take in study.recordings()] == ["a/d/2"]


def test_a_freeform_study_begins_with_what_was_recorded_first_and_misses_nothing(study, log):
    study.add_subject("05")
    assert study.recorded_scenarios() == study.status().scenarios == ["z", "a"]
    assert baseline_scenario(validate(study)) == "z"
    assert "missing" not in study.status().cells.values()


def test_a_corrected_id_is_no_subject_and_moves_are_undone_in_turn(study, log):
    log.correct_mark(3, at=START + 102, reason="late"), log.reassign("004", reason="typo")
    assert flow_table(validate(study)).iloc[0].tolist() == ["Subjects", "enrolled, and all scored", "1"]
    SessionLog(study, "004").reassign("005", reason="typo again")
    mark, first, second = (each.number for each in study.log_corrections())
    for number, remedy in ((first, "Undo that one first"), (mark, "present subject")):
        with pytest.raises(InputError, match=remedy):
            study.undo(number, reason="too soon")
    study.undo(second, reason="no"), study.undo(first, reason="no")
    assert (set(cuts(study)), study.enrolled_subjects()) == ({"a/04/2", "z/04/2"}, ["04"])
    assert [each.undone for each in study.log_corrections()] == [False, True, True]


def test_a_table_that_may_mean_an_earlier_take_is_named(study, log):
    def cautions(takes):
        rows = "".join(f"04,{scenario},{take},{time_s},60\n" for scenario, take in takes for time_s in (1, 2))
        (study.path / "acme.csv").write_text("subject,scenario,take,time_s,hr\n" + rows)
        run_study(study, ["acme"], jobs=1)
        return [text.partition(" may be")[0] for text in validate(study).cautions if "table of acme" in text]

    with (study.path / "study.toml").open("a") as settings:
        settings.write('\n[variants.acme]\ntable = "acme.csv"\n')
    log.correct("a", start=START + 90, reason="paper"), log.correct("z", end=START + 60, reason="forgotten stop")
    recut_sessions(study)
    assert cautions([("a", ""), ("z", "")]) == ["Check the table of acme. The rows for a/04/2"]
    assert cautions([("a", 2), ("z", 1)]) == ["Check the table of acme. The rows for z/04/2"]
    assert cautions([("a", 2), ("z", 2)]) == []


class Killed(BaseException):
    pass


@pytest.mark.parametrize("change", ["move", "recut"])
def test_a_crash_at_any_entry_blocks_scoring_or_loses_nothing(study, log, tmp_path, monkeypatch, change):
    study.exclude(study.recording("a/04"), start_s=20, end_s=30, reason="cough")
    if change == "recut":
        log.correct("a", start=START + 90, reason="paper"), log.correct("z", end=START + 60, reason="paper")
    wanted = {"a/004/1", "z/004/1"} if change == "move" else {"a/04/2", "z/04/2"}
    append_line = audit.append_line

    def settle(copy, how):
        return SessionLog(copy, "04").reassign("004", reason="typo") if how == "move" else recut_sessions(copy)

    def append_until_killed(path, line):
        append_line(path, line)
        if path.name == "audit.jsonl" and next(entries) == survived:
            patch.setattr(locking, "finish_pending", lambda _: None)  # A killed process clears nothing up.
            raise Killed

    for survived in range(1, 5) if change == "move" else range(3):  # A move's first entry only registers the ID.
        copy, entries = Study(shutil.copytree(study.path, tmp_path / str(survived))), count()
        with monkeypatch.context() as patch:
            patch.setattr(audit, "append_line", append_until_killed)
            with pytest.raises(Killed):
                settle(copy, change)
        if change == "move" or set(cuts(copy)) != wanted:
            with pytest.raises(InputError, match="session recut"):
                copy.refuse_uncut()
        settle(copy, change if survived % 2 else "recut")
        assert (set(cuts(copy)), excluded(copy, "z")) == (wanted, [(10, 15)])
        assert excluded(copy, "a") == [(20, 30) if change == "move" else (30, 40)]
        assert (verify_study(copy.path).ok, len(copy.log_corrections())) == (True, 1 if change == "move" else 2)
