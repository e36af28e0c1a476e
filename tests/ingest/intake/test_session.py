from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from builders import chest_mm, radarval, snapshot

from radarval.ingest import import_session_log, ingest_session
from radarval.pipeline import run_study
from radarval.study import InputError, SessionLog, Study, deidentify_study, verify_study
from radarval.validation import validate
from radarval.validation.reference.corrected import reference_rates, scored_events

START = 1_711_922_340  # 2024-03-31 21:59:00 UTC, a minute before midnight in Oslo.
RADAR = np.concatenate([chest_mm(100, heart_bpm=60), chest_mm(100, heart_bpm=84)])
BEATS_S = np.concatenate([np.arange(0.25, 100), np.arange(100.25, 200, 60 / 84)])
PAPER = """subject,scenario,date,start,end,status,reason,event,note
007,a,2024-03-31,23:59:05,23:59:10,redo,PRIVATE phone,,
007,a,,23:59:20,00:00:20,,,,
007,,,23:59:30,,,,Sync tap,
007,b,,00:00:50,00:01:50,,,,PRIVATE pillow
007,c,,,,skip,PRIVATE pain,,
"""


@pytest.fixture
def files(tmp_path):
    """Two laptops: the beats' was started 7 s before the radar's."""
    radar, beats = tmp_path / "PRIVATE-radar.csv", tmp_path / "PRIVATE-beats.csv"
    pd.DataFrame({"time": START + np.arange(len(RADAR)) / 20, "PRIVATE_mm": RADAR}).to_csv(radar, index=False)
    pd.DataFrame({"time": START + np.concatenate([np.arange(-6.75, 0), BEATS_S])}).to_csv(beats, index=False)
    return {"radar": radar, "beats": beats}


@pytest.fixture
def log(study):
    log = SessionLog(study, "007")
    log.start("a", at=START + 5)
    log.redo(reason="PRIVATE phone", at=START + 10)
    log.start("a", at=START + 20)
    log.event("tap", at=START + 30)
    log.end(at=START + 80)
    log.start("b", at=START + 110)
    log.note("PRIVATE pillow", at=START + 110)
    log.end(at=START + 170)
    log.skip("c", reason="PRIVATE pain", at=START + 171)
    return log


def assert_cut_rightly(study):
    first, second = study.recordings()
    assert (first.id, second.id) == ("a/007/1", "b/007/1")
    for recording, start_s, heart_bpm in ((first, 20, 60), (second, 110, 84)):
        np.testing.assert_allclose(study.load_radar(recording).samples.ravel(), RADAR[start_s * 20 :][:1200], atol=1e-9)
        np.testing.assert_allclose(reference_rates(study, recording, "heart")[0], heart_bpm, atol=1e-3)
        assert (
            np.abs(scored_events(study, recording, "heart")["time_s"] + start_s - BEATS_S[start_s < BEATS_S][0]).min()
            < 1e-4
        )
    assert [(event.kind, event.time_s) for event in study.events(first)] == [("sync-tap", 10)]
    assert [(event.text, event.time_s) for event in study.events(second)] == [("PRIVATE pillow", 0)]


def test_long_files_are_cut_by_the_log_and_kept_once(study, log, files):
    command = (
        "session",
        "ingest",
        study.path,
        "--subject",
        "007",
        "--radar",
        files["radar"],
        "--beats",
        files["beats"],
    )
    assert study.status().next_step.startswith("radarval session ingest")
    radarval(*command)
    assert_cut_rightly(study)
    assert len(list((study.path / "originals").iterdir())) == 2
    before = snapshot(study.path)
    assert "already in the study" in radarval(*command).stderr
    assert snapshot(study.path) == before
    assert verify_study(study.path).ok


@pytest.mark.parametrize("placing", [{"sync_tap_s": 30}, {"radar_start": "2024-03-31T23:59:00+02:00"}])
def test_a_file_with_no_clock_is_placed_by_a_tap_or_a_stated_start(study, log, tmp_path, placing):
    np.save(tmp_path / "radar.npy", RADAR), np.save(tmp_path / "beats.npy", BEATS_S)
    files = {role: tmp_path / f"{role}.npy" for role in ("radar", "beats")}
    options = {"radar": {"rate_hz": 20}, "beats": {"offset_s": 0}}
    with pytest.raises(InputError, match="does not say when it began"):
        ingest_session(study, "007", files, options=options)
    ingest_session(study, "007", files, options=options, **placing)
    assert_cut_rightly(study)


