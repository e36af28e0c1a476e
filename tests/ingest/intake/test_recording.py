from datetime import datetime

import numpy as np
import openpyxl
import pytest
from builders import chest_mm, snapshot

from radarval.ingest import ingest_manifest, ingest_recording
from radarval.simulation.files import write_xethru
from radarval.study import InputError, RadarSignal
from radarval.validation.reference.corrected import reference_rates
from radarval.validation.reference.detection import reference_kind

NOON_UTC_S = 1750507200  # 2025-06-21 12:00 UTC


def stamped(path, start_s):
    rows = (f"{start_s + at / 20:.3f},{value:.4f}\n" for at, value in enumerate(chest_mm()))
    path.write_text("time,x\n" + "".join(rows))
    return path


def belt_source(study, radar, belt, **options):
    return ingest_recording(study, subject="s", scenario="a", radar=radar, belt=belt, **options).recording.sources[
        "belt"
    ]


def test_a_reference_is_placed_by_both_files_stamps(study, tmp_path):
    source = belt_source(study, stamped(tmp_path / "r.csv", NOON_UTC_S), stamped(tmp_path / "b.csv", NOON_UTC_S - 7.25))
    assert (source.start_s, source.clock) == (pytest.approx(-7.25, abs=1e-5), "stamps")
    assert study.load_reference(study.recordings()[0], "belt").start_s == source.start_s


def test_a_stated_offset_overrides_the_stamps(study, tmp_path):
    radar, belt = stamped(tmp_path / "r.csv", NOON_UTC_S), stamped(tmp_path / "b.csv", NOON_UTC_S + 7200)
    with pytest.raises(InputError, match=r"does not overlap.*about 2 h"):
        belt_source(study, radar, belt)
    source = belt_source(study, radar, belt, belt_options={"offset_s": 1.8})
    assert (source.start_s, source.clock) == (1.8, "stated")


def test_without_a_shared_clock_the_assumption_is_warned_of_and_recorded(study, tmp_path, caplog):
    source = belt_source(study, stamped(tmp_path / "r.csv", NOON_UTC_S), stamped(tmp_path / "b.csv", 0))
    assert (source.start_s, source.clock) == (0, "assumed")
    assert "offset_s" in caplog.text


def test_local_time_meets_unix_time_only_through_a_stated_zone(study, tmp_path):
    frames = np.exp(1j * chest_mm())[:, None] * np.ones(4)
    signal = RadarSignal(
        samples=frames, rate_hz=20, kind="baseband", carrier_hz=7e9, range_start_m=0.4, range_step_m=0.05
    )
    radar, belt = write_xethru(tmp_path, signal, datetime(2025, 6, 21, 14)), stamped(tmp_path / "b.csv", NOON_UTC_S + 3)
    with pytest.raises(InputError, match="timezone"):
        belt_source(study, radar, belt, radar_options={"rate_hz": 20})
    source = belt_source(study, radar, belt, radar_options={"rate_hz": 20, "timezone": "Europe/Oslo"})
    assert source.start_s == pytest.approx(3)


def test_a_bad_reference_stores_nothing(study, tmp_path):
    before = snapshot(study.path)
    with pytest.raises(InputError, match=r"missing\.csv does not exist"):
        belt_source(study, stamped(tmp_path / "r.csv", 0), tmp_path / "missing.csv")
    assert snapshot(study.path) == before


def test_a_manifest_as_a_spreadsheet_saves_it(study, tmp_path):
    (tmp_path / "data").mkdir()
    np.save(tmp_path / "data/r.npy", chest_mm())
    text = (
        "Pilot;;;\r\n\r\nSubject;Scenario;Radar;Radar.rate_hz\r\n"
        "007;a;data\\r.npy;16,667\r\n;;;\r\nÅse;NA;data/r.npy;20\r\n"
    )
    (tmp_path / "m.csv").write_bytes(text.encode("cp1252"))
    done = ingest_manifest(study, tmp_path / "m.csv")
    assert [(row.recording.id, row.recording.rate_hz) for row in done] == [("a/007/1", 16.667), ("NA/Åse/1", 20)]


