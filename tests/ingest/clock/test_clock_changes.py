import numpy as np
import pandas as pd
import pytest

from radarval.ingest import import_session_log
from radarval.ingest.extraction.columns import column_seconds
from radarval.ingest.extraction.loading import load_reference_file
from radarval.ingest.intake.recording import read_recording
from radarval.ingest.reader_support.options import ReaderOptions
from radarval.study import InputError

ZONE = "America/New_York"
SPRING, AUTUMN = "2025-03-09 04:10Z", "2025-11-02 03:10Z"  # Each at 23:10 on the evening before.


def night(start, step_s, hours=5):
    return pd.date_range(start, periods=round(hours * 3600 / step_s), freq=f"{step_s}s").tz_convert(ZONE)


def read(tmp_path, stamps, layout="%Y-%m-%d %H:%M:%S", header="time,HR", **options):
    path = tmp_path / "monitor.csv"
    path.write_text("\n".join([header, *(f"{stamp:{layout}},60" for stamp in stamps), ""]))
    loaded = load_reference_file(path, "heart_rate", options)
    return loaded.start.seconds + loaded.signal.times_s


def unix(stamps):
    return sorted(stamp.timestamp() for stamp in stamps)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("step_s", [60, 1140, 3600, 5400])
def test_every_local_stamp_is_converted_at_any_interval(tmp_path, start, step_s):
    stamps = night(start, step_s, hours=8)
    assert read(tmp_path, stamps, timezone=ZONE).tolist() == unix(stamps)


@pytest.mark.parametrize(
    ("layout", "header", "options"),
    [
        ("%m/%d/%Y,%I:%M:%S %p", "date,time,HR", {"default_timezone": ZONE}),
        ("%Y-%m-%dT%H:%M:%S%z", "time,HR", {"default_timezone": "Europe/Oslo"}),
        ("%Y-%m-%d %H:%M:%S %Z", "time,HR", {}),
        ("%H:%M:%S", "time,HR", {"timezone": ZONE, "default_timezone": "UTC", "start_date": "2025-11-01"}),
        ("%H:%M", "time,HR", {"timezone": ZONE, "start_date": "2025-11-01"}),
    ],
)
def test_the_autumn_night_is_read_however_it_is_written(tmp_path, layout, header, options):
    stamps = night(AUTUMN, 300)
    assert read(tmp_path, stamps, layout, header, **options).tolist() == unix(stamps)


@pytest.mark.parametrize("rows", [slice(None, 28), slice(38, None), slice(28, 40), slice(None, None, -1)])
def test_a_file_may_end_or_begin_in_the_repeated_hour_or_run_backwards(tmp_path, rows):
    stamps = night(AUTUMN, 300)[rows]
    assert read(tmp_path, stamps, timezone=ZONE).tolist() == unix(stamps)


