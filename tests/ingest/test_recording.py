from datetime import datetime

import numpy as np
import pytest
from builders import chest_mm, snapshot

from radarval.ingest import ingest_manifest, ingest_recording
from radarval.simulation.files import write_xethru
from radarval.study import InputError, RadarSignal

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
