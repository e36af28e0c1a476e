"""A device's own export finds its takes by serial or subject, and time."""

import pandas as pd
import pytest
from builders import csv_of, radarval
from device_study import declare

from radarval.ingest import ingest_recording
from radarval.pipeline import run_study
from radarval.study import InputError, Study
from radarval.study.sharing.deidentification import deidentify_study
from radarval.validation import validate

MIDNIGHT = pd.Timestamp("2025-06-11 00:00", tz="Europe/Oslo")
BY_SERIAL = 'columns = { time = "at", serial = "unit", heart_rate_bpm = "pulse" }\naveraging_s = 10'
BY_TIME = 'columns = { time = "at", heart_rate_bpm = "pulse" }\naveraging_s = 10'


@pytest.fixture
def ward(tmp_path):
    """The unit U-7 moves from ann to bob after a minute, while U-8 stays with cyd."""
    study = Study.create(tmp_path / "study", "freeform", timezone="Europe/Oslo")
    for subject, serial, minute, rate_bpm in (("ann", "U-7", 0, 60), ("bob", "U-7", 1, 70), ("cyd", "U-8", 0, 80)):
        add_bed(study, subject, serial, minute, rate_bpm)
    return study


def add_bed(study, subject, serial, minute, rate_bpm, **arguments):
    times = {"start": f"2025-06-11 00:{minute:02}:00", "end": f"2025-06-11 00:{minute + 1:02}:00"}
    ingest_recording(study, subject=subject, scenario="night", serial=serial, heart_rate=rate_bpm, **times, **arguments)


def rows(unit, first_s, last_s, pulse, every_s=10):
    at = pd.date_range(*(MIDNIGHT + pd.Timedelta(seconds=s) for s in (first_s, last_s)), freq=f"{every_s * 1000:g}ms")
    return pd.DataFrame({"at": at.tz_convert("UTC"), "unit": unit, "pulse": pulse})


def whole_ward():
    return pd.concat([rows("U-7", -30, 60, 61), rows("U-7", 70, 120, 72), rows("u-8", 10, 60, 83)], ignore_index=True)


def errors(study, files, table="cloud/*.csv", keys=BY_SERIAL):
    """By subject, the number of readings and their mean error."""
    (study.path / "cloud").mkdir(exist_ok=True)
    for name, content in files.items():
        content.to_csv(study.path / "cloud" / name, index=False)
    declare(study, f"[variants.acme]\ntable = '{table}'\n{keys}")
    run_study(study, ["acme"])
    pairs = validate(study).shown_by("heart", "acme")
    found = (pairs["estimate"] - pairs["reference"]).groupby(pairs["subject"]).agg(["count", "mean"])
    return {subject: (count, round(mean, 6)) for subject, (count, mean) in found.iterrows() if count}


RIGHT = {"ann": (6, 1), "bob": (6, 2), "cyd": (6, 3)}


@pytest.mark.parametrize(
    "written",
    [
        lambda at: at.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda at: at.dt.tz_convert("Europe/Oslo").dt.strftime("%Y-%m-%d %H:%M:%S"),
        lambda at: at.map(lambda moment: round(1000 * moment.timestamp())),
    ],
    ids=["UTC", "the study's zone", "Unix milliseconds"],
)
def test_a_unit_moves_from_bed_to_bed_in_files_that_overlap_and_are_unsorted(ward, written, caplog):
    table = whole_ward().assign(at=lambda table: written(table["at"])).sample(frac=1, random_state=0)
    files = {"a.csv": table[:15], "b.csv": table[15:], "c.csv": table[table["pulse"] > 70], "d.csv": table[:0]}
    assert errors(ward, files) == RIGHT
    assert "3 of its 34 rows found no take" in caplog.text
    assert len(ward.trail.tables["acme"]) == 4


def test_words_and_codes_are_no_reading_and_rows_that_share_a_second_are_averaged(ward):
    worded = rows("U-7", 10, 60, ["#DIV/0!", "Calculating", "65535", "-1", "61", "61"])
    assert errors(ward, {"a.csv": worded}) == {"ann": (2, 1)}
    fast = rows("U-7", 10, 59.95, [60, 62] * 500, every_s=0.05).assign(at=lambda table: table["at"].dt.floor("s"))
    assert errors(ward, {"a.csv": fast}) == {"ann": (50, 1)}


def test_dates_that_a_spreadsheet_turned_into_days_are_asked_about(ward):
    table = rows("U-7", 10, 60, 61).assign(at=[45819 + second / 86400 for second in range(10, 61, 10)])
    with pytest.raises(InputError, match="spreadsheet's dates"):
        errors(ward, {"a.csv": table})
    assert errors(ward, {}, keys=BY_SERIAL + '\noptions.time_unit = "day"') == {"ann": (6, 1)}


