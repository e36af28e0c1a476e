import numpy as np
import pandas as pd
import pytest

from radarval.ingest import inspect_file, read_beats, read_reference
from radarval.study import InputError

INTERVALS_MS = [980, 1021, 998, 940, 905, 962] * 10


def saved(tmp_path, *lines):
    (tmp_path / "monitor.csv").write_text("\n".join([*lines, ""]))
    return tmp_path / "monitor.csv"


def rates(path, role="heart_rate", **options):
    return read_reference(path, role, options)[0]


@pytest.fixture
def case(shared):
    return lambda name: next((shared / "cases/monitors" / name).glob("*.csv"))


def test_short_rows_are_gaps_and_never_the_next_columns_values(case, caplog):
    read = rates(case("short-rows"), time="Time", channel="NOM_ECG_CARD_BEAT_RATE").rates_bpm
    assert (np.nanmean(read), np.isnan(read).sum()) == (63, 60)
    assert "60 rows are short" in caplog.text


def test_of_short_rows_only_those_that_shifted_are_lost(tmp_path):
    rows = [f"{row},97,14" if row == 20 else f"{row},61,97" if row % 3 else f"{row},61,97,14" for row in range(60)]
    read = rates(saved(tmp_path, "time,HR,SpO2,RESP", *rows))
    np.testing.assert_array_equal(read.rates_bpm, np.where(np.arange(60) == 20, np.nan, 61))


def test_a_long_table_is_a_question_until_rows_are_chosen(case, tmp_path):
    pd.read_csv(case("long-table"), parse_dates=["time"]).to_parquet(tmp_path / "long.parquet")
    for path in (case("long-table"), tmp_path / "long.parquet"):
        with pytest.raises(InputError, match=r"column 'parameter'.*rows=parameter=HR"):
            rates(path)
        assert rates(path, rows="parameter=hr").rates_bpm.mean() == 63
        with pytest.raises(InputError, match="'SpO2' is named like something other"):
            rates(path, rows="parameter=SpO2")


def test_a_long_table_is_known_by_its_values_whatever_its_names(tmp_path):
    rows = [f"{row / 2},{'AF,14' if row % 2 else 'HF,60'},{'ab'[row // 3 % 2]}" for row in range(40)]
    path = saved(tmp_path, "Zeit,Art,Zahl,rater", *rows)
    with pytest.raises(InputError, match="rows=Art=HF"):
        rates(path)
    assert set(rates(path, rows="Art=HF").rates_bpm) == {60}


def test_a_column_of_states_leaves_a_table_whole(tmp_path):
    rows = [f"{row},60,{'sitting' if row < 9 else 'lying'}" for row in range(20)]
    assert len(rates(saved(tmp_path, "time,HR,label", *rows)).times_s) == 20
    assert len(rates(saved(tmp_path, "time,value,label", *rows), rows="label=*").times_s) == 20


def test_rows_can_ask_for_a_person_and_a_parameter_whatever_the_others_hold(tmp_path):
    values = {"HR": 60, "Rhythm": "sinus"}
    rows = [f"{who},{time},{what},{value}" for who in (7, 8) for time in range(9) for what, value in values.items()]
    path = saved(tmp_path, "subject_id,time,label,value", *(row.replace("8,0,HR,60", "8,0,HR,69") for row in rows))
    assert rates(path, rows="subject_id=8,label=HR").rates_bpm.tolist() == [69] + [60] * 8
    with pytest.raises(InputError, match="no row with subject_id=9"):
        rates(path, rows="subject_id=9")


def test_a_monitors_numerics_are_found_by_name_and_not_swapped(case):
    path = case("resp-numerics")
    assert rates(path, "breath_rate").rates_bpm.mean() == pytest.approx(21.4, abs=0.1)
    assert [need["role"] for need in inspect_file(path)["needs"]] == ["heart_rate", "breath_rate"]
    with pytest.raises(InputError, match="channel=RESP"):
        rates(path, "breath_rate", channel="HR")
    with pytest.raises(InputError, match="channel=HR"):
        rates(path, channel="SpO2")


@pytest.mark.parametrize("name", ["RR", "awRR", "Resp", "PULSE", "PR"])
def test_bare_names_are_found_for_their_rates(tmp_path, name):
    role, value = ("heart_rate", 62) if name[0] == "P" else ("breath_rate", 14)
    path = saved(tmp_path, f"time,SpO2,{name},etCO2", *(f"{row},97,{value},38" for row in range(9)))
    assert set(rates(path, role).rates_bpm) == {value}


