"""A sheet of subjects goes in as its owner keeps it."""

from datetime import date

import openpyxl
import pytest
from builders import add_take, radarval

from radarval.ingest import import_subjects
from radarval.pipeline import run_study
from radarval.study import InputError
from radarval.validation import tables, validate

RAW = """\
record_id,redcap_event_name,redcap_repeat_instrument,consent_date,last_name,age,race___1,ae,disposition,form_complete
007,baseline_arm_1,,2025-06-09,Doe,54,1,,enrolled,2
007,night_arm_1,,,,55,,,completed,2
007,night_arm_1,adverse_event,,,,,rash,,2
NA,baseline_arm_1,,2025-06-10,Roe,,0,,screen failure: pacemaker,2
"""


def imported(study, text, *options, id_column="record_id", exit_code=0):
    (sheet := study.path.parent / "sheet.csv").write_text(text, encoding="utf-8")
    return radarval("subject", "import", study.path, sheet, "--id-column", id_column, *options, exit_code=exit_code)


def facts(study):
    return {each.id: (each.consent_date, each.covariates) for each in study.subject_records()}


def test_a_longitudinal_export_gives_one_subject_each_without_names_or_bookkeeping(study):
    said = imported(study, RAW).stderr
    assert facts(study) == {
        "007": (date(2025, 6, 9), {"age": 54, "race___1": 1, "disposition": "completed"}),
        "NA": (date(2025, 6, 10), {"race___1": 0, "disposition": "screen failure: pacemaker"}),
    }
    assert "identify a person: last_name" in said
    assert "the first value is taken: age" in said
    assert "Doe" not in (study.path / "subjects" / "007.jsonl").read_text()


def test_a_repeat_logs_only_what_changed_and_loses_nothing(study):
    imported(study, "record_id,age,bmi\na,54,22.1\nb,60,30\n")
    before = len(study.audit_trail())
    assert "2 unchanged" in imported(study, "record_id,age,bmi\na,54,22.1\nb,\uff16\uff10,3.0E+01\nTotal,114,\n").stderr
    said = imported(study, "record_id;age;bmi;set\na;45;;Test\nb;60;30,0;\n").stderr
    assert "a: age from 54 to 45; set test" in said
    assert "bmi of a" in said
    assert {entry.reason for entry in study.audit_trail()[before:]} == {
        "imported from sheet.csv: age from 54 to 45; set test"
    }
    assert (facts(study)["a"][1], study.sealed_subjects()) == ({"age": 45, "bmi": 22.1}, {"a"})


def test_a_workbook_with_redcaps_labels_reads_like_the_raw_export(study, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Enrolment log"])
    book.active.append(["Record ID", "Signed", "Age (years)", "Race (choice=White)", "Complete?", "End", "Complete?"])
    book.active.append([7, date(2025, 6, 9), 54, "Checked", "Complete", "lost to follow-up", "Complete"])
    book.active["A3"].number_format = "000"
    book.save(tmp_path / "log.xlsx")
    import_subjects(
        study, tmp_path / "log.xlsx", id_column="Record ID", consent_column="Signed", disposition_column="End"
    )
    covariates = {"age": 54, "race_white": True, "disposition": "lost to follow-up"}
    assert facts(study) == {"007": (date(2025, 6, 9), covariates)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,age\na,1\n", "no header row with the column 'record_id'"),
        ("record_id,consent_date\na,06/09/2025\nb,06/10/2025\n", "date_order"),
        ("record_id,consent_date\na,2025-06-09\nb,soon\n", "'soon' of line 3"),
        ("record_id,age\na,1\na,2\n", "line 3 has the same ID"),
        ("record_id,age\n7,1\n", "only by zeros"),
        ("record_id,age\n,1\n", "line 2 has no ID"),
    ],
)
def test_a_doubtful_sheet_is_a_question(study, text, message):
    study.add_subject("007")
    assert message in imported(study, text, exit_code=2).stderr
    assert study.subjects() == ["007"]


def test_one_day_over_twelve_settles_the_order_of_all_dates(study):
    imported(study, "record_id,Date of consent\na,06/09/2025\nb,06/13/2025\n")
    assert facts(study)["a"][0] == date(2025, 6, 9)


def test_nobody_who_withdrew_comes_back_and_the_flow_says_why_others_have_no_data(study):
    add_take(study, "a")
    study.add_subject("gone")
    study.withdraw_subject("gone", reason="changed their mind")
    sheet = "record_id,disposition\na,withdrew consent\nb,screen failure\nc,screen failure\nd,\ngone,completed\n"
    assert "still have data" in imported(study, sheet).stderr
    assert study.subjects() == ["a", "b", "c", "d"]
    run_study(study, ["fft"])
    flow = tables.flow_table(validate(study)).query("Unit == 'Subjects'").set_index("Step")["Count"]
    assert flow["left out: without a recording (screen failure)"] == "\u22122"
    assert (flow["enrolled"], flow["left out: without a recording"], flow["scored"]) == ("5", "\u22121", "1")
    with pytest.raises(InputError, match="no column 'sex'"):
        import_subjects(study, study.path.parent / "sheet.csv", id_column="record_id", drop=["sex"])
