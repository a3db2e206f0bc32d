import shutil
from contextlib import closing

import pytest

from lab.harness.daemon import TIMEOUT_SECONDS
from support.monitored import PHONE
from support.tools import require_module, unavailable


@pytest.fixture(scope="module")
def browser():
    require_module("playwright")
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        unavailable("chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * TIMEOUT_SECONDS)
    with sync_playwright() as playwright, closing(playwright.chromium.launch(executable_path=program)) as chromium:
        yield chromium


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture(scope="module")
def phone(browser):
    with closing(browser.new_page(**PHONE, reduced_motion="reduce")) as page:
        page.on("dialog", lambda question: question.accept())
        yield page
