"""The demo in Chromium, through one read-only server."""

import io
import re
from importlib.resources import files

import pandas as pd
import pytest
from builders import radarval
from playwright.sync_api import expect
from serving import PAGES, dashboard, follow_link, view_of, visit, wait_for

from radarval.validation import validate, verdict
from radarval.validation.narrative.headlines import verdict_finding
from radarval.validation.tables import agreement_table, hrv_table

# Backticks, names from the code, methods and the telegraph style. A command, in <code>, is left out beforehand.
JARGON = re.compile(
    r"`|\b[a-z]+_[a-z_]+\b|\bnan\b|MOVER|Woodruff|Holm|jackknife|less:|lowest view|right in \d|\u2013\s+\u2013"
)
_WORDS = """() => {
    const page = document.querySelector('[data-testid=stMain]');
    page.querySelectorAll('code, [data-testid=stIconMaterial]').forEach(part => part.style.display = 'none');
    return [page.innerText, ...[...page.querySelectorAll('canvas th')].map(cell => cell.textContent)].join(' ');
}"""
_CHARTS_FIT = """() => [...document.querySelectorAll('[class*=st-key-chart-]')].every(chart => {
    const room = chart.getBoundingClientRect(), drawn = chart.querySelector('svg.marks > g').getBoundingClientRect();
    return drawn.right <= room.right + 4 && drawn.left >= room.left - 4 && drawn.width >= 0.95 * room.width;
})"""


@pytest.fixture(scope="module")
def address(demo_study):
    with dashboard(demo_study.path, "--read-only") as address:
        yield address


@pytest.fixture(scope="module")
def validation(demo_study):
    return validate(demo_study)


def downloaded(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_bytes()


def table_on(page, name):
    content = downloaded(page, page.locator(f".st-key-table-{name}").get_by_role("button", name="Download CSV"))
    return pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False)


def click_on(page, mark):
    """With the mouse, since other marks may lie over it."""
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_the_first_screen_has_the_verdict_figures_and_plots_and_no_caution_is_lost(page, address, validation):
    visit(page, address, "overview")
    expect(page.locator(".rv-answer")).to_contain_text(verdict_finding(verdict(validation)).headline)
    for place, vital in enumerate(("heart", "breath")):
        mae = validation.ranking(vital).set_index("variant").at["consensus", "mae"]
        expect(page.locator(".rv-cards").nth(place).get_by_text(f"{mae:.2f}", exact=True)).to_be_in_viewport()
        expect(page.locator(f".st-key-chart-bland-altman-{vital}")).to_be_in_viewport(ratio=0.5)
    caveats = page.locator(".st-key-page-overview").inner_text()
    assert validation.cautions
    for caveat in [*verdict(validation).notes, *(caution.brief for caution in validation.cautions)]:
        assert caveat in caveats
    breathing = page.get_by_test_id("stColumn").filter(has_text="Breathing rate: consensus")
    expect(breathing).to_contain_text("consensus is silent at apnoeas")
    expect(page.locator(".rv-answer")).not_to_contain_text("apnoeas")


def test_every_page_shows_the_demo_in_plain_words_and_asks_nothing_of_the_network(page, address):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    expected = {
        "overview": ["constant-guess", "is best", "60 analysed"],
        "scenarios": ["on-side", "disturbed", "fft"],
        "agreement": ["Bland-Altman", "radar against reference", "error against coverage"],
        "ward": ["Episodes detected", "With nobody there", "error grid"],
        "recording": ["Range (m)", "about mm", "ECG", "Belt", "quality", "true heart rate", "I/Q plane"],
        "hrv": ["from consensus", "time between normal beats", "Lomb-Scargle", "Poincaré plot"],
        "compare": ["smaller error", "A line for each subject", "Windows where they differ most"],
        "sessions": ["Session log", "Deviations", "Audit trail"],
    }
    assert expected.keys() == {*PAGES, "ward"}
    visit(page, address, "overview")
    for name, texts in expected.items():
        page.set_viewport_size({"width": 1440, "height": 900})
        follow_link(page, name)
        while (closed := page.locator("[data-testid=stExpander] details:not([open]) summary")).count():
            section = page.get_by_test_id("stExpander").filter(has_text=closed.first.locator("p").inner_text())
            closed.first.click()
            no_apnoea = section.get_by_text("Apnoeas could be searched")  # An empty list has this in place of a table.
            expect(section.get_by_role("button", name="Download CSV").or_(no_apnoea).first).to_be_visible()
            wait_for(page, name)
        for text in ["Simulated data", *texts]:
            expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()
        assert JARGON.findall(page.evaluate(_WORDS)) == [], name
        page.wait_for_function(_CHARTS_FIT)
        page.set_viewport_size({"width": 1024, "height": 900})
        page.wait_for_function(_CHARTS_FIT)
    assert [url for url in requests if not url.startswith((address, "data:", "blob:"))] == []