@pytest.mark.parametrize("word", ["-?-", "---", "unavailable", "LEADS OFF", "unknown"])
def test_a_word_for_no_value_is_a_gap(tmp_path, word):
    rows = [f"{row},{word if row < 2 or 7 <= row < 19 else 60}" for row in range(22)]
    read = rates(saved(tmp_path, "time,HR", *rows))
    assert np.flatnonzero(np.isnan(read.rates_bpm)).tolist() == [0, 1, *range(7, 19)]


def test_a_log_of_changes_is_hinted_at_and_then_held(case):
    (hint,) = inspect_file(case("change-only-log"))["notes"]
    assert "hold_s" in hint
    held = rates(case("change-only-log"), hold_s=60)
    assert (held.times_s[:300] == np.arange(300)).all()
    assert held.rates_bpm[:7].tolist() == [64] * 5 + [65, 64]
    assert np.isfinite(held.rates_bpm[:300]).all()


def test_a_held_value_ends_at_a_word_or_after_its_time(tmp_path):
    held = rates(saved(tmp_path, "time,HR", "0,60", "2,unavailable", "4,61", "20,62", "22,unknown"), hold_s=3)
    shown = np.isfinite(held.rates_bpm)
    assert held.times_s[shown].tolist() == [0, 1, 4, 5, 6, 20, 21]
    assert held.times_s[~shown].tolist() == [2, 3, 7, 22, 23, 24, 25]


def test_the_intervals_unit_is_taken_from_the_header(case):
    assert 60 / np.diff(read_beats(case("rr-1024")).times_s).mean() == pytest.approx(84.1, abs=0.05)


@pytest.mark.parametrize(("header", "value"), [("HR [Hz]", 1.1), ("hr_hz", 1.1), ("HR (1/s)", 1.1), ("HR (1/min)", 66)])
def test_a_rates_unit_is_taken_from_the_header(tmp_path, header, value):
    read = rates(saved(tmp_path, f"time [min],{header}", *(f"{20 * row},{value}" for row in range(4))))
    assert (read.times_s[-1], read.rates_bpm[0]) == pytest.approx((3600, 66))


def test_several_intervals_in_a_cell_are_all_read(case):
    intervals_ms = 1000 * np.diff(read_beats(case("rr-several-a-row"), {"channel": "rr"}).times_s)
    assert (len(intervals_ms), np.sqrt(np.mean(np.diff(intervals_ms) ** 2))) == pytest.approx((419, 19.5), abs=0.05)


@pytest.mark.parametrize(
    ("header", "two", "one", "options"),
    [
        ("rr", "{} {}", "{}", {}),
        ("rr", '"[{}, {}]"', "[{}]", {}),
        ("rr", '"{},{}"', "{}", {}),
        ("rr", "{};{}", "{}", {}),
        ("rr", "{}|{}", "{}", {}),
        ("rr", "{},{}", "{}", {}),
        ("a,b,c", "{},{},", "{},,", {"channel": "a,b,c"}),
    ],
)
def test_a_rows_intervals_are_read_in_order(tmp_path, header, two, one, options):
    ends_s = 1.7e9 + np.cumsum(INTERVALS_MS) / 1000
    rows = []
    for at in range(0, len(INTERVALS_MS), 3):
        rows.append(f"{ends_s[at + 1]:.3f},61,{two.format(*INTERVALS_MS[at : at + 2])}")
        rows.append(f"{ends_s[at + 2]:.3f},61,{one.format(INTERVALS_MS[at + 2])}")
    beats = read_beats(saved(tmp_path, f"timestamp,hr,{header}", *rows), options)
    np.testing.assert_allclose(1000 * np.diff(beats.times_s), INTERVALS_MS)


def test_an_empty_first_cell_keeps_its_place(tmp_path):
    read = rates(saved(tmp_path, "HR", '""', *["61"] * 30), rate_hz=1)
    assert read.times_s[np.isfinite(read.rates_bpm)][0] == 1


@pytest.mark.parametrize(("header", "empty", "row"), [("HR", "", "61"), ("HR,SpO2", ",", "61,97")])
def test_a_blank_first_row_is_named_where_rows_are_the_only_clock(tmp_path, caplog, header, empty, row):
    rates(saved(tmp_path, header, empty, *[row] * 30), rate_hz=1)
    assert "line 2, empty" in caplog.text


