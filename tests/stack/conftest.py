import itertools
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from aiosmtpd.controller import Controller
from playwright.sync_api import expect, sync_playwright

from benchmarks.installation import free_port
from negawatt.demo.cast import TIMEZONE
from tests import chromium
from tests.stack.harness import PATIENCE_SECONDS, Browsers, Demo, Mailbox


@pytest.fixture(scope="session")
def _smtp():
    server = Controller(Mailbox(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    server.start()
    yield server
    server.stop()


@pytest.fixture
def mailbox(_smtp):
    return _smtp.handler


@pytest.fixture(scope="package")
def demo(_smtp, tmp_path_factory):
    """Shared by all tests, so one that depends on the time takes `now` or sets the clock itself."""
    demo = Demo(tmp_path_factory.mktemp("stack") / "demo", NEGAWATT_SMTP_URL=f"smtp://127.0.0.1:{_smtp.port}")
    try:
        demo.start()
        yield demo
    finally:
        demo.stop()
    assert "Traceback" not in demo.output, demo.output


@pytest.fixture(scope="session")
def _mornings():
    # Far from the demo's own offers and readings, and far enough apart that no two baselines share a day.
    july = datetime(datetime.now(ZoneInfo(TIMEZONE)).year + 2, 7, 15, 10, 35, tzinfo=ZoneInfo(TIMEZONE))
    tuesday = july + timedelta(days=(1 - july.weekday()) % 7)
    return (tuesday + timedelta(weeks=3 * count) for count in itertools.count())


@pytest.fixture
def now(demo, _mornings):
    """Sets the demo's clock to 10:35 on a Tuesday that no other test uses."""
    moment = next(_mornings)
    demo.set_clock(moment)
    return moment


@pytest.fixture(scope="session")
def _chromium_path():
    """Named ahead of `demo`, so that no demo is started for a test that skips."""
    return chromium.path_or_skip()


# While Playwright is open, an event loop runs in this thread and Django's ORM refuses to work. Hence no wider scope.
@pytest.fixture(scope="module")
def _chromium(_chromium_path):
    # Shorter than the pages' own catching up, which would hide a websocket that does not work.
    expect.set_options(timeout=PATIENCE_SECONDS * 1000 / 3)
    with sync_playwright() as playwright:
        yield chromium.launch(playwright, _chromium_path)


@pytest.fixture
def installation(demo):
    """What `browsers` visit. A module can put its own in the demo's place."""
    return demo


@pytest.fixture
def browsers(_chromium_path, _chromium, installation):
    """Fails the test on any JavaScript error, server error, breach of the content policy or request to another host."""
    browsers = Browsers(_chromium, installation)
    yield browsers
    browsers.close()
    assert browsers.faults == []
