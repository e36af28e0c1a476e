from playwright.sync_api import expect
from serving import dashboard

from radarval.validation import validate

expect.set_options(timeout=60_000)


def test_every_page_shows_the_demo_and_asks_nothing_of_the_network(demo_study, browser):
    supine = validate(demo_study).by_scenario("heart").set_index(["variant", "scenario"]).loc["fft", "supine"]
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    with dashboard(demo_study.path) as address:
        page.goto(address)
        expect(page.get_by_text("is best, with MAE").first).to_be_visible()
        expected = {"Scenarios": f"{supine['mae']:.2f} (100", "Agreement": "Bias", "Recording": "Middle of the window"}
        for name, text in expected.items():
            page.get_by_role("link", name=name).click()
            expect(page.locator("svg").get_by_text(text).first).to_be_visible()
            expect(page.get_by_text("Simulated data").first).to_be_visible()
            expect(page.get_by_test_id("stException")).to_have_count(0)
    assert [url for url in requests if url.startswith("http") and not url.startswith(address)] == []


def test_an_empty_study_says_what_to_do_next(study, browser):
    page = browser.new_page()
    with dashboard(study.path) as address:
        page.goto(address)
        expect(page.get_by_text("radarval ingest")).to_be_visible()
