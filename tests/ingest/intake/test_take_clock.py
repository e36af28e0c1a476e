"""Takes with no radar or several, and with a start and an end of their own."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm, radarval, snapshot

from radarval.ingest import ingest_manifest, ingest_recording
from radarval.ingest.intake.recut import recut_sessions
from radarval.ingest.intake.session import ingest_session
from radarval.pipeline import run_study
from radarval.pipeline.runner import forget_variants
from radarval.study import InputError, SessionLog, Study, deidentify_study, verify_study
from radarval.study.reuse import reuse_warnings
from radarval.validation import validate, verdict

NIGHT = "2025-06-10 23:00:00"
NIGHT_UTC_S = datetime(2025, 6, 11, 3, tzinfo=UTC).timestamp()
WHO = {"subject": "s1", "scenario": "rest"}


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study.create(tmp_path / "study", "freeform", timezone="America/New_York")


def stamped(name, start=NIGHT, step_s=1.0, **columns):
    table = pd.DataFrame(columns)
    stamps = pd.Timestamp(start) + pd.to_timedelta(np.arange(len(table)) * step_s, unit="s")
    table.insert(0, "time", stamps.strftime("%Y-%m-%d %H:%M:%S.%f"))
    table.to_csv(name, index=False)
    return name


def monitor(name="monitor.csv", start=NIGHT, seconds=301):
    return stamped(name, start, HR=66 + np.arange(seconds) % 3)


def radar(name, start=NIGHT, duration_s=100, heart_bpm=66):
    return stamped(name, start, 0.05, chest_mm=chest_mm(duration_s, heart_bpm=heart_bpm))


def written(name, text):
    Path(name).write_text(text)
    return name


def declare_table(study, rows):
    written("device.csv", "subject,scenario,time_s,heart_rate_bpm\n" + rows)
    with (study.path / "study.toml").open("a") as file:
        file.write('\n[variants.acme]\ntable = "../device.csv"\naveraging_s = 10\n')


def test_without_a_radar_the_references_set_the_clock(study):
    later = stamped("resp.csv", "2025-06-10 23:01:00", RESP=np.full(301, 12))
    take = ingest_recording(study, **WHO, heart_rate=monitor(start="2025-06-10 23:02:00"), breath_rate=later)[0]
    assert (take.radars, take.duration_s, take.start.seconds, take.start.is_utc) == ([], 360, NIGHT_UTC_S + 60, True)
    assert (take.sources["heart_rate"].start_s, take.sources["breath_rate"].start_s) == (60, 0)
    assert verify_study(study.path).ok


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2025-06-10 23:01", "2025-06-10 23:03"),
        ("2025-06-10T23:01:00-04:00", "2025-06-11T03:03:00Z"),
        (NIGHT_UTC_S + 60, datetime(2025, 6, 10, 23, 3)),
        ("23:01", "11:03 PM"),
        ("6/10/2025 23:01", "6/10/2025 11:03 PM"),
        ("10/06/2025 23:01", "10/06/2025 23:03"),
    ],
)
def test_a_typed_start_and_end_in_any_spelling(study, start, end):
    take = ingest_recording(study, **WHO, heart_rate=monitor(), start=start, end=end).recording
    assert (take.start.seconds, take.duration_s) == (NIGHT_UTC_S + 60, 120)
    rates = study.load_reference(take, "heart_rate")
    assert rates.span_s == (-30, 150)
    assert rates.rates_bpm[rates.times_s == 1] == 67


@pytest.mark.parametrize(
    ("start", "end", "question"),
    [
        ("2025-11-02 01:30", None, "came twice.*01:30:00-04:00 or .*01:30:00-05:00"),
        ("2025-03-09 02:30", None, "never came"),
        ("06/07/2024 23:00", None, "in one way only"),
        ("soon", None, "no date and time"),
        (NIGHT, "2025-06-10 22:00", "3600 s before its start"),
        ("2025-06-10 19:00", "2025-06-10 20:00", "does not overlap the take.*about 4 h"),
    ],
)
def test_a_doubtful_start_is_a_question(study, start, end, question):
    with pytest.raises(InputError, match=question):
        ingest_recording(study, **WHO, heart_rate=monitor(), start=start, end=end)
    assert not study.recordings()


def test_clock_times_of_no_zone_are_compared_as_they_stand(tmp_path):
    study, file = Study.create(tmp_path / "study", "freeform"), monitor(tmp_path / "monitor.csv")
    take = ingest_recording(study, **WHO, heart_rate=file, start="2025-06-10 22:59").recording
    assert (take.start.is_utc, take.start.at(60), take.duration_s) == (False, datetime(2025, 6, 10, 23), 360)
    with pytest.raises(InputError, match="local time with no zone"):
        ingest_recording(study, **WHO, heart_rate=file, start="2025-06-11T03:00Z")


def test_lists_that_count_from_zero_keep_their_times(study):
    counts = written("counts.csv", "time_s,resp_rate\n1000,12\n1300,14\n")
    take = ingest_recording(study, **WHO, breath_rate=counts).recording
    assert study.load_reference(take, "breath_rate").times_s.tolist() == [1000, 1300]
    marks = written("marks.csv", "label,start_s,end_s\nApnea,200,212\nLights on,215,215\n")
    take = ingest_recording(study, subject="s2", scenario="rest", annotations=marks).recording
    assert (study.load_annotations(take).start_s.tolist(), take.duration_s) == ([200, 215], 215)


def test_a_list_that_begins_late_and_outlasts_the_take_keeps_its_times(study):
    breaths = written("breaths.csv", "time_s\n" + "\n".join(map(str, range(130, 900, 4))))
    take = ingest_recording(study, **WHO, heart_rate=monitor(), breaths=breaths, start=NIGHT, end="23:05").recording
    assert take.sources["breaths"].start_s == 130


@pytest.mark.parametrize("began", ["2025-06-10 08:00", "2025-06-10 23:05"])
def test_a_start_without_a_date_lies_in_the_night_that_a_whole_day_holds(study, began):
    day = stamped("day.csv", began, 600, HR=66 + np.arange(144) % 3)
    take = ingest_recording(study, **WHO, heart_rate=day, start="23:00", end="09:00").recording
    assert take.start.seconds == NIGHT_UTC_S


def test_a_sheet_of_several_nights_does_not_stretch_the_take(study):
    rows = [f"s1,2025-06-{day} 23:0{minute},{day}" for day in (10, 11, 12) for minute in (1, 4)]
    counts = {"breath_rate": written("spots.csv", "\n".join(["id,time,resp_rate", *rows]))}
    night = monitor(start="2025-06-11 23:00")
    take = ingest_recording(study, **WHO, **counts, breath_rate_options={"rows": "id=s1"}, heart_rate=night).recording
    assert (take.duration_s, study.load_reference(take, "breath_rate").rates_bpm.tolist()) == (300, [11, 11])


def test_a_sheet_of_everyone_gives_each_take_its_own_rows_and_goes_with_a_withdrawal(study):
    rows = [
        f"{who},2025-06-{day} 23:{minute},{12 + day}" for who in ("p1", "p2") for day in (10, 11) for minute in (10, 30)
    ]
    written("spots.csv", "\n".join(["id,time,resp_rate", *rows]))
    lines = [
        f"{who},rest,2025-06-{day} 23:00,2025-06-{day} 23:59,spots.csv,id={who}"
        for who in ("p1", "p2")
        for day in (10, 11)
    ]
    written("takes.csv", "\n".join(["subject,scenario,start,end,breath_rate,breath_rate.rows", *lines]))
    takes = [each.recording for each in ingest_manifest(study, "takes.csv")]
    assert [study.load_reference(take, "breath_rate").rates_bpm.tolist() for take in takes] == [[22, 22], [23, 23]] * 2
    assert reuse_warnings(study) == []
    assert not any(each.added for each in ingest_manifest(study, "takes.csv"))
    ingest_recording(
        study, subject="p3", scenario="rest", breath_rate="spots.csv", breath_rate_options={"rows": "id=p2"}
    )
    assert "rest/p2/1, rest/p2/2, rest/p3/1" in reuse_warnings(study)[0].replace(" and", ",")
    study.withdraw_subject("p1", reason="asked")
    assert not [path for path, held in snapshot(study.path).items() if b"p1,2025" in held]
    assert verify_study(study.path).ok
    assert len(study.recordings()) == 3


def test_a_withdrawal_leaves_no_serial_of_an_export(study):
    ingest_recording(study, **WHO, heart_rate=monitor(), serial="br-100")
    stamped("device.csv", step_s=10, serial=["br-100"] * 30, heart_rate_bpm=66)
    with (study.path / "study.toml").open("a") as file:
        file.write('[variants.acme]\ntable = "../device.csv"\ncolumns = { time = "time", serial = "serial" }\n')
    run_study(study)
    study.withdraw_subject("s1", reason="asked")
    assert not [path for path, held in snapshot(study.path).items() if b"br-100" in held]
    assert verify_study(study.path).ok


def test_a_take_in_which_nobody_counted_goes_in_without_the_sheet(study, caplog):
    written("spots.csv", "id,time,resp_rate\ns1,2025-06-09 23:00,12\ns1,2025-06-09 23:30,14\n")
    counts = {"breath_rate": "spots.csv", "breath_rate_options": {"rows": "id=s1"}, "start": NIGHT, "end": "23:05"}
    with pytest.raises(InputError, match="no value within the take"):
        ingest_recording(study, **WHO, **counts)
    assert ingest_recording(study, **WHO, **counts, heart_rate=monitor()).recording.references == ["heart_rate"]
    assert "stored without it" in caplog.text


def test_the_same_time_again_needs_replace_and_can_move(study):
    given = WHO | {"heart_rate": monitor(), "start": NIGHT}
    ingest_recording(study, **given, serial="A")
    for change in ({"serial": "B"}, {"serial": "A", "heart_rate_options": {"averaging_s": 8}}):
        with pytest.raises(InputError, match="--replace"):
            ingest_recording(study, **given | change)
    take = ingest_recording(study, **given, serial="B", replace=True).recording
    moved = study.reassign(take, subject="s2", reason="typo")
    assert (study.recordings(), moved.serial, moved.start) == ([moved], "B", take.start)


def test_a_study_with_no_radar_scores_its_table_alone(study):
    ingest_recording(study, **WHO, heart_rate=monitor())
    assert "declare its export" in radarval("run", study.path, "--jobs", 1).stderr
    declare_table(study, "".join(f"s1,rest,{time_s},69\n" for time_s in range(10, 301, 10)))
    assert [(each.variant, each.status) for each in run_study(study)] == [("acme", "ok")]
    assert validate(study).agreement("heart", "acme").bias == pytest.approx(2, abs=0.05)
    assert "unnamed-variant" not in {note.kind for note in verdict(validate(study)).notes}
    assert study.status().cells == {("s1", "rest"): "run"}
    with pytest.raises(InputError, match="It has no radar"):
        run_study(study, ["fft"])
    assert "--event" in radarval("sync", study.path, exit_code=2).stderr
    radarval("sync", study.path, "rest/s1", "--event", "10=12.5")
    assert study.clock_correction(study.recordings()[0], "heart_rate").offset_s == 2.5


@pytest.mark.parametrize(("end", "reported"), [("23:01:00", [True] * 6), ("23:02:00", [True] * 14 + [False] * 4)])
def test_a_typed_end_cuts_the_radar_or_counts_against_it(study, end, reported):
    ingest_recording(study, **WHO, radar=radar("a.csv"), heart_rate=monitor(), end=end)
    run_study(study, ["fft"])
    assert validate(study).windows_of("heart", "fft")["estimate"].notna().tolist() == reported


def test_several_radars_each_have_their_offset_and_their_results(study, caplog):
    files = radar("a.csv", "2025-06-10 23:00:20", heart_bpm=78), radar("b.csv")
    written(
        "takes.csv",
        "subject,scenario,radar:Left,radar:b,radar:b.unit,heart_rate\n" + f"s1,rest,{','.join(files)},cm,{monitor()}",
    )
    [(take, _)] = ingest_manifest(study, "takes.csv")
    assert [(role, take.sources[role].start_s) for role in take.radars] == [("radar:Left", 20), ("radar:b", 0)]
    assert (take.duration_s, study.load_radar(take, "radar:b").unit) == (120, "cm")
    assert [each.variant for each in run_study(study, ["fft@b"])] == ["fft@b"]
    assert [(each.variant, each.reused) for each in run_study(study, ["fft"])] == [("fft@Left", False), ("fft@b", True)]
    validation = validate(study)
    left, right = (validation.windows_of("heart", name)["estimate"].to_numpy() for name in ("fft@Left", "fft@b"))
    np.testing.assert_allclose(left, [np.nan] * 4 + [78] * 14, atol=1)
    np.testing.assert_allclose(right, [66] * 14 + [np.nan] * 4, atol=1)
    assert not validation.stale
    assert verify_study(study.path).ok
    assert not any(":" in path.name for path in study.path.rglob("*"))
    deidentify_study(study, "copy")
    assert "radars' names" in caplog.text
    assert forget_variants(study, ["fft"]) == {"fft@Left": 1, "fft@b": 1}


def test_no_file_that_is_named_twice_is_dropped(study):
    command = "ingest", study.path, "--subject", "s1", "--scenario", "rest"
    one, other = radar("a.csv", duration_s=40), radar("b.csv", duration_s=40, heart_bpm=78)
    assert "left=FILE" in radarval(*command, "--radar", one, "--radar", other, exit_code=2).stderr
    assert "twice" in radarval(*command, "--heart-rate", 60, "--heart-rate", monitor(), exit_code=2).stderr
    assert "letter case" in radarval(*command, "--radar", f"a={one}", "--radar", f"A={other}", exit_code=2).stderr
    radarval(*command, "--radar", f"a={one}", "--radar", f"b={other}", "--radar-opt", "b.offset_s=2")
    assert [source.start_s for source in study.recordings()[0].sources.values()] == [0, 2]


def test_a_session_without_a_radar_is_cut_and_cut_again(study):
    log = SessionLog(study, "s1")
    log.start("rest", at="2025-06-10T23:01:00-04:00")
    log.end(at="2025-06-10T23:03:00-04:00")
    [(take, _)] = ingest_session(study, "s1", {"heart_rate": monitor()}, serial="A")
    assert (take.duration_s, study.start_of(take).seconds) == (120, NIGHT_UTC_S + 60)
    radarval(
        "session",
        "correct",
        study.path,
        "--subject",
        "s1",
        "--scenario",
        "rest",
        "--end",
        "2025-06-10T23:04:00-04:00",
        "--reason",
        "late",
    )
    recut_sessions(study)
    assert [(each.duration_s, each.serial) for each in study.recordings()] == [(180, "A")]


def test_a_shared_copy_has_no_date_serial_or_free_text(study, tmp_path):
    with (study.path / "protocol.toml").open("a") as file:
        file.write('\n[annotations]\nexclude = ["Moved*"]\n')
    study = Study(study.path)
    marks = written(
        "marks.csv", "label,start_s,end_s\nMoved by Mrs Jones,50,100\nMrs Jones rang,5,5\nCentral Apnea,9,20\n"
    )
    options = {"averaging_s": 4, "delay_s": 2}
    ingest_recording(study, **WHO, heart_rate=monitor(), heart_rate_options=options, annotations=marks, serial="BR-100")
    declare_table(study, "".join(f"s1,rest,{time_s},{60 + time_s % 7}\n" for time_s in range(10, 301, 10)))
    run_study(study)
    copy = deidentify_study(study, tmp_path / "copy")
    [take] = copy.recordings()
    assert (take.serial, take.start.at().hour, take.start.timezone) == ("unit-1", 23, None)
    assert take.start.at().year < 2025
    assert sorted(copy.load_annotations(take).label) == ["(removed)", "Central Apnea", "moved*"]
    assert not any(word in held for held in snapshot(copy.path).values() for word in (b"Jones", b"BR-100", b"New_York"))
    pd.testing.assert_frame_equal(validate(copy).readings, validate(study).readings)
    assert verify_study(copy.path).ok


def test_a_study_stays_at_format_1_until_it_holds_a_new_shape(study):
    add_take(study, serial="A")
    assert study.settings["format_version"] == 1
    ingest_recording(study, subject="s2", scenario="rest", heart_rate=monitor())
    assert (study.settings["format_version"], study.timezone) == (2, "America/New_York")
    assert {each.recording: each.status for each in run_study(study, ["fft"])} == {
        "rest/s1/1": "ok",
        "rest/s2/1": "not applicable",
    }
