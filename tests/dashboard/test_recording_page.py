"""The Recording page: moving about, editing, and who may ask its server for what. Each test has its own subject."""

import re

import numpy as np
import pandas as pd
import pytest
from builders import add_take, chest_mm
from device_study import PROTOCOL, readings, record, score
from patients import NORMAL, WIDE, belt, lobes
from playwright.sync_api import expect
from serving import dashboard, follow_link, view_of, visit, wait_for
from viewing import drag, press, spot, ticket_of, view_s

from radarval.dashboard import retired
from radarval.dashboard.serving.launch import Launch
from radarval.dashboard.serving.review import Review
from radarval.dashboard.viewer import close_up
from radarval.dashboard.viewer.backend import Desk
from radarval.dashboard.viewer.take import Take
from radarval.pipeline.tracing import Explanation, SpectrumTrace, Trace
from radarval.study import Study, verify_study
from radarval.validation import validate
from radarval.validation.diagnosis.causes import diagnose
from radarval.validation.diagnosis.worst_cases import worst_window_s
from radarval.validation.diagnosis.worth_a_look import worst_windows

ECTOPIC_S = [20.1, 40.1]
SINUS_S = np.setdiff1d(np.arange(0.5, 60), [20.5, 40.5])
MARKUP = "<img src=x> **bold**"


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    folder = tmp_path_factory.mktemp("device")
    (folder / "own.toml").write_text(PROTOCOL, encoding="utf-8")
    study = Study.create(folder / "study", folder / "own.toml")
    np.save(folder / "belt.npy", belt((100, 15, 1), (40, 0, 0), (160, 15, 1))[0].samples)
    for subject, chosen in {"s0": "development", "s1": "test", "s2": "development"}.items():
        study.add_subject(subject, set=chosen)
        record(study, subject, belt=folder / "belt.npy", belt_options={"rate_hz": 25, "offset_s": 0})
    np.save(folder / "ecg.npy", lobes(250, 60, (SINUS_S, NORMAL), (ECTOPIC_S, WIDE)).samples)
    ecg = {"ecg": folder / "ecg.npy", "ecg_options": {"rate_hz": 250, "offset_s": 0}}
    add_take(study, "s3", radar=chest_mm(heart_bpm=60), beats=None, beats_options=None, **ecg)
    add_take(study, "s4", heart_bpm=61, beats_s=np.arange(0.5, 61))
    score(study, readings(["s0", "s1"]), averaging_s=10)
    return study


@pytest.fixture(scope="module")
def address(ward):
    with dashboard(ward.path, environment={"RADARVAL_USER": "reviewer"}) as address:
        yield address


def test_zooming_and_panning_need_no_run_of_the_page_and_the_address_holds_the_view(page, address):
    sent = []
    page.on("websocket", lambda connection: connection.on("framesent", lambda frame: sent.append(frame)))
    visit(page, address, "recording", recording="rest/s0/1", variant="acme", window=100)
    for text in ("Reference for each reading of acme", "Apnoeas in the belt: 1", "Radar displacement"):
        expect(page.get_by_text(text)).to_be_visible()
    assert view_s(page) == [95, 140]
    page.mouse.move(*spot(page, "belt", 120))
    expect(page.locator(".rv-pointer")).to_contain_text("Apnoea of")

    assert sent
    sent.clear()
    drag(page, "belt", 110, 120)
    assert view_s(page) == pytest.approx([110, 120], abs=0.1)
    assert press(page, "ArrowRight") == pytest.approx([115, 125], abs=0.2)
    press(page, "h")
    drag(page, "belt", 122, 118)
    assert view_s(page) == pytest.approx([119, 129], abs=0.2)
    assert sent == []

    press(page, "w")
    worst = re.search(r"Worst window \d+ of \d+, from (\d+) to", page.locator(".rv-status").inner_text())[1]
    expect(page.get_by_text(f"The window from {worst} to")).to_be_visible()
    page.wait_for_url(re.compile(f"window={worst}&"))
    shown_s = view_s(page)
    page.reload()
    wait_for(page, "recording")
    assert (view_s(page), view_of(page)["window"]) == (shown_s, worst)