def test_a_nurses_counts_load_from_the_sheet_of_everyone(shared):
    path = shared / "cases/clinic/spots.csv"
    with pytest.raises(InputError, match="rows=record_id=01-001"):
        rates(path, "breath_rate")
    counts = rates(path, "breath_rate", rows="record_id=01-001")
    assert (counts.times_s[:3].tolist(), counts.rates_bpm[:3].tolist()) == ([0, 1080, 2160], [13, 10, 12])
    assert inspect_file(path, {"rows": "record_id=01-001"})["notes"] == []


def test_a_sheet_of_counts_reads_as_people_keep_it(tmp_path, caplog):
    rows = ["a,45818.96528,13,", 'a,45818.97778,10,"asleep,', 'snoring"', "a,45818.99028,12,", "b,45819.5,20,"]
    path = saved(tmp_path, "Record Id,Time,RR,Remark", "-,-,-,-", *rows)
    with pytest.raises(InputError, match="time_unit=day"):
        rates(path, "breath_rate", rows="record_id=a")
    counts = rates(path, "breath_rate", rows="record_id=a", time_unit="day")
    assert (counts.times_s.round().tolist(), counts.rates_bpm.tolist()) == ([0, 1080, 2160], [13, 10, 12])
    assert "left out" not in caplog.text


def test_counts_can_be_entered_in_any_order(tmp_path):
    path = saved(tmp_path, "time,RR", "2025-06-10 23:10,14", "2025-06-11 01:10,9", "2025-06-11 00:10,12")
    assert rates(path, "breath_rate").rates_bpm.tolist() == [14, 12, 9]


def test_the_numbers_of_listed_breaths_are_not_their_times(tmp_path):
    path = saved(tmp_path, "breath,time_s", *(f"{number},{4 * number}" for number in range(1, 9)))
    assert np.diff(rates(path, "breaths").times_s).tolist() == [4] * 7


def test_a_single_count_takes_the_order_of_its_date_from_the_other_rows(tmp_path):
    path = saved(tmp_path, "patient,time,RR", "a,06/10/2025 23:10,14", "b,06/13/2025 08:00,15", "b,06/13/2025 08:20,9")
    assert rates(path, "breath_rate", rows="patient=a").rates_bpm.tolist() == [14]
    found = inspect_file(path, {"rows": "patient=a"})
    assert (found["notes"], found["needs"]) == ([], [{"role": "breath_rate", "options": [], "questions": []}])


def test_real_sparse_rates_breaths_and_waveforms_load(recordings):
    belt = rates(recordings / "a121-logs/t1.belt.csv", "breath_rate")
    assert (len(belt.times_s), belt.rates_bpm[0]) == (18, 21.38)
    breaths = rates(recordings / "bidmc/01.breaths.csv", "breaths", channel="breaths ann2", rate_hz=125)
    assert breaths.times_s[:2].tolist() == [187 / 125, 472 / 125]
    with pytest.raises(InputError, match="rate_hz"):
        rates(recordings / "bidmc/01.breaths.csv", "breaths", channel=1)
    assert rates(recordings / "capnobase/0009.npz", "co2").rate_hz == 300
    assert rates(recordings / "cpap/night1_BRP.edf", "flow").rate_hz == 25


def test_an_edf_with_no_signal_gives_its_markers_with_their_durations(shared):
    found = inspect_file(shared / "cases/breathing/edf-annotations-only/events.edf")
    assert found["markers"][1] == {"time_s": 3895, "text": "Obstructive Apnea", "duration_s": 12}
    assert [need["role"] for need in found["needs"]] == ["annotations"]


@pytest.mark.parametrize("ending", [",", ",ok"])
def test_short_rows_are_seen_whatever_ends_a_row(tmp_path, ending):
    rows = [f"{row},{'61,' if row < 20 else ''}97,14{ending}" for row in range(30)]
    read = rates(saved(tmp_path, "time,HR,SpO2,RR,alarm", *rows))
    np.testing.assert_array_equal(read.rates_bpm, [61] * 20 + [np.nan] * 10)


