import pytest
from playwright.sync_api import expect
from serving import LAPTOP, PATIENCE_MS

expect.set_options(timeout=PATIENCE_MS / 2)


@pytest.fixture
def page(browser):
    """Fails the test if a script of the page does."""
    page, errors = browser.new_page(viewport=LAPTOP), []
    page.set_default_timeout(PATIENCE_MS / 2)
    page.on("pageerror", lambda error: errors.append(error.message))
    yield page
    page.close()
    assert errors == []