def test_a_reviewer_edits_on_the_waveform_saves_with_one_reason_and_undoes_the_batch(page, address, ward):
    def has_pending(count):
        expect(page.locator(".rv-batch li")).to_have_count(count)

    visit(page, address, "recording", recording="rest/s3/1", window=10)
    assert press(page, "d") == pytest.approx([14.1, 26.1], abs=0.05)
    press(page, "Delete")
    press(page, "e")
    page.mouse.click(*spot(page, "ecg", 17.5), button="right")
    page.mouse.click(*spot(page, "ecg", 17.55))
    has_pending(3)
    drag(page, "ecg", 22.5, 22.76)
    has_pending(4)
    page.mouse.click(*spot(page, "ecg", 24.5), button="right")
    has_pending(5)
    press(page, "Control+z")
    press(page, "x")
    drag(page, "ecg", 15, 16)
    page.get_by_label("Exclude to (s)").fill("11")
    page.get_by_label("What an exclusion covers").select_option("breath")
    page.get_by_role("button", name="Exclude this span").click()
    has_pending(6)

    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".rv-refusal")).to_contain_text("reason is empty")
    assert ward.corrections() == []
    page.get_by_label("Reason for these edits").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(page.get_by_text("Reference: not scored (excluded)")).to_be_visible()
    made = ward.corrections()
    assert [(one.kind, one.vital, one.time_s or one.start_s, one.to_s or one.end_s) for one in made] == [
        ("remove-beat", "heart", pytest.approx(20.1, abs=0.02), None),
        ("remove-beat", "heart", pytest.approx(17.5, abs=0.003), None),
        ("add-beat", "heart", pytest.approx(17.5, abs=0.003), None),  # The click was 50 ms late.
        ("move-beat", "heart", pytest.approx(22.5, abs=0.003), pytest.approx(22.76, abs=0.03)),
        ("exclude-span", None, pytest.approx(15, abs=0.03), pytest.approx(16, abs=0.03)),
        ("exclude-span", "breath", 10, 11),
    ]
    assert {(one.reason, one.by) for one in made} == {(MARKUP, "reviewer")}

    wait_for(page, "recording")
    page.get_by_label("Reason for undoing it").fill("wrong take")
    page.get_by_role("button", name="Undo the saved change").click()
    expect(page.get_by_text("Undone: The batch of 6 edits")).to_be_visible()
    assert {one.undo_reason for one in ward.corrections()} == {"wrong take"}
    assert verify_study(ward.path).ok


def test_edits_left_behind_are_named_and_a_tab_that_missed_a_clock_correction_must_look_again(page, address, ward):
    recording, reminder = ward.recording("rest/s4/1"), page.get_by_text("Not saved: 2 pending edits of rest/s4/1")
    visit(page, address, "recording", recording=recording.id, window=0, span=[10, 20])
    press(page, "e")
    page.mouse.click(*spot(page, "intervals", 12.5), button="right")
    press(page, "x")
    drag(page, "intervals", 15, 16)
    expect(reminder).to_be_hidden()
    page.get_by_label("Reason for these edits").fill("noise")
    follow_link(page, "sessions")
    expect(reminder).to_be_visible()
    page.go_back()
    wait_for(page, "recording")

    ward.correct_clock(recording, "beats", offset_s=1.25, reason="a tap")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".rv-refusal")).to_contain_text("corrected elsewhere")
    expect(page.locator(".rv-batch")).to_contain_text("Remove the beat at 13.750 s")
    assert len(ward.corrections(recording)) == 1
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator(".st-key-table-corrections")).to_contain_text("Removed the beat at 13.750 s")
    assert ward.corrections(recording)[1].time_s == pytest.approx(12.5)


def test_a_sealed_subject_shows_its_references_and_nothing_of_the_radar(page, address):
    with ticket_of(page) as ticket:
        visit(page, address, "recording", recording="rest/s1/1", variant="acme")
    expect(page.get_by_text("This test subject is sealed")).to_be_visible()
    for text in ("Radar displacement", "Clock fit", "I/Q plane"):
        expect(page.get_by_text(text)).to_have_count(0)
    outline = page.request.post(f"{address}/viewer/outline", headers=ticket).json()
    assert ([lane["id"] for lane in outline["lanes"]], outline["worst"]) == (["intervals", "belt"], [])
    radar = {"lane": "displacement", "view_s": [0, 9]}
    assert "no displacement" in page.request.post(f"{address}/viewer/signal", headers=ticket, data=radar).text()


