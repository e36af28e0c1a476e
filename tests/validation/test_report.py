import re

from builders import add_take

from radarval.pipeline import run_study
from radarval.study import Study
from radarval.validation import validate, write_report


def test_the_report_needs_no_other_file_and_shows_the_summarys_numbers(demo_study, browser):
    page, requests = browser.new_page(), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(demo_study.default_report_path.as_uri())
    best = validate(demo_study).ranking("heart").iloc[0]
    assert len(requests) == 1
    assert f"{best['variant']} is best, with MAE {best['mae']:.2f} bpm" in page.inner_text(".finding")
    labelled = page.locator("figure, table").all_text_contents()
    assert len(labelled) > 10
    assert all("Simulated data" in text for text in labelled)


def test_users_text_stays_text_and_real_data_is_not_called_simulated(tmp_path):
    (tmp_path / "own.toml").write_text('name = "<script>alert(1)</script>"\nany_scenario = true')
    study = Study.create(tmp_path / "study", tmp_path / "own.toml")
    add_take(study, "O'Neil & co", "R&D")
    run_study(study, ["fft"])
    html = write_report(study).read_text(encoding="utf-8")
    assert "&lt;script&gt;" in html
    assert not re.search("<script|R&D|Simulated", html)
