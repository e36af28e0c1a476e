import json
import unicodedata
from datetime import date

import pytest
from builders import add_take, csv_of, radarval, snapshot

from radarval.pipeline import run_study
from radarval.study import InputError, SessionLog, Study, verify_study
from radarval.validation import prepare_references


def test_subjects_are_added_edited_and_listed(study):
    add = ("subject", "add", study.path, "007", "--consent-date", "2024-01-31")
    facts = ("--covariate", "age=54", "--covariate", "bmi=23,5", "--covariate", "bed=012", "--covariate", "sex=NA")
    radarval(*add, *facts)
    radarval(*add, *facts)
    assert "subject edit" in radarval(*add, "--covariate", "age=55", exit_code=2).stderr
    radarval("subject", "edit", study.path, "007", "--covariate", "age=45", "--remove", "sex", "--reason", "typo")
    (listed,) = json.loads(radarval("subject", "list", study.path, "--json").stdout)
    assert (listed["id"], listed["consent_date"]) == ("007", "2024-01-31")
    assert listed["covariates"] == {"age": 45, "bmi": 23.5, "bed": "012"}
    assert [(e.action, e.reason) for e in study.audit_trail()[1:]] == [("add-subject", ""), ("edit-subject", "typo")]
    assert study.subject_records()[0].consent_date == date(2024, 1, 31)


@pytest.mark.parametrize(
    "facts",
    [
        {"consent_date": "01/02/2024"},
        {"consent_date": "2999-01-01"},
        {"covariates": {"subject": 1}},
        {"covariates": {"=1+1": 1}},
        {"covariates": {"age": float("nan")}},
        {"covariates": {"age": 1, "Age": 2}},
    ],
)
def test_doubtful_details_are_refused(study, facts):
    with pytest.raises(InputError):
        study.add_subject("s1", **facts)
    assert study.subjects() == []


@pytest.mark.parametrize(
    "subject", ["../x", "a/b", "a\\b", "..", "C:", "nul", "x ", "ÅSE", "a\u030ase", "SI", "s\u0131"]
)
def test_no_path_takes_an_id_that_could_escape_or_collide(study, tmp_path, subject):
    study.add_subject("Åse"), study.add_subject("si")
    before = snapshot(tmp_path)
    for command in (
        ("subject", "add", study.path, subject),
        ("session", "start", study.path, "--subject", subject, "--scenario", "a"),
    ):
        assert "subject" in radarval(*command, exit_code=2).stderr.partition("error: ")[2]
    radarval("subject", "withdraw", study.path, subject, "--reason", "x", "--yes", exit_code=2)
    assert snapshot(tmp_path) == before


def test_awkward_ids_survive_every_path(study, tmp_path):
    ids = ["007", "1e3", "NA", "Åse"]
    for heart_bpm, subject in enumerate(ids, start=60):
        typed = unicodedata.normalize("NFD", subject)
        radarval("subject", "add", study.path, typed)
        radarval("session", "start", study.path, "--subject", typed, "--scenario", typed)
        add_take(study, typed, typed, heart_bpm=heart_bpm)
        radarval("exclude", study.path, f"{typed}/{typed}", "--start", 59, "--reason", "x")
    run_study(study, ["fft"])
    radarval("deidentify", study.path, tmp_path / "copy")
    for path in (study.path, tmp_path / "copy"):
        windows = csv_of("export", path, "windows")
        assert sorted(set(windows["subject"])) == sorted(set(windows["scenario"])) == ids
        for command, key in (
            (("subject", "list"), "id"),
            (("session", "show"), "subject"),
            (("correct", "list"), "subject"),
        ):
            assert [row[key] for row in json.loads(radarval(*command, path, "--json").stdout)] == ids
        assert json.loads(radarval("status", path, "--json").stdout)["subjects"] == ids
        assert verify_study(path).ok