def test_a_last_column_that_is_seldom_written_costs_no_reading(tmp_path):
    rows = [f"{row},{60 + row},97{'' if row else ',120,70'}" for row in range(30)]
    assert rates(saved(tmp_path, "time,HR,SpO2,NBPs,NBPd", *rows)).rates_bpm.tolist() == list(range(60, 90))


@pytest.mark.parametrize(("heart", "other", "every"), [("HR", "SpO2,97", 10), ("HR", "NIBP,120/80", 1), (1, "2,97", 1)])
def test_a_long_table_is_known_by_its_labels_or_codes_among_columns_of_text(tmp_path, heart, other, every):
    rows = []
    for second in range(30):
        held = [f"{heart},61", other] if second % every == 0 else [f"{heart},61"]
        rows += [f"2024-03-20 09:00:{second:02},icu,{cells},ok" for cells in held]
    path = saved(tmp_path, "time,ward,Obs,value,check", *rows)
    with pytest.raises(InputError, match=f"rows=Obs={heart}"):
        rates(path)
    assert rates(path, rows=f"Obs={heart}").rates_bpm.tolist() == [61] * 30


@pytest.mark.parametrize("labels", [("rest", "walk"), ("normal breathing", "breath hold")])
def test_a_column_of_tasks_is_no_question(tmp_path, labels):
    rows = [f"{row},{labels[row > 9]},61" for row in range(20)]
    assert len(rates(saved(tmp_path, "time,label,value", *rows)).times_s) == 20


def test_the_labels_of_alternating_beats_are_no_question(tmp_path):
    assert len(read_beats(saved(tmp_path, "rr,beat", *["1050,N", "560,V"] * 20)).times_s) == 41


@pytest.mark.parametrize("word", ["Err 3", "<30", "63?"])
def test_a_doubted_number_is_a_gap(tmp_path, word):
    read = rates(saved(tmp_path, "time,HR", *(f"{row},{word if row == 4 else 61}" for row in range(9))))
    assert np.flatnonzero(np.isnan(read.rates_bpm)).tolist() == [4]


def test_a_row_that_was_written_for_another_column_is_no_gap(tmp_path):
    rows = [f"{row / 2},{',97' if row % 2 else '61,'}" for row in range(41) if row % 4 != 3]
    assert rates(saved(tmp_path, "time,HR,SpO2", *rows)).rates_bpm.tolist() == [61] * 21
    changes = saved(tmp_path, "time,HR,SpO2", "0,60,97", "2,61,", "3,,96", "9,62,")
    assert rates(changes, hold_s=30).rates_bpm[:10].tolist() == [60] * 2 + [61] * 7 + [62]


@pytest.mark.parametrize(
    ("header", "first", "step_s", "is_told"),
    [
        ("Time (mm:ss)", 5, 1, False),
        ("Elapsed", 5, 1, False),
        ("Time (hh:mm)", 0, 60, False),
        ("Time", 23, 60, False),
        ("Time", 0, 1, True),
        ("Time", 5, 60, True),
    ],
)
def test_two_fields_of_time_are_read_as_the_file_says_or_with_a_warning(
    tmp_path, caplog, header, first, step_s, is_told
):
    rows = [f"{(first + row // 60) % 24:02}:{row % 60:02},61" for row in range(30, 70)]
    assert rates(saved(tmp_path, f"{header},HR", *rows)).times_s[-1] == 39 * step_s
    assert ("time_unit" in caplog.text) == is_told


@pytest.mark.parametrize(("header", "ticks"), [("RR (1/512 s)", 512), ("RR\n1/1024 s", 1024)])
def test_intervals_are_read_in_the_ticks_that_the_file_states(tmp_path, header, ticks):
    beats = read_beats(saved(tmp_path, header, *map(str, INTERVALS_MS)))
    np.testing.assert_allclose(ticks * np.diff(beats.times_s), INTERVALS_MS)


@pytest.mark.parametrize("name", ["V1", "Temperature", "Inductance plethysmograph", "ECG-derived"])
def test_a_belt_may_be_named_for_its_sensor_or_for_nothing(tmp_path, name):
    assert len(rates(saved(tmp_path, name, *map(str, INTERVALS_MS)), "belt", rate_hz=10).samples) == 60


def test_an_empty_first_cell_keeps_its_place_without_a_header(tmp_path):
    read = rates(saved(tmp_path, '""', *["61"] * 30), rate_hz=1)
    assert read.times_s[np.isfinite(read.rates_bpm)][0] == 1