def test_a_file_in_local_time_is_read_on_the_operators_clock(study, files, tmp_path):
    (tmp_path / "log.csv").write_text(PAPER)
    import_session_log(study, tmp_path / "log.csv", timezone="Europe/Oslo")
    for path in files.values():
        table = pd.read_csv(path)
        stamps = pd.to_datetime((table["time"] + 7200).round(6), unit="s").dt.strftime("%Y-%m-%d %H:%M:%S.%f")
        table.assign(time=stamps).to_csv(path, index=False)
    ingest_session(study, "007", files)
    assert_cut_rightly(study)


def test_a_file_from_another_hour_is_refused_with_a_hint(study, log, files):
    with pytest.raises(InputError, match="about 2 h"):
        ingest_session(study, "007", files, radar_start="2024-03-31T23:59:00Z")
    assert study.recordings() == []


def test_what_a_file_lacks_is_said_and_shows_in_the_status(study, log, files, caplog):
    log.start("d", at=START + 180), log.end(at=START + 240)
    log.start("e", at=START + 300), log.end(at=START + 360)
    pd.read_csv(files["beats"])[:90].to_csv(files["beats"], index=False)
    ingest_session(study, "007", files)
    for warning in (
        "does not cover e.",
        "holds only 20 s of the 60 s of d",
        "does not cover b, which is stored without",
    ):
        assert warning in caplog.text
    run_study(study, ["fft"])
    assert [study.status().cells["007", name] for name in "abce"] == ["run", "run", "skipped", "logged"]
    assert {("a", "redone"), ("b", "no reference"), ("c", "skipped")} <= {
        (d.scenario, d.kind) for d in study.deviations()
    }


def test_a_pause_and_a_take_that_is_redone_later_are_excluded(study, files):
    log = SessionLog(study, "007")
    log.start("a", at=START + 10), log.pause(at=START + 60), log.resume(at=START + 65), log.end(at=START + 80)
    ((first, _),) = ingest_session(study, "007", files)
    assert study.excluded_spans(first, "heart") == [(50, 55)]
    study.undo(study.corrections()[0].number, reason="lay still")
    ingest_session(study, "007", files)
    assert study.excluded_spans(first, "heart") == []
    log.redo(at=START + 90), log.start("a", at=START + 110), log.end(at=START + 170)
    assert study.status().cells["007", "a"] == "logged"
    ((second, _),) = ingest_session(study, "007", files)
    assert (study.excluded_spans(first, "heart"), study.excluded_spans(second, "heart")) == ([(-np.inf, np.inf)], [])


def test_another_placing_must_replace_the_first_rather_than_count_twice(study, log, files):
    ingest_session(study, "007", files, sync_tap_s=33)
    with pytest.raises(InputError, match="--replace"):
        ingest_session(study, "007", files)
    ingest_session(study, "007", files, replace=True)
    assert [(r.id, r.cut.file_start_s) for r in study.recordings()] == [("a/007/2", 20), ("b/007/2", 110)]


def write_workbook(path):
    book = openpyxl.Workbook()
    for row in (line.split(",") for line in PAPER.splitlines()):
        typed = [
            datetime.strptime(c, "%H:%M:%S").time() if ":" in c else datetime(2024, 3, 31) if "2024" in c else c or None
            for c in row
        ]
        book.active.append(typed)
    book.save(path)


@pytest.mark.parametrize("form", ["plain", "european", "day count", "workbook"])
def test_a_paper_log_gives_the_same_takes_as_one_kept_live(study, files, tmp_path, form):
    table = tmp_path / ("log.xlsx" if form == "workbook" else "log.csv")
    if form == "workbook":
        write_workbook(table)
    elif form == "european":
        table.write_text(
            "Bedside log\n\n"
            + PAPER.replace(",", ";").replace("2024-03-31", "31.03.2024").replace("subject", "Subject"),
            "utf-16",
        )
    else:
        table.write_text(PAPER.replace("2024-03-31", "45382") if form == "day count" else PAPER)
    for _ in range(2):
        radarval("session", "import", study.path, table, "--timezone", "Europe/Oslo")
    (session,) = study.sessions()
    assert session.skipped == {"c": "PRIVATE pain"}
    ingest_session(study, "007", files)
    assert_cut_rightly(study)