@pytest.mark.parametrize(
    ("stamps", "question"),
    [
        (night(AUTUMN, 300)[24:30], "twice.*timezone to -04:00.*-05:00"),
        (pd.date_range("2025-11-02 00:00", periods=180, freq="min"), "twice"),
        (pd.date_range("2025-03-09 00:00", periods=180, freq="min"), "skipped 2025-03-09 02:00.*-05:00"),
    ],
    ids=["within the hour", "never put back", "never put forward"],
)
def test_what_the_rows_cannot_tell_is_a_question(tmp_path, stamps, question):
    with pytest.raises(InputError, match=question):
        read(tmp_path, stamps, timezone=ZONE)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("layout", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_without_a_zone_the_jump_names_the_option(tmp_path, start, layout):
    with pytest.raises(InputError, match=r"clocks change.*timezone"):
        read(tmp_path, night(start, 60), layout)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("first", [0, 50])
def test_times_of_day_take_their_date_from_the_takes_start(tmp_path, study, start, first):
    stamps = night(start, 300)
    (tmp_path / "hr.csv").write_text("time,HR\n" + "".join(f"{stamp:%H:%M:%S},60\n" for stamp in stamps[first:]))
    files, options = {"heart_rate": tmp_path / "hr.csv"}, {"heart_rate": {"timezone": ZONE}}
    rates = read_recording(study, files, options, stamps[0].isoformat()).signals.heart_rate
    assert rates.times_s.tolist() == [300 * row for row in range(first, len(stamps))]


def test_a_wards_rows_are_read_by_the_order_of_each_unit(tmp_path):
    stamps = night(AUTUMN, 600)
    both = stamps[:15].append(stamps)
    cells, units = pd.Series(both.strftime("%Y-%m-%d %H:%M:%S")), pd.Series(["a"] * 15 + ["b"] * len(stamps))
    seconds, base = column_seconds(tmp_path, cells, ReaderOptions(timezone=ZONE), units)
    assert (seconds.tolist(), base) == ([stamp.timestamp() for stamp in both], "unix")


def test_only_a_night_that_passes_midnight_settles_the_order_of_dates(tmp_path):
    visits = pd.to_datetime(["2025-06-10 10:00", "2025-07-10 10:00"])
    with pytest.raises(InputError, match="date_order"):
        read(tmp_path, visits, "%m/%d/%Y %H:%M")


def test_polars_phone_clock_is_converted_before_it_dates_the_sensors(tmp_path):
    stamps = pd.date_range("2025-03-09 06:59:59Z", periods=300, freq="10ms").tz_convert(ZONE)
    rows = [f"{stamp:%Y-%m-%dT%H:%M:%S.%f};{row * 10**7};{row % 7}" for row, stamp in enumerate(stamps)]
    (tmp_path / "ecg.txt").write_text("\n".join(["Phone timestamp;sensor timestamp [ns];ecg [uV]", *rows, ""]))
    loaded = load_reference_file(tmp_path / "ecg.txt", "ecg", {"timezone": ZONE})
    assert loaded.start.seconds == pytest.approx(stamps[0].timestamp(), abs=1e-3)
    assert np.isfinite(loaded.signal.samples).sum() == len(loaded.signal.samples) == 300


def test_a_paper_log_passes_the_repeated_hour_in_the_order_of_its_times(tmp_path, study):
    (tmp_path / "log.csv").write_text("subject,scenario,date,start,end\ns1,rest,2025-11-02,01:40,01:10\n")
    (session,) = import_session_log(study, tmp_path / "log.csv", timezone=ZONE)
    (attempt,) = session.completed
    assert (attempt.start_s, attempt.end_s - attempt.start_s) == (pd.Timestamp("2025-11-02 05:40Z").timestamp(), 1800)


def test_a_clock_that_starts_at_midnight_is_no_stopwatch_when_the_clocks_change(tmp_path):
    stamps = night("2025-03-09 05:00Z", 300)
    with pytest.raises(InputError, match="start_date and timezone"):
        read(tmp_path, stamps, "%H:%M:%S")
    assert read(tmp_path, stamps, "%H:%M:%S", timezone=ZONE, start_date="2025-03-09").tolist() == unix(stamps)


def test_clocks_that_go_back_at_midnight_are_converted_or_name_the_option(tmp_path):
    stamps = night("2025-04-06 01:00Z", 300).tz_convert("America/Santiago")
    with pytest.raises(InputError, match="23:55:00 to 23:00:00, as when the clocks change"):
        read(tmp_path, stamps)
    assert read(tmp_path, stamps, timezone="America/Santiago").tolist() == unix(stamps)


def test_an_hour_that_is_lost_in_midweek_is_a_gap(tmp_path):
    stamps = pd.date_range("2025-06-18", periods=30, freq="10min", tz="UTC").delete(slice(12, 18))
    assert read(tmp_path, stamps).tolist() == unix(stamps)


def test_labcharts_blocks_tell_which_pass_of_the_repeated_hour_they_begin_in(tmp_path):
    block = "Interval=\t0.1 s\nExcelDateTime=\t{}\nChannelTitle=\tbelt\n0\t1\n0.1\t3\n0.2\t2\n"
    (tmp_path / "belt.txt").write_text("".join(block.format(45963 + minutes / 1440) for minutes in (119, 61)))
    loaded = load_reference_file(tmp_path / "belt.txt", "belt", {"timezone": ZONE})
    assert loaded.start.seconds == pytest.approx(pd.Timestamp("2025-11-02 05:59Z").timestamp(), abs=1e-3)
    assert len(loaded.signal.samples) == 1203
