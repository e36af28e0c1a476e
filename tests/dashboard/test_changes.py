"""What a reviewer can change, and what a study that is not ready says."""

import shutil

import numpy as np
import pytest
from builders import add_take, chest_mm, snapshot
from playwright.sync_api import expect
from serving import PAGES, dashboard, follow_link, visit
from viewing import ticket_of

from radarval.dashboard.serving.read_only import ReadOnlyStudy
from radarval.ingest import ingest_session
from radarval.pipeline import run_study
from radarval.study import InputError, SessionLog
from radarval.validation import validate
from radarval.validation.reference.corrections import add_beat

MARKUP = "<img src=x> **bold** [link](x) www.example.invalid :smile: :red[red] $x^2$"
OWN_CODE = """from pathlib import Path
Path(__file__).with_name("ran").touch()
def rate(motion, rate_hz):
    return 61.0
"""


def with_own_code(study):
    (study.path / "mine.py").write_text(OWN_CODE)
    with (study.path / "study.toml").open("a") as settings:
        settings.write('\n[variants.mine]\nfunction = "mine.py:rate"\n')
    run_study(study, ["mine"])
    (study.path / "ran").unlink()
    return study.path / "ran"


def test_read_only_writes_nothing_and_runs_nobodys_code(page, small_study):
    with_own_code(small_study)
    assert not list(small_study.path.rglob("*events*")), "The reference's cache must be empty, to tempt a write."
    before, names = snapshot(small_study.path), set(small_study.path.rglob("*"))
    with dashboard(small_study.path, "--read-only") as address:
        with ticket_of(page) as ticket:
            visit(page, address, "recording", recording="rest/007/1", variant="mine")
        batch = {"recording": "rest/007/1", "batch": "0" * 16, "reason": "x", "edits": [{"start_s": 1, "end_s": 2}]}
        assert "read-only" in page.request.post(f"{address}/viewer/save", headers=ticket, data=batch).text()
        expect(page.get_by_role("button", name="Edit beats")).to_have_count(0)
        expect(page.get_by_text("mine is the study's own code")).to_be_visible()
        expect(page.get_by_text("This dashboard is read-only")).to_be_visible()
        assert not page.get_by_test_id("stForm").count()
        assert not page.get_by_role("button", name="Refresh results").count()
        for name in PAGES:
            follow_link(page, name)
        page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
        with page.expect_download() as download:
            page.get_by_role("button", name="report.html").click()
        assert "constant-guess" in download.value.path().read_text(encoding="utf-8")
    assert (snapshot(small_study.path), set(small_study.path.rglob("*"))) == (before, names)


def test_a_read_only_study_refuses_corrections_and_gives_the_same_numbers(small_study):
    study = ReadOnlyStudy(small_study.path)
    recording = study.recordings()[0]
    with pytest.raises(InputError, match="read-only"):
        study.exclude(recording, reason="why")
    with pytest.raises(InputError, match="read-only"):
        add_beat(study, recording, 10.5, reason="why")
    assert validate(study).windows.equals(validate(small_study).windows)


def test_each_stage_of_a_young_study_says_what_to_do_next(page, study):
    def every_page_says(text, pages):
        for name in PAGES:
            follow_link(page, name)
            if name in pages:
                expect(page.get_by_text(text).first).to_be_visible()

    with dashboard(study.path) as address:
        visit(page, address, "sessions")
        every_page_says("radarval ingest", set(PAGES) - {"sessions"})
        add_take(study)
        every_page_says("radarval run", set(PAGES) - {"sessions"})

        run_study(study, ["fft"])
        ran = with_own_code(study)
        add_take(study, scenario="brief", radar=chest_mm(10))
        add_take(
            study,
            scenario="lost",
            radar=np.where(np.arange(1200) < 900, np.nan, chest_mm()),
            beats=None,
            beats_options=None,
        )
        visit(page, address, "recording", recording="rest/s1/1", variant="mine")
        assert not ran.exists()
        page.get_by_role("button", name="Refresh results").click()
        expect(page.get_by_text("Refreshed:")).to_be_visible()
        assert ran.exists()
        assert validate(study).runs["variant"].value_counts().to_dict() == {"fft": 3, "mine": 3}
        every_page_says("There is one subject", {"overview"})
        follow_link(page, "agreement")
        expect(page.get_by_text("The points come from 1 recording.")).to_be_visible()
        expect(page.get_by_text("limit of the ratio")).to_have_count(0)  # One subject gives none.
        visit(page, address, "agreement", vital="breath")
        expect(page.locator("code").get_by_text("--belt FILE", exact=True)).to_be_visible()
        visit(page, address, "recording", recording="brief/s1/1")
        expect(page.get_by_text("shorter than one window")).to_be_visible()
        visit(page, address, "recording", recording="lost/s1/1", variant="fft", window="nan")
        expect(page.get_by_text("Reason: gap in the radar signal")).to_be_visible()
        expect(page.get_by_text("Reference: none")).to_be_visible()

        shutil.rmtree(study.path)
        page.reload()
        expect(page.locator(".rv-notice")).to_contain_text("study")
        assert not page.get_by_test_id("stException").count()
        expect(page.get_by_role("link", name="Compare")).to_be_visible()
        expect(page.get_by_role("link", name="Ward")).to_have_count(0)


def test_users_text_stays_text(page, study, tmp_path):
    log = SessionLog(study, "a_b_")
    log.start("c-__d__", at=1e9)
    log.note(MARKUP, at=1e9 + 10)
    log.end(at=1e9 + 59)
    log.skip("c", reason=f"=1+1 {MARKUP}", at=1e9 + 60)
    np.savetxt(
        tmp_path / "radar.csv",
        np.c_[1e9 + np.arange(1200) / 20, chest_mm()],
        "%.4f",
        ",",
        header="time,mm",
        comments="",
    )
    np.savetxt(tmp_path / "beats.csv", 1e9 + np.arange(0.1, 61, 60 / 66), "%.4f", header="time", comments="")
    ingest_session(study, subject="a_b_", files={role: tmp_path / f"{role}.csv" for role in ("radar", "beats")})
    run_study(study, ["fft"])
    settings = study.path / "study.toml"
    kept = [line for line in settings.read_text().splitlines() if not line.startswith("name")]
    settings.write_text("\n".join([f"name = '{MARKUP}'", *kept]))
    with dashboard(study.path) as address:
        visit(page, address, "scenarios", cell="a_b_", variant="fft")
        expect(page.get_by_role("dialog")).to_contain_text("c-__d__/a_b_/1: MAE")
        visit(page, address, "recording", also=MARKUP, window=0, recording="gone/x/1", span=["abc", "1e999"])
        expect(page.get_by_text("recording = gone/x/1, which is not available")).to_be_visible()
        expect(page.get_by_text(f"also = {MARKUP}")).to_be_visible()
        expect(page.get_by_text("Logged: note at 10 s")).to_be_visible()
        expect(page.locator(".rv-viewer").get_by_text("note: <img src=x>")).to_be_visible()
        for name in PAGES:
            follow_link(page, name)
            expect(page.get_by_role("heading", level=1)).to_have_text(f"{MARKUP}: {PAGES[name]}")
            assert not page.get_by_test_id("stMain").locator("img, a:not([data-testid]), em, strong, .katex").count()
        with page.expect_download() as download:
            page.locator(".st-key-table-sessions").get_by_role("button", name="Download CSV").click()
        assert f"skip,c,'=1+1 {MARKUP}" in download.value.path().read_text()