def test_a_paper_log_can_count_seconds_and_be_corrected(study, files, tmp_path):
    table = tmp_path / "log.csv"
    table.write_text("subject,scenario,start_s,end_s\n007,a,20,80\n007,b,80,140\n")
    import_session_log(study, table)
    table.write_text("subject,scenario,start_s,end_s\n007,a,20,80\n007,b,110,170\n")
    with pytest.raises(InputError, match="--replace"):
        import_session_log(study, table)
    import_session_log(study, table, replace=True)
    assert [take.cut.file_start_s for take, _ in ingest_session(study, "007", files)] == [20, 110]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("NA,b,2024-03-31 10:02,2024-03-31 10:05", "starts before a ends"),
        ("NA,b,2024-03-31 10:09,2024-03-31 10:05", "would run from"),
        ("NA,b,01/02/2024 10:09,01/02/2024 10:15", "--date-order"),
        ("NA,b,10:09,10:15", "has no date"),
        ("NA,b,600,700", "not both"),
        ("007,b,10.09,10.15", "two ways"),
        ("NA,b,soon,later", "no time"),
        ("NA,b,2024-03-31 10:69,2024-03-31 11:15", "no time"),
        ("../x,b,600,700", "cannot be a subject"),
        ("na,b,600,700", "letter case"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_stored(study, tmp_path, row, message):
    (tmp_path / "log.csv").write_text(f"subject,scenario,start,end\nNA,a,2024-03-31 10:00,2024-03-31 10:03\n{row}\n")
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        import_session_log(study, tmp_path / "log.csv")
    assert study.subjects() == []


def test_a_deidentified_copy_gives_the_same_numbers_and_holds_nothing_private(study, log, files, tmp_path, monkeypatch):
    monkeypatch.setenv("RADARVAL_USER", "PRIVATE operator")
    facts = {"age": 54, "sex": "f", "name": "PRIVATE", "born": 1970, "seen": "2024-03-30", "site": "north"}
    study.add_subject("007", consent_date="2024-03-30", covariates=facts)
    study.add_subject("PRIVATE"), study.withdraw_subject("PRIVATE", reason="PRIVATE")
    first, second = (take for take, _ in ingest_session(study, "007", files))
    study.exclude(first, start_s=50, reason="PRIVATE")
    study.undo(study.exclude(second, reason="PRIVATE").number, reason="PRIVATE")
    study.correct_clock(second, "beats", offset_s=-20, reason="PRIVATE")
    protocol = study.path / "protocol.toml"
    protocol.write_text("# PRIVATE\n" + protocol.read_text().replace("Accepts any", "PRIVATE").replace("35", "30"))
    study.amend(reason="PRIVATE")
    (study.path / "PRIVATE.py").write_text("def rates(radar, windows):\n    raise OSError(__file__)\n")
    with (study.path / "study.toml").open("a") as settings:
        settings.write(
            f'[variants.own]\nfunction = "{study.path}/PRIVATE.py:rates"\n'
            '[variants.mine]\nbase = "fft"\ndescription = "PRIVATE"\n'
        )
    study = Study(study.path)
    run_study(study, ["fft", "own", "mine"])

    copy = deidentify_study(study, tmp_path / "copy", keep=["site"])

    assert verify_study(copy.path).ok
    pd.testing.assert_frame_equal(validate(copy).windows, validate(study).windows)
    secrets = [
        "PRIVATE",
        str(tmp_path),
        "2024-03-3",
        str(START)[:7],
        study.audit_trail()[0].at[:10],
        first.sources["radar"].file_sha256,
    ]
    for path, raw in snapshot(copy.path).items():
        assert [secret for secret in secrets if secret.encode() in raw] == [], path
    assert not (copy.path / "originals").exists()
    (subject,) = copy.subject_records()
    assert subject.covariates == {"age": 54, "sex": "f", "site": "north"}
    shift = study.subject_records()[0].consent_date - subject.consent_date
    assert shift.days > 365
    assert copy.sessions()[0].attempts[0].start_s == START + 5 - shift.total_seconds()
    assert [(event.kind, event.time_s) for event in copy.events(copy.recordings()[0])] == [("sync-tap", 10)]
    assert copy.status().cells == study.status().cells
    assert copy.amendments()[0].changes[-1] == "analysis.window_s changed from 35 to 30"
    assert (len(copy.withdrawals()), copy.settings["variants"]) == (1, {"mine": {"base": "fft"}})


def test_a_damaged_study_is_not_laundered_by_a_copy(small_study, tmp_path):
    next((small_study.path / "originals").iterdir()).unlink()
    with pytest.raises(InputError, match="not whole"):
        deidentify_study(small_study, tmp_path / "copy")
    assert not (tmp_path / "copy").exists()
