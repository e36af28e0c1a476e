"""The Recording page of a closed device, with an apnoea, and of a sealed subject."""

import numpy as np
import pytest
from device_study import PROTOCOL, readings, record, score
from patients import belt
from playwright.sync_api import expect
from serving import dashboard, visit

from radarval.study import Study


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    folder = tmp_path_factory.mktemp("device")
    (folder / "own.toml").write_text(PROTOCOL, encoding="utf-8")
    study = Study.create(folder / "study", folder / "own.toml")
    np.save(folder / "belt.npy", belt((100, 15, 1), (40, 0, 0), (160, 15, 1))[0].samples)
    for subject, chosen in {"s0": "development", "s1": "test"}.items():
        study.add_subject(subject, set=chosen)
        record(study, subject, belt=folder / "belt.npy", belt_options={"rate_hz": 25, "offset_s": 0})
    score(study, readings(["s0", "s1"]), averaging_s=10)
    with dashboard(study.path) as address:
        yield address


def test_a_closed_device_is_drawn_beside_the_belts_apnoea(page, address):
    visit(page, address, "recording", recording="rest/s0/1", variant="acme")
    for text in ("A closed device is shown by its window means", "Blue stretches are apnoeas", "Displacement"):
        expect(page.get_by_text(text).first).to_be_visible()
    page.get_by_text("Apnoeas in the belt: 1").click()
    expect(page.get_by_text("Their windows stay in the study.")).to_be_visible()


def test_a_sealed_subject_shows_its_references_and_nothing_of_the_radar(page, address):
    visit(page, address, "recording", recording="rest/s1/1", variant="acme")
    for text in ("This test subject is sealed", "Reference beats", "Blue stretches are apnoeas"):
        expect(page.get_by_text(text).first).to_be_visible()
    for text in ("Displacement", "Clock fit", "I/Q plane"):
        expect(page.get_by_text(text)).to_have_count(0)