def test_bad_rows_are_listed_together_and_good_ones_are_kept(study, tmp_path):
    np.save(tmp_path / "r.npy", chest_mm())
    (tmp_path / "m.csv").write_text("subject,scenario,radar,radar.rate_hz\na,x,gone.npy,20\nb,x,r.npy,20\nc,x,r.npy,\n")
    with pytest.raises(InputError, match=r"(?s)2 of 3 rows.*line 2: .*gone\.npy.*line 4: .*rate_hz"):
        ingest_manifest(study, tmp_path / "m.csv")
    assert study.subjects() == ["b"]


def test_a_stated_drift_stretches_the_references_clock(study, tmp_path):
    radar, belt = stamped(tmp_path / "r.csv", NOON_UTC_S), stamped(tmp_path / "b.csv", NOON_UTC_S + 2)
    source = belt_source(study, radar, belt, belt_options={"drift_ppm": 1000})
    assert (source.start_s, source.end_s) == pytest.approx((2, 62.06), abs=1e-4)


def test_a_time_of_day_meets_unix_time_through_its_zone(study, tmp_path):
    (tmp_path / "b.csv").write_text("time,x\n" + "".join(f"14:00:{4 + at / 20:06.3f},{at % 7}\n" for at in range(99)))
    radar = stamped(tmp_path / "r.csv", NOON_UTC_S)
    source = belt_source(study, radar, tmp_path / "b.csv", belt_options={"timezone": "Europe/Oslo"})
    assert source.start_s == pytest.approx(4, abs=1e-4)


def test_a_manifest_in_a_workbook_with_noted_rates(study, tmp_path):
    np.save(tmp_path / "r.npy", chest_mm())
    book = openpyxl.Workbook()
    for row in [["Subject", "File", "heart_rate_bpm", "Breath rate (bpm)"], [7, "r.npy", 61.5, "n/a"]]:
        book.active.append(row)
    book.active["A2"].number_format = "000"
    book.save(tmp_path / "m.xlsx")
    ((recording, _),) = ingest_manifest(study, tmp_path / "m.xlsx", scenario="a", options={"radar": {"rate_hz": 20}})
    assert (recording.id, set(recording.sources)) == ("a/007/1", {"radar", "heart_rate"})
    assert reference_rates(study, recording, "heart")[0].tolist() == [61.5] * 6
    assert reference_kind(recording, "heart") == "noted rate"


def test_a_monitors_series_is_averaged_over_each_window_and_is_never_taken_for_beats(study, tmp_path):
    rows = (f"{NOON_UTC_S + at},{0 if at > 47 else 60 + at},98\n" for at in range(60))
    (monitor := tmp_path / "m.csv").write_text("time,HR,SpO2\n" + "".join(rows))
    arguments = {"subject": "s", "scenario": "a", "radar": stamped(tmp_path / "r.csv", NOON_UTC_S)}
    with pytest.raises(InputError, match="--heart-rate"):
        ingest_recording(study, **arguments, beats=monitor)
    recording = ingest_recording(study, **arguments, heart_rate=monitor).recording
    rates_bpm, reasons = reference_rates(study, recording, "heart")
    np.testing.assert_allclose(rates_bpm, [77.5, 82.5, 87.5, 91, 93.5, np.nan], atol=1e-4)
    assert (reasons[-1], reference_kind(recording, "heart")) == ("reference unusable", "rate series")


def test_a_ppg_given_as_the_ecg_is_labelled_as_a_ppg(study, tmp_path):
    (tmp_path / "p.csv").write_text(stamped(tmp_path / "r.csv", 0).read_text().replace(",x", ",Pleth"))
    files = {"radar": tmp_path / "r.csv", "ecg": tmp_path / "p.csv"}
    assert reference_kind(ingest_recording(study, subject="s", scenario="a", **files).recording, "heart") == "PPG"


def test_a_noted_rate_that_is_no_number_is_refused_by_its_line(study, tmp_path):
    (tmp_path / "m.csv").write_text("subject,scenario,radar,heart_rate_bpm\na,x,r.npy,#DIV/0!\n")
    with pytest.raises(InputError, match="line 2: heart_rate_bpm is '#DIV/0!'"):
        ingest_manifest(study, tmp_path / "m.csv")
