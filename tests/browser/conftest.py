import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.tablet import Tablet

STAY_ON_LOOPBACK = (
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


def launch(playwright):
    installed = shutil.which("chromium", path="/usr/bin")
    return playwright.chromium.launch(
        executable_path=installed, args=[*STAY_ON_LOOPBACK, "--disable-gpu"]
    )


# Playwright keeps an event loop running in this thread, so it must not outlive these tests.
@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def new_page(browser):
    """Opens pages, each on a device of its own. Script errors and CSP violations fail the test."""
    contexts, errors = [], []

    def opened(**options):
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: errors.append(error.stack or error.message))
        page.on(
            "console", lambda line: "Content Security" in line.text and errors.append(line.text)
        )
        return page

    yield opened
    for context in contexts:
        context.close()
    assert not errors


@pytest.fixture
def new_tablet(new_page):
    return lambda **settings: Tablet(new_page(), **settings)


@pytest.fixture
def tablet(new_tablet):
    return new_tablet()
