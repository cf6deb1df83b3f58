import gc
import os

import pytest
from hypothesis import settings as hypothesis_settings

from tests.world import World

pytest.register_assert_rewrite("tests.stack.harness")
hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis_settings.load_profile("seeded")
# At Python's default, collecting garbage takes an eighth of the tests' time.
gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _real_mail_backend(settings):
    """pytest-django would swap the outbox for a list in memory."""
    settings.EMAIL_BACKEND = "notifications.backend.OutboxBackend"


@pytest.fixture
def world(db):
    return World()


@pytest.fixture
def committed_world(transactional_db):
    """For tests in which other threads or processes must see the rows."""
    return World()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process takes a whole file, or all the tests that share the running demo, unless they name a group."""
    for item in items:
        if item.get_closest_marker("xdist_group"):
            continue
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder == "stack" else f"{folder}-{item.path.stem}"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("NEGAWATT_FORBID_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may skip here: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = [each for each in terminalreporter.stats.get("skipped", []) if "Chromium" in str(each.longrepr)]
    if skipped:
        message = f"{len(skipped)} BROWSER TESTS DID NOT RUN: there is no Chromium on PATH"
        terminalreporter.write_sep("!", message, red=True, bold=True)