def test_a_path_names_the_subject_and_may_be_absolute(ward):
    files = {"night_ann.csv": rows("", 10, 120, 61), "night_cyd.csv": rows("", 10, 60, 83)}
    found = errors(ward, files, ward.path / "cloud" / "{scenario}_{subject}.csv", BY_TIME)
    assert found == {"ann": (6, 1), "cyd": (6, 3)}
    kept = [ward.path / "originals" / sha256 for sha256 in ward.trail.tables["acme"]]
    ward.withdraw_subject("ann", reason="asked")
    assert [path.exists() for path in kept] == [False, True]


def test_time_alone_decides_unless_takes_overlap(ward):
    with pytest.raises(InputError, match="night/ann/1 or night/cyd/1, which overlap"):
        errors(ward, {"a.csv": rows("", 10, 120, 71)}, keys=BY_TIME)
    ward.withdraw_subject("cyd", reason="asked")
    assert errors(ward, {}, keys=BY_TIME) == {"ann": (6, 11), "bob": (6, 1)}
    with pytest.raises(InputError, match="column of serials in `columns`, choose"):
        errors(ward, {"a.csv": whole_ward()}, keys=BY_TIME)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (rows("U7", 10, 60, 61), "Its serials are 'U7'; the takes have 'U-7', 'U-8'"),
        (rows("U-7", 7210, 7260, 61), "to 2025-06-11 00:01, and by that clock its nearest row is at 2025-06-11 02:00"),
    ],
)
def test_if_no_row_finds_a_take_the_likely_cause_is_told(ward, table, cause, caplog):
    assert errors(ward, {"a.csv": table}) == {}
    assert cause in caplog.text


def test_a_take_that_is_added_or_corrected_gets_its_rows_at_the_next_run(ward):
    assert errors(ward, {"a.csv": pd.concat([whole_ward(), rows("U-9", 10, 180, 94)])}) == RIGHT
    add_bed(ward, "dee", "U-9", 2, 90)
    add_bed(ward, "cyd", "U-9", 0, 80, replace=True)
    assert errors(ward, {}) == RIGHT | {"cyd": (6, 14), "dee": (6, 4)}


def test_a_serial_that_a_spreadsheet_took_for_a_number_finds_its_take(ward):
    add_bed(ward, "dee", "0042", 0, 90)
    assert errors(ward, {"a.csv": rows(42, 10, 60, 94)}) == {"dee": (6, 4)}


def test_a_second_device_with_serials_of_its_own_finds_its_takes_by_subject(ward):
    table = pd.concat([rows("Z1", 10, 60, 61).assign(subject="ann"), rows("Z2", 10, 60, 83).assign(subject="cyd")])
    assert errors(ward, {"a.csv": table}) == {"ann": (6, 1), "cyd": (6, 3)}


def test_a_withdrawal_deletes_the_kept_files_with_that_persons_rows(ward):
    errors(ward, {"a.csv": whole_ward(), "b.csv": rows("U-8", 10, 60, 83), "c.csv": rows("U-7", 3e5, 3e5, 50)})
    kept = [ward.path / "originals" / sha256 for sha256 in ward.trail.tables["acme"]]
    ward.withdraw_subject("ann", reason="asked")
    assert errors(ward, {}) == {"bob": (6, 2), "cyd": (6, 3)}
    errors(ward, {"a.csv": whole_ward()[1:], "c.csv": rows("U-7", 70, 120, 72)})
    kept += [ward.path / "originals" / sha256 for sha256 in ward.trail.tables["acme"][3:]]
    assert [path.exists() for path in kept] == [False, True, True, False, True]
    radarval("verify", ward.path)


def test_serial_and_time_are_exported_and_a_shared_copy_has_the_numbers_without_them(ward, tmp_path):
    errors(ward, {"a.csv": whole_ward()})
    pairs = csv_of("export", ward.path, "pairs").dropna(subset="reference")
    assert set(zip(pairs["subject"], pairs["serial"], strict=True)) == {("ann", "U-7"), ("bob", "U-7"), ("cyd", "U-8")}
    assert pd.Timestamp(pairs["time"].iloc[0]) == MIDNIGHT
    copy = deidentify_study(ward, tmp_path / "copy")
    by_serial = [csv_of("export", each.path, "accuracy").query("by == 'serial'") for each in (ward, copy)]
    assert [sorted(rows.loc[rows["variant"] == "acme", "bias"].unique()) for rows in by_serial] == [[1.5, 3]] * 2
    held = b"".join(path.read_bytes() for path in copy.path.rglob("*") if path.is_file())
    assert [
        text for text in (b"U-7", b"u-7", b"2025-06", str(int(MIDNIGHT.timestamp())).encode()) if text in held
    ] == []