def test_the_viewers_style_sheet_which_stays_loaded_styles_nothing_on_other_pages():
    sheets = (files("radarval.dashboard") / name for name in ("widgets/style.css", "viewer/browser/viewer.css"))
    of_pages, of_viewer = (set(re.findall(r"\.rv-[\w-]+", sheet.read_text(encoding="utf-8"))) for sheet in sheets)
    assert of_pages & of_viewer == set()


def test_three_clicks_lead_from_the_overview_to_the_worst_window_of_a_cell(page, address, validation):
    windows = validation.windows.query("variant == 'fft' and vital == 'heart' and scenario == 'visitor'")
    windows = windows.assign(error=(windows["estimate"] - windows["reference"]).abs())
    maes = windows.groupby("recording")["error"].mean()
    worst = windows[windows["recording"] == maes.idxmax()].nlargest(1, "error").iloc[0]
    visit(page, address, "overview")

    follow_link(page, "scenarios")
    click_on(page, page.locator("path[aria-label*='Variant: fft;'][aria-label*='Scenario: visitor']").last)
    expect(page.get_by_role("dialog")).to_contain_text(f"{maes.idxmax()}: MAE {maes.max():.2f} bpm")
    assert view_of(page) == {"cell": "visitor", "variant": "fft"}
    page.get_by_role("dialog").get_by_role("link", name="Open").first.click()

    expect(page.get_by_text(f"The window from {worst['start_s']:g} to {worst['end_s']:g} s")).to_be_visible()
    assert view_of(page) == {"recording": maes.idxmax(), "vital": "heart", "variant": "fft"}
    for text in (
        f"Algorithm: {worst['error']:.1f} bpm too",
        f"Reference: {worst['reference']:.1f} bpm",
        "both files' time stamps",
        f"true heart rate {worst['reference']:.1f}",
        f"estimate {worst['estimate']:.1f}",
    ):
        expect(page.get_by_text(text).first).to_be_visible()
    page.go_back()
    expect(page.get_by_role("dialog")).to_contain_text("Heart rate of fft in visitor")
    page.keyboard.press("Escape")
    page.wait_for_url(re.compile(r"/scenarios\??$"))


def test_a_filtered_plot_holds_validations_numbers_and_a_point_opens_its_window(page, address, validation):
    part = validation.subset(subjects=["sim01", "sim02"], factors={"position": ["supine"]})
    visit(page, address, "agreement", variant="fft", subject=["sim01", "sim02"], factor="position", level="supine")
    shown = table_on(page, "heart-agreement")
    assert shown.drop(columns="Label").equals(agreement_table(part, "heart", "fft"))
    assert set(shown["Label"]) == {"Simulated data"}

    point = page.locator(".st-key-chart-bland-altman path[aria-label*=Recording]").last
    recording, start_s = re.search(r"Recording: (\S+); From \(s\): (\d+)", point.get_attribute("aria-label")).groups()
    click_on(page, point)
    expect(page.get_by_text(f"The window from {start_s} to")).to_be_visible()
    assert view_of(page) == {"recording": recording, "window": start_s, "vital": "heart", "variant": "fft"}


def test_downloads_equal_the_exports(page, address, demo_study, validation):
    visit(page, address, "hrv", recording="rest/sim02/1", variant="consensus")
    expected = hrv_table(validation, "rest/sim02/1", ["consensus"])
    assert table_on(page, "hrv-of-recording").drop(columns="Label").equals(expected)
    page.get_by_test_id("stPopoverButton").filter(has_text="Download").click()
    summary = downloaded(page, page.get_by_role("button", name="summary.csv", exact=True))
    assert summary.decode() == radarval("export", demo_study.path, "summary").stdout
