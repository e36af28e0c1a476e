import os
import shutil
import signal
from pathlib import Path

import pytest
from builders import add_take, radarval
from filelock import FileLock
from hypothesis import HealthCheck, settings

from radarval.pipeline import run_study
from radarval.study import Study

ROOT = Path(__file__).parents[1]

# A background job inherits Ctrl-C ignored, and would pass that on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, max_examples=40, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI a skip would hide a missing check, so it fails."""
    report = yield
    if report.skipped and os.environ.get("RADARVAL_NO_SKIPS") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("RADARVAL_TEST_DATA", ROOT.parent / "shared")).absolute()
    if not (folder / "recordings").is_dir():
        pytest.skip(f"needs the real recordings; set RADARVAL_TEST_DATA (looked in {folder})")
    return folder


@pytest.fixture(scope="session")
def recordings(shared):
    return shared / "recordings"


@pytest.fixture
def study(tmp_path):
    return Study.create(tmp_path / "study", "freeform")


@pytest.fixture
def small_study(study):
    """Two subjects in two scenarios, with `fft` run."""
    for subject, heart_bpm in (("007", 60), ("NA", 80)):
        add_take(study, subject, "rest", heart_bpm=heart_bpm)
        add_take(study, subject, "walk", heart_bpm=heart_bpm + 6)
    run_study(study, ["fft"])
    return study


@pytest.fixture(scope="session")
def demo_study(tmp_path_factory):
    """The demo, made once for all test processes. Copy it before changing it."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "demo"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "report.html").exists():
            radarval("demo", folder)
    return Study(folder)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
