import numpy as np
import pandas as pd
import pytest

from radarval.ingest import inspect_file, read_beats, read_columns, read_radar, read_waveform
from radarval.study import InputError

VALUES = np.round(np.random.default_rng(3).normal(size=100), 4)
CLEAN = "time (s),Force (N)\n" + "".join(f"{at / 20:.2f},{value}\n" for at, value in enumerate(VALUES))
HEADER, BODY = CLEAN.split("\n", 1)
AS_SAVED = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal comma": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": "t value\n" + BODY.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join(f'"{line}"\n'.replace(",", '","') for line in CLEAN.splitlines()),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Belt export 2025\nOperator,AB\n\n" + CLEAN,
    "unit row": "Time,Force\ns,N\n" + BODY,
    "blank rows": CLEAN.replace("\n1.00", "\n\n,\n1.00") + ",\n\n",
    "footer": CLEAN + "End of export\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "no header": BODY,
    "numpy header": "# t,force\n" + BODY,
    "repeated header": CLEAN.replace("\n2.00", f"\n{HEADER}\n2.00"),
    "pandas index": pd.DataFrame({"TIME": np.arange(100) / 20, "x": VALUES}).to_csv(),
    "cut off": CLEAN + "5.0",
}


def belt_from(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "belt.csv").write_bytes(text.encode(encoding))
    return read_waveform(tmp_path / "belt.csv", "belt", options)


@pytest.mark.parametrize("form", AS_SAVED)
def test_text_as_it_is_really_saved_reads_like_the_clean_file(tmp_path, form):
    belt = belt_from(tmp_path, AS_SAVED[form])
    np.testing.assert_array_equal(belt.samples, VALUES)
    assert belt.rate_hz == 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_common_encoding_keeps_names_and_values(tmp_path, encoding):
    belt = belt_from(tmp_path, CLEAN.replace("Force (N)", "Dehnung (µm)"), encoding)
    np.testing.assert_array_equal(belt.samples, VALUES)
    assert belt.unit == "µm"


@pytest.mark.parametrize(
    "stamp",
    [
        lambda t: f"{t.timestamp():.3f}",
        lambda t: str(t.value // 10**6),
        lambda t: str(t.value),
        lambda t: t.isoformat(timespec="milliseconds") + "+01:00",
        lambda t: t.strftime("%d.%m.%Y %H:%M:%S.%f"),
        lambda t: t.strftime("%m/%d/%Y %I:%M:%S.%f %p"),
        lambda t: t.strftime("%H:%M:%S.%f"),
    ],
)
def test_stamps_in_any_form_give_the_rate_across_midnight(tmp_path, stamp):
    times = pd.date_range("2025-03-04 23:59:58", periods=100, freq="50ms", unit="ns")
    text = "Timestamp,x\n" + "".join(f"{stamp(t)},{value}\n" for t, value in zip(times, VALUES, strict=True))
    belt = belt_from(tmp_path, text)
    np.testing.assert_array_equal(belt.samples, VALUES)
    assert belt.rate_hz == pytest.approx(20, rel=1e-6)


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    text = "Force (N)\n" + "".join(f"{value}\n".replace(".", ",") for value in VALUES)
    np.testing.assert_array_equal(belt_from(tmp_path, text, rate_hz=20).samples, VALUES)


def test_empty_cells_stay_gaps(tmp_path):
    text = CLEAN.replace(f",{VALUES[7]}\n", ",\n").replace(f",{VALUES[9]}\n", ",#N/A\n")
    assert np.flatnonzero(np.isnan(belt_from(tmp_path, text).samples)).tolist() == [7, 9]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace(f",{VALUES[7]}\n", ",oops\n"), "'oops' on line 9"),
        (CLEAN.replace(f",{VALUES[7]}\n", ",1,2\n"), "line 9 has more"),
        ("t,a,b\n0,5,2\n0.1,1,3\n0.2,4,1\n", "a, b. Name one with the option channel"),
        ("x\n5\n2\n3\n", "rate_hz"),
        ("time,x\n10:08:59.9,5\n10:69:00.0,2\n10:09:00.1,3\n", "'10:69:00.0' on line 3"),
        ("time,x\n0,5\n50,2\n100,3\n", "time_unit"),
        ("time,x\n01/02/2025 10:00:00.0,5\n01/02/2025 10:00:00.1,2\n", "date_order"),
        ("17,78\n18,25\n16,11\n", "decimal=comma or separator=comma"),
        ("only,words\nin,here\n", "no rows of numbers"),
        (CLEAN.replace("\n4.00", "\n0.00"), "jumps back"),
    ],
)
def test_doubt_is_an_error_that_names_its_remedy(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"belt.csv.*{cause}"):
        belt_from(tmp_path, text)


def test_a_stated_rate_that_contradicts_the_stamps_is_refused(tmp_path):
    with pytest.raises(InputError, match="20 samples a second, not the stated 25"):
        belt_from(tmp_path, CLEAN, rate_hz=25)


def test_i_and_q_columns_become_receivers(tmp_path):
    table = pd.DataFrame({"t": np.arange(100) / 50, "I1": VALUES, "I2": 2 * VALUES, "Q1": -VALUES, "Q2": VALUES})
    table.to_csv(tmp_path / "cw.csv", index=False)
    radar = read_radar(tmp_path / "cw.csv")
    np.testing.assert_array_equal(radar.samples[:, 0], np.outer(VALUES, [1 - 1j, 2 + 1j]))
    assert radar.kind == "iq"


