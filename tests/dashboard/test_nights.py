"""Takes with no radar or several, with annotations and flags, and through a change of the clocks."""

import re
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from builders import chest_mm, radarval
from playwright.sync_api import expect
from serving import dashboard, visit
from viewing import press, spot

from radarval.dashboard.serving.launch import Launch
from radarval.dashboard.serving.review import Review
from radarval.dashboard.viewer.lanes import displacement_lane
from radarval.dashboard.viewer.take import Take
from radarval.study import Study
from radarval.study.disk.records import WallClock
from radarval.validation import tables, validate
from radarval.validation.reference.corrected import scored_events
from radarval.validation.tables.times import TimeOfDay
from radarval.validation.tables.ward import longest_outage_table

PROTOCOL = """name = "night"
[annotations]
vacant = ["Out of bed"]
states.sleep = { awake = ["W"], asleep = ["N*"] }
[[scenarios]]
id = "night"
"""
DEVICE = """
[variants.acme]
table = "acme.csv"
states = ["motion"]
averaging_s = 30
delay_s = 0
"""
MARKUP = "<img src=x> **bold**"
NIGHT = "2025-11-02T01:40:00-04:00,2025-11-02T01:20:00-05:00"  # Forty minutes, and the clocks go back after twenty.


def started(folder, manifest):
    (folder / "own.toml").write_text(PROTOCOL, encoding="utf-8")
    (folder / "takes.csv").write_text(manifest, encoding="utf-8")
    radarval("init", folder / "study", "--protocol", folder / "own.toml", "--timezone", "America/New_York")
    radarval("ingest", folder / "study", "--manifest", folder / "takes.csv")
    return folder / "study"


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """The device is 4 too high while it flags motion, and silent from 1,500 to 1,800 s. b has annotations alone."""
    folder = tmp_path_factory.mktemp("night")
    np.save(folder / "breaths.npy", np.arange(1.0, 2400, 4))
    marked = f"label,start_s,end_s\nW,0,600\nN2,600,2400\n{MARKUP},700,1100\nOut of bed,2100,2300\n"
    (folder / "marked.csv").write_text(marked, encoding="utf-8")
    (folder / "other.csv").write_text("label,start_s,end_s\nOut of bed,100,400\n", encoding="utf-8")
    takes = f"a,night,{NIGHT},breaths.npy,0,marked.csv\nb,night,{NIGHT},,,other.csv\n"
    path = started(folder, f"subject,scenario,start,end,breaths,breaths.offset_s,annotations\n{takes}")
    time_s = np.setdiff1d(np.arange(30, 2401, 30), np.arange(1500, 1800, 30))
    motion = (time_s <= 300).astype(int)
    rows = {"subject": "a", "scenario": "night", "time_s": time_s, "breath_rate_bpm": 15 + 4 * motion, "motion": motion}
    pd.DataFrame(rows).to_csv(path / "acme.csv", index=False)
    with (path / "study.toml").open("a", encoding="utf-8") as settings:
        settings.write(DEVICE)
    radarval("run", path, "--jobs", 1)
    return Study(path)


def test_a_night_without_a_radar_is_reviewed_in_clock_time_with_its_annotations(page, night):
    with dashboard(night.path) as address:
        visit(page, address, "recording", recording="night/a/1", vital="breath", window=1185, span=[0, 2400])
        lanes = page.locator(".rv-lane b").all_inner_texts()
        assert lanes == ["Whole recording", "Breathing rate", "Annotations", "sleep", "motion", "Breaths"]
        for text in (MARKUP, "Times of day: America/New_York", "The window from 01:59:45 EDT to 01:00:20 EST"):
            expect(page.get_by_text(text)).to_be_visible()
        assert "Radar" not in page.get_by_test_id("stMain").inner_text()
        page.mouse.move(*spot(page, "state-1", 1530))
        expect(page.locator(".rv-pointer")).to_contain_text(
            re.compile(r"01:05:\d\d EST \(15\d\d\.\d\d s\) · sleep: N2")
        )

        press(page, "e")
        page.get_by_label("At (s)").fill("401")
        page.get_by_role("button", name="Remove", exact=True).click()
        page.get_by_label("Reason for these edits").fill("a cough")
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.get_by_text("Saved exclusions and corrections")).to_be_visible()
        study = Study(night.path)
        assert list(scored_events(study, study.recordings()[0], "breath").query("395 < time_s < 407")["time_s"]) == [
            397,
            405,
        ]

        visit(page, address, "scenarios", vital="breath", rows="motion", cell="1", variant="acme")
        expect(page.get_by_role("dialog").locator("td").first).to_contain_text("4.00")
        expect(page.get_by_text("are of whole recordings")).to_be_visible()


def test_a_reports_tables_give_the_time_of_day_and_say_why_a_take_is_not_scored(night):
    validation = validate(night)
    outage = longest_outage_table(validation, "acme", ["breath"]).query("Recording == 'night/a/1'").iloc[0]
    assert (outage["From"], outage["To"]) == ("01:05:00 EST (1500 s)", "01:10:00 EST (1800 s)")
    steps = tables.flow_table(validation).query("Unit == 'Recordings'")["Step"]
    assert list(steps) == ["collected", "left out: without a usable reference", "scored"]


@pytest.mark.parametrize(
    ("start", "zone", "labels"),
    [
        ("2025-06-10T22:40:00-04:00", "America/New_York", ["23:00", "00:00", "01:00"]),
        ("2025-03-30T00:40:00+01:00", "Europe/Oslo", ["01:00 CET", "03:00 CEST", "04:00 CEST"]),
        ("2025-10-26T01:40:00+02:00", "Europe/Oslo", ["02:00 CEST", "02:00 CET", "03:00 CET"]),
        ("2025-06-10T22:40:00+05:45", "+05:45", ["23:00", "00:00", "01:00"]),
    ],
)
def test_the_axis_has_round_times_across_midnight_and_changes_of_the_clocks(start, zone, labels):
    clock = TimeOfDay(WallClock(seconds=datetime.fromisoformat(start).timestamp(), is_utc=True, timezone=zone), 10800)
    assert clock.ticks(most=3) == dict(zip([1200, 4800, 8400], labels, strict=True))


def test_a_variant_shows_its_own_radar_where_that_lies_in_the_take(tmp_path):
    np.save(tmp_path / "near.npy", chest_mm())
    np.save(tmp_path / "far.npy", 0.1 * chest_mm())
    header = "subject,scenario,radar:near,radar:near.rate_hz,radar:far,radar:far.rate_hz,radar:far.offset_s"
    path = started(tmp_path, f"{header}\na,night,near.npy,20,far.npy,20,25\n")
    review = Review(validate(Study(path)), Launch(folder=path))
    near, far = (
        displacement_lane(Take(review, review.recording("night/a/1"), f"v@{name}"), []) for name in ("near", "far")
    )
    points = far.read((0, 50)).points
    assert far.title == "Radar displacement: far"
    assert (points["time_s"].min(), points["time_s"].max()) == pytest.approx((25, 50), abs=0.1)
    assert points["value"].std() == pytest.approx(0.1 * near.read((0, 25)).points["value"].std())
    assert far.read((0, 20)).points is None