def test_withdrawal_removes_everything_of_the_subject_and_nothing_else(small_study):
    study, others = small_study, [r for r in small_study.recordings() if r.subject == "NA"]
    study.add_subject("007", consent_date="2024-01-31", covariates={"ward": "PRIVATE"})
    add_take(study, "007", "rest", heart_bpm=60, beats_options={"offset_s": 1}, replace=True)
    SessionLog(study, "007").start("rest")
    SessionLog(study, "007").note("PRIVATE note")
    study.exclude(study.recording("walk/007"), reason="PRIVATE reason")
    prepare_references(study)
    for name in ("report.html", "report.pdf", "report.xlsx", ".partial-report"):
        (study.path / name).write_text("PRIVATE")
    log_before = (study.path / "logs/audit.jsonl").read_bytes()

    assert "--yes" in radarval("subject", "withdraw", study.path, "007", "--reason", "moved", exit_code=2).stderr
    radarval("subject", "withdraw", study.path, "007", "--reason", "moved", "--yes")

    files = snapshot(study.path)
    assert not [path for path, raw in files.items() if b"PRIVATE" in raw or b"2024-01-31" in raw]
    assert not list(study.path.rglob("007*")) + list(study.path.rglob("007.*"))
    assert {path.name for path in (study.path / "originals").iterdir()} == {
        s.file_sha256 for r in others for s in r.sources.values()
    }
    assert files[study.path / "logs/audit.jsonl"].startswith(log_before)
    assert verify_study(study.path).ok
    assert (study.subjects(), study.recordings(), study.corrections(), study.sessions()) == (["NA"], others, [], [])
    assert [(w.subject, w.reason, w.recordings) for w in study.withdrawals()] == [("007", "moved", 2)]
    with pytest.raises(InputError, match="has withdrawn"):
        add_take(study, "007")


def test_an_original_that_two_subjects_share_goes_with_the_second(study, caplog):
    add_take(study, "a"), add_take(study, "b")
    study.withdraw_subject("a", reason="x")
    assert "is kept" in caplog.text
    assert verify_study(study.path).ok
    study.withdraw_subject("b", reason="x")
    assert not list((study.path / "originals").iterdir())


def test_data_that_a_backup_brings_back_after_a_withdrawal_is_called_out(small_study):
    before = snapshot(small_study.path / "recordings")
    small_study.withdraw_subject("007", reason="x")
    for path, raw in before.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(raw)
    assert "recordings/rest/007 remains" in " ".join(verify_study(small_study.path).problems)
    assert {r.subject for r in Study(small_study.path).recordings()} == {"NA"}
    small_study.withdraw_subject("007", reason="x")
    assert verify_study(small_study.path).ok


def test_users_text_cannot_steer_the_terminal(study):
    study.add_subject("s1", covariates={"a": "\x1b[2J[bold]x\u2028y"})
    for command in (("subject", "list"), ("audit",)):
        assert " [2J[bold]x y" in radarval(*command, study.path).stdout
    assert study.subject_records()[0].covariates["a"] == "\x1b[2J[bold]x\u2028y"


def test_withdrawal_deletes_the_kept_tables_of_rates_that_name_the_subject(small_study):
    with (small_study.path / "study.toml").open("a") as settings:
        for name, subjects in (("both", ["007", "NA"]), ("other", ["NA"])):
            rows = "".join(f"{subject},rest,{second},60\n" for subject in subjects for second in range(60))
            (small_study.path / f"{name}.csv").write_text(f"subject,scenario,time_s,heart_rate_bpm\n{rows}")
            settings.write(f'[variants.{name}]\ntable = "{name}.csv"\n')
    run = ("run", small_study.path, "--variant", "both", "--variant", "other", "--jobs", 1)
    radarval(*run)
    assert (
        "copy of both.csv" in radarval("subject", "withdraw", small_study.path, "007", "--reason", "x", "--yes").stderr
    )
    radarval(*run)
    tables = [raw for raw in snapshot(small_study.path / "originals").values() if raw.startswith(b"subject")]
    assert tables == [(small_study.path / "other.csv").read_bytes()]
    assert verify_study(small_study.path).ok