@pytest.mark.parametrize("text", ["t_s,voltage\n0,3\n0.8,3\n1.7,3\n2.5,3\n", "800\n900\n800\n", "RR (s)\n.8\n.9\n.8"])
def test_beats_come_as_times_or_intervals(tmp_path, text):
    (tmp_path / "beats.csv").write_text(text)
    np.testing.assert_allclose(read_beats(tmp_path / "beats.csv").times_s, [0, 0.8, 1.7, 2.5])


def test_real_text_exports_show_their_channels(recordings):
    belt = read_waveform(recordings / "devices/belt-export.csv", "belt")
    assert (belt.rate_hz, belt.unit, len(belt.samples)) == (20, "N", 2801)
    (ecg,) = inspect_file(recordings / "fmcw-ecg/p1/ecg.csv")["channels"]
    assert (ecg["name"], ecg["rate_hz"], ecg["samples"]) == ("value", 125, 55113)


@pytest.mark.parametrize("cell", ["#DIV/0!", "about 0.1"])
@pytest.mark.parametrize(
    ("text", "line"),
    [("t,x\n0,{}\n", 2), ("0,{}\n", 1), ("t,x\n{},5\n", 2), ("Title\nt,x\ns,N\n0,{}\n", 4), ("t,x\n0,1\n{},5\n", 3)],
)
def test_a_bad_cell_among_the_first_rows_is_neither_a_header_nor_a_comment(tmp_path, text, line, cell):
    with pytest.raises(InputError, match=f"'{cell}' on line {line}"):
        belt_from(tmp_path, text.format(cell) + BODY.split("\n", 2)[2])


@pytest.mark.parametrize(
    ("cell", "value"),
    [("(0.25)", -0.25), ("0.25-", -0.25), ("\uff10\uff0e\uff12\uff15", 0.25), ("inf", np.nan), ("-Infinity", np.nan)],
)
def test_numbers_as_spreadsheets_and_keyboards_write_them(tmp_path, cell, value):
    samples = belt_from(tmp_path, CLEAN.replace(f"0.00,{VALUES[0]}\n", f"0.00,{cell}\n")).samples
    np.testing.assert_array_equal(samples, [value, *VALUES[1:]])


def test_each_column_has_its_own_decimal_mark(tmp_path):
    rows = (f"{1747712493 + at / 20:.3f};{str(value).replace('.', ',')}\n" for at, value in enumerate(VALUES))
    belt = belt_from(tmp_path, "timestamp;value\n" + "".join(rows))
    np.testing.assert_array_equal(belt.samples, VALUES)
    assert belt.rate_hz == pytest.approx(20)


def test_a_last_number_that_lacks_digits_is_left_out(tmp_path, caplog):
    text = "".join(f"{value:.4f}\n" for value in VALUES)
    np.testing.assert_array_equal(belt_from(tmp_path, text[:-1], rate_hz=20).samples, VALUES)
    np.testing.assert_array_equal(belt_from(tmp_path, text[:-3], rate_hz=20).samples, VALUES[:-1])
    assert "line 100 is cut off" in caplog.text


@pytest.mark.parametrize(
    "text", ["945\n1.117\n980\n", "RR;x\n945;a\n1,117;a\n980;a\n", "945,\n1117,\n980,\n", "945 ms\n1117 ms\n980 ms\n"]
)
def test_intervals_with_thousands_marks_units_or_trailing_commas(tmp_path, text):
    (tmp_path / "rr.csv").write_text(text)
    np.testing.assert_allclose(np.diff(read_beats(tmp_path / "rr.csv").times_s), [0.945, 1.117, 0.98])


def test_one_stray_byte_does_not_garble_the_rest_of_utf8(tmp_path):
    (tmp_path / "belt.csv").write_bytes(b"J\xf8rn\n" + CLEAN.replace("Force (N)", "Dehnung äöü (µm)").encode())
    assert read_waveform(tmp_path / "belt.csv", "belt").unit == "µm"


@pytest.mark.parametrize(
    "text",
    [
        "id,Radar (bpm),ecg\n007,61.5,60\nNA,,70\n#3,80,81\n",
        "Pilot;;\n\nID;RADAR;ECG\n;bpm;bpm\n007;61,5;60\n;;\nNA;n/a;70\n#3;80;81\nMean;70,75;70,3\n",
        "id\tradar\tecg\n007\t61.5 bpm\t60\nNA\t\t70\n#3\t80 bpm\t81",
    ],
)
def test_named_columns_keep_labels_as_text_and_leave_out_totals(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    table = read_columns(tmp_path / "pairs.csv", ["radar", "ecg"], ["id"])
    np.testing.assert_array_equal(table[["radar", "ecg"]], [[61.5, 60], [np.nan, 70], [80, 81]])
    assert table["id"].tolist() == ["007", "NA", "#3"]
    with pytest.raises(InputError, match=r"(?i)no column 'ekg'.*Did you mean 'ecg'"):
        read_columns(tmp_path / "pairs.csv", ["radar", "ekg"])
