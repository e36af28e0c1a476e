"""Our own parsers give back what was written, and meet damage with an InputError or with what is left."""

import json
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from radarval.ingest import inspect_file, read_beats, read_columns, read_radar, read_reference, read_waveform
from radarval.study import InputError

# Each example reads files, so shrinking a failure would take minutes.
quick = settings(max_examples=25, phases=[Phase.generate])
COUNTS = st.lists(st.integers(250, 1999), min_size=30, max_size=80, unique=True)
LABCHART = "Interval=\t10 ms\nExcelDateTime=\t{}\tx\nTimeFormat=\tStartOfBlock\nChannelTitle=\tECG\nRange=\t2.0 V\n"
OPENSIGNALS = {"sensor": ["ECG"], "column": ["nSeq", "I1", "A1"], "label": ["A1"], "sampling rate": 100}


def table(counts):
    return ("time,ecg\n" + "".join(f"{at / 100:.2f},{count}\n" for at, count in enumerate(counts))).encode()


def dated(counts):
    rows = (f"2025-06-21T14:00:{at / 100:06.3f};{count}\n" for at, count in enumerate(counts))
    return ("Phone timestamp;ecg [uV]\n" + "".join(rows)).encode()


def labchart(counts):
    rows = [f"{at % 20 / 100:.2f}\t{count}" + "\t#* tap" * (at == 3) + "\n" for at, count in enumerate(counts)]
    blocks = (LABCHART.format(45855 + at / 8640000) + "".join(rows[at : at + 20]) for at in range(0, len(rows), 20))
    return "".join(blocks).encode()


def opensignals(counts):
    header = f"# OpenSignals Text File Format\n# {json.dumps({'mac': OPENSIGNALS})}\n# EndOfHeader\n"
    return (header + "".join(f"{at % 16}\t1\t{count}\t\n" for at, count in enumerate(counts))).encode()


def hrm(counts):
    return ("[Params]\r\nInterval=238\r\n\r\n[HRData]\r\n" + "".join(f"{count}\r\n" for count in counts)).encode()


def xethru(counts):
    return b"".join(struct.pack("<IIffffff", at, 1, 0.05, 3e9, 7e9, 0.3, count, 0) for at, count in enumerate(counts))


def datafloat(counts):
    return b"".join(struct.pack("<IIIf", 0, at, 1, count) for at, count in enumerate(counts))


def dca1000(counts):
    return b"".join(struct.pack("<4h", count, count, 0, 0) for count in counts)


def ecg_values(path):
    return read_waveform(path, "ecg").samples


def first_bin(**options):
    return lambda path: read_radar(path, {"rate_hz": 20} | options).samples[:, 0, 0].real


PARSERS = {
    "a.csv": (table, ecg_values),
    "polar.txt": (dated, ecg_values),
    "labchart.txt": (labchart, ecg_values),
    "opensignals.txt": (opensignals, ecg_values),
    "a.hrm": (hrm, lambda path: 1000 * np.diff(read_beats(path).times_s)),
    "xethru_baseband_iq_.dat": (xethru, first_bin()),
    "xethru_datafloat_.dat": (datafloat, first_bin(kind="rf")),
    "a.bin": (dca1000, first_bin(samples=2, chirps=1, receivers=1)),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@pytest.mark.parametrize("name", PARSERS)
@quick
@given(counts=COUNTS, kept=st.floats(0, 1))
def test_a_file_reads_back_and_a_cut_off_one_keeps_its_earlier_records(folder, name, counts, kept):
    write, read = PARSERS[name]
    (path := folder / name).write_bytes(whole := write(counts))
    np.testing.assert_allclose(read(path), counts, rtol=1e-6)
    path.write_bytes(whole[: round(kept * len(whole))])
    try:
        values = read(path)
    except InputError:
        assert kept < 0.6, "only a file with hardly any records may be refused"
        return
    # The last number of a text file can be cut where nothing shows it.
    np.testing.assert_allclose(values[:-1], counts[: len(values) - 1], rtol=1e-6)
    assert len(values) >= (kept - 0.4) * len(counts)


@pytest.mark.parametrize("name", PARSERS)
@quick
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), st.binary(max_size=6)), min_size=1, max_size=4))
def test_damage_is_read_around_or_refused_by_name(folder, name, edits):
    write, read = PARSERS[name]
    content = bytearray(write(range(700, 1100, 10)))
    for place, removed, inserted in edits:
        content[round(place * len(content)) : round(place * len(content)) + removed] = inserted
    (path := folder / name).write_bytes(content)
    for reader in (read, inspect_file):
        refusal = name
        try:
            reader(path)
        except InputError as error:
            refusal = str(error)
        assert name in refusal


@quick
@given(
    values=st.lists(st.floats(-1e4, 1e4).map(lambda value: round(value, 4)), min_size=5, max_size=40),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Messung für Jørn\n\n", "# exported\n"]),
    first_s=st.sampled_from([0, 12.5, 1747712493]),
)
def test_a_table_reads_the_same_however_it_is_saved(folder, values, marks, encoding, newline, title, first_s):
    rows = "".join(f"{first_s + at / 20:.2f}/{value:.4f}\n" for at, value in enumerate(values))
    text = title + ("Time/Force\n" + rows).translate(str.maketrans("/.", marks))
    (path := folder / "saved.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    belt = read_waveform(path, "belt")
    assert (belt.samples.tolist(), belt.rate_hz) == (values, pytest.approx(20, rel=1e-4))
    assert read_columns(path, ["force"])["force"].tolist() == values


CELLS = ["1", "800", "0", "-2.5", "1,5", "1e400", "", "nan", "x", "HR", "time", '"', "#", "12:00:01", "1/2/25", "(3)"]


@quick
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=3), max_size=8), mark=st.sampled_from(",;\t ")
)
def test_any_jumble_of_cells_gives_finite_times_or_an_input_error(folder, rows, mark):
    (path := folder / "jumble.csv").write_text("\n".join(map(mark.join, rows)))
    for role in ("belt", "beats", "heart_rate", None):
        with suppress(InputError):
            assert np.isfinite(read_reference(path, role)[0].span_s).all()
    with suppress(InputError):
        assert inspect_file(path)["channels"]
