import shutil
import tempfile

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.tablet import Tablet
from tests.support.processes import Process
from tests.support.server import Server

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


@pytest.fixture(scope="package")
def ward(tmp_path_factory):
    """A server with the stream `bed` of a simulated person, and their session `demo`."""
    with tempfile.TemporaryDirectory(prefix="sidelong-") as runtime:
        env = {"SIDELONG_RUNTIME_DIR": runtime}
        with (
            Server(tmp_path_factory.mktemp("data"), None, "--demo", "bed", env=env) as server,
            Process("bridge", "simulate", "--name", "bed", "--person", "strong", env=env),
        ):
            server.wait_for_stream("bed")
            yield server


@pytest.fixture
def session(ward):
    """The path of a new session of the calibrated person, which no display has yet."""
    model = ward.get("/v1/sessions/demo")["model"]
    binding = {"participant": "demo", "stream": "bed", "paradigm": "yes-no", "model": model}
    quick = {"settings": {"reading_s": 1, "feedback_s": 0.5}, "learn": False}
    path = f"/v1/sessions/{ward.post('/v1/sessions', binding | quick)['id']}"
    yield path
    ward.http.delete(path)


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
