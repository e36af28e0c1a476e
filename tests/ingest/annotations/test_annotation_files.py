"""A scorer's annotations read the same from every kind of file."""

import datetime

import edfio
import pandas as pd
import pytest

from radarval.ingest.annotations import load_annotations
from radarval.study import InputError

RIGHT = [(60, 90, "Obstructive Apnea"), (3590, 3710, "Out of bed")]
NSRR = """<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>
<ScoredEvent><EventType>Respiratory|Respiratory</EventType>
<EventConcept>Obstructive apnea|Obstructive Apnea</EventConcept><Start>10.5</Start><Duration>12</Duration></ScoredEvent>
<ScoredEvent><EventConcept>Wake|0</EventConcept><Start>0</Start><Duration>30</Duration></ScoredEvent>
</ScoredEvents></PSGAnnotation>"""
PROFUSION = """<CMPStudyConfig><EpochLength>20</EpochLength>
<ScoredEventSettings><ScoredEventSetting><Name>A colour</Name></ScoredEventSetting></ScoredEventSettings><ScoredEvents>
<ScoredEvent><Name>Central Apnea</Name><Start>5</Start><Duration>11</Duration><Input>Flow</Input></ScoredEvent>
</ScoredEvents><SleepStages><SleepStage>0</SleepStage><SleepStage>5</SleepStage></SleepStages></CMPStudyConfig>"""


def read(path, text=None, **options):
    if text is not None:
        path.write_text(text)
    loaded = load_annotations(path, options)
    return list(zip(loaded.signal.start_s, loaded.signal.end_s, loaded.signal.label, strict=True)), loaded.start


@pytest.mark.parametrize(
    "text",
    [
        "label,start_s,end_s\nObstructive Apnea,60,90\nOut of bed,3590,3710\nTotal,3650,3800",
        "Onset;Duration (min);Event\n60,0;0,5;Obstructive Apnea\n3590,0;2;Out of bed",
        "start_ms\tduration\tlabel\n60000\t00:00:30\tObstructive Apnea\n3590000\t00:02:00\tOut of bed",
    ],
)
def test_a_table_in_seconds_keeps_its_times(tmp_path, text):
    assert read(tmp_path / "scored.csv", text) == (RIGHT, None)


def test_clock_times_pass_midnight_and_take_the_zone(tmp_path):
    text = "label,start,end\nObstructive Apnea,{0}23:01:00,{0}23:01:30\nOut of bed,{0}23:59:50,{1}00:01:50"
    from_first = [(start_s - 60, end_s - 60, label) for start_s, end_s, label in RIGHT]
    assert read(tmp_path / "a.csv", text.format("", "")) == (from_first, (82860, "time-of-day"))
    dated = read(tmp_path / "a.csv", text.format("2025-06-10 ", "2025-06-11 "), default_timezone="America/New_York")
    assert dated == (from_first, (pd.Timestamp("2025-06-11T03:01Z").timestamp(), "unix"))


@pytest.mark.parametrize(
    ("text", "spans_s", "start"),
    [
        ("label,start,end\nx,23:50,0:10\nx,2:15,2:25", [(0, 1200), (8700, 9300)], (85800, "time-of-day")),
        ("label,start,end\nx,00:00,00:10", [(0, 600)], (0, "time-of-day")),
        ("label,start,end\nx,1970-01-02 23:59:00,00:01:00", [(0, 120)], (172740, "unix")),
        (
            "date,start,end,label\n1970-01-02,10:00,10:01,x\n1970-01-04,23:59,00:01,x",
            [(0, 60), (223140, 223260)],
            (122400, "unix"),
        ),
    ],
)
def test_a_scorers_hours_and_minutes_and_a_column_of_dates(tmp_path, text, spans_s, start):
    rows, found = read(tmp_path / "a.csv", text, default_timezone="UTC")
    assert ([row[:2] for row in rows], found) == (spans_s, start)


def test_a_machine_that_stamps_an_events_end(recordings):
    path = recordings / "cpap" / "night1_EVE.edf"
    assert "stamped_at=end" in load_annotations(path).notes[-1]
    assert read(path, stamped_at="end")[0][-1] == (6204, 6221, "Obstructive Apnea")


def test_a_sheet_of_everyone_asks_for_rows(tmp_path):
    rows = [("a", *row) for row in RIGHT] + [("b", 1, 2, "Artifact")]
    pd.DataFrame(rows, columns=["subject", "start_s", "end_s", "label"]).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(InputError, match=r"rows=.?subject=a"):
        read(tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx", rows="subject=a")[0] == RIGHT


def test_edf_without_a_signal_keeps_durations_and_its_start(tmp_path):
    marks = [edfio.EdfAnnotation(start_s, end_s - start_s, label) for start_s, end_s, label in RIGHT]
    recording = edfio.Recording(startdate=datetime.date(2025, 6, 10))
    edfio.Edf([], annotations=marks, recording=recording, starttime=datetime.time(23)).write(tmp_path / "a.edf")
    assert read(tmp_path / "a.edf") == (RIGHT, (pd.Timestamp("2025-06-10T23:00Z").timestamp(), "local"))


def test_the_cohorts_xml_names_the_stages_alike(tmp_path):
    assert read(tmp_path / "a.xml", NSRR)[0] == [(10.5, 22.5, "Obstructive apnea|Obstructive Apnea"), (0, 30, "Wake|0")]
    stages = [(0, 20, "Wake|0"), (20, 40, "REM sleep|5")]
    assert read(tmp_path / "a.edf.XML", PROFUSION)[0] == [(5, 16, "Central Apnea"), *stages]


def test_a_night_without_events_has_a_header_alone(tmp_path):
    assert read(tmp_path / "a.csv", "label,start_s,end_s\n") == ([], None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("label,start_s,end_s\nx,9,5", "line 2 ends before it starts"),
        ("label,start_s,end_s\nx,1,5\ny,,5", "line 3 has no start"),
        ("label,start,end\nx,45:10,45:20", "hh:mm:ss"),
        ("label,start,duration\nx,23:10:00,0:20", "hh:mm:ss"),
        ("label,start,end\nx,2025-06-10 23:10:00,30", "Write both in the same way"),
        ("label,start,duration_s\nx,45828.959,12", "time_unit=day"),
        ("a,b\n1,2", "Name its columns label"),
        (NSRR[:200], "cut off"),
        (NSRR.replace("10.5", "soon"), "'soon'"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><PSGAnnotation>&b;</PSGAnnotation>', "document type"),
        ('<?xml version="1.0"?><other/>', "neither NSRR"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "scored", text)