def test_nothing_is_served_or_saved_without_a_ticket_or_after_a_withdrawal(page, address, ward):
    with ticket_of(page) as ticket:
        visit(page, address, "recording", recording="rest/s2/1")
    batch = {"recording": "rest/s2/1", "batch": "0" * 16, "reason": "x", "edits": [{"start_s": 1, "end_s": 2}]}
    bodies = {"signal": {"lane": "belt", "view_s": [0, 9]}, "outline": {}, "save": batch}

    def statuses(headers, routes=bodies):
        return {page.request.post(f"{address}/viewer/{to}", headers=headers, data=bodies[to]).status for to in routes}

    assert statuses({}) == statuses({"X-Ticket": "stale"}) == {403}
    assert statuses(ticket, ["signal", "outline"]) == {200}
    assert ward.corrections(ward.recording("rest/s2/1")) == []
    ward.withdraw_subject("s2", reason="asked to")
    assert statuses(ticket) == {409}


def test_the_worst_windows_come_by_error_and_do_not_overlap():
    starts_s = np.arange(0.0, 60, 10)
    windows = pd.DataFrame({"start_s": starts_s, "end_s": starts_s + 20, "reference": 60.0, "reference_reason": ""})
    found = worst_windows(windows.assign(apnoea=False, estimate=[62, 69, 65, 57, np.nan, np.nan]), "heart")
    assert found == [(10, "is 9.0 bpm too high"), (30, "is 3.0 bpm too low"), (50, "gives no rate")]


def test_a_closed_device_is_reviewed_on_its_worst_reading_and_not_on_a_window_mean(study):
    recording, table = record(study, "s0"), readings(["s0"])
    table.loc[table["time_s"] == 150, "hr"] += 30
    score(study, table, averaging_s=10)
    validation = validate(Study(study.path))
    outline = Desk(Take(Review(validation, Launch(folder=study.path)), recording), "heart", ["acme"]).outline()
    (start_s, fault), (_, next_fault), *_ = outline["worst"]
    assert start_s == worst_window_s(validation, "heart", "acme", recording.id) == 115
    assert (float(fault.split()[1]), float(next_fault.split()[1])) == pytest.approx((30, 0), abs=0.3)
    (dots,) = (one["points"] for one in outline["lanes"][0]["series"] if one["name"] == "acme")
    assert dots["value"] == list(table["hr"])
    found = diagnose(validation, recording, "heart", "acme", start_s, 0.0, None)[1]
    assert (found.tone, "for 140 to 150 s" in found.details[0]) == ("poor", True)


def test_the_close_up_of_breathing_shows_the_spectrum_of_breathing_with_its_true_rate():
    breathing, rates = Trace(chest_mm(), 20), close_up.Rates(66, 15, True, 14)
    heart = SpectrumTrace(np.arange(3.0), np.ones(3))
    explanation = Explanation(signals={"breathing": breathing, "heartbeat": breathing}, spectra={"heart": heart})
    ((title, spectrum),) = close_up.spectra_of(explanation, "own", breathing, "breath").items()
    layers = close_up.spectrum_panel(title, spectrum, rates, "red", "breath").datasets.values()
    assert title == "Spectrum of the breathing"
    assert {text for layer in layers for text in layer.get("label", [])} == {
        "true breathing rate 15.0",
        "estimate 14.0",
    }


def test_the_released_panels_still_draw(ward):
    take = Take(Review(validate(ward), Launch(folder=ward.path)), ward.recording("rest/s0/1"))
    panels = [
        retired.rates_panel(take, "heart", ["acme"], (0, 60)),
        *retired.radar_panels(take, (0, 60), (0, 35), []),
    ]
    panels += [retired.reference_panel(take, vital, (0, 60), pick_events=True) for vital in ("heart", "breath")]
    assert [bool(panel.spec([])["layer"]) for panel in panels] == [True] * 4
