import pytest
from aiosmtpd.controller import Controller

from benchmarks.installation import free_port
from tests.notifications import servers


@pytest.fixture
def smtp(settings):
    controller = Controller(servers.Mailbox(), hostname="127.0.0.1", port=free_port(), auth_require_tls=False)
    controller.start()
    settings.SMTP_URL = f"smtp://127.0.0.1:{controller.port}"
    yield controller.handler
    controller.stop()


@pytest.fixture
def snpp():
    with servers.serving(servers.Snpp) as server:
        yield server


@pytest.fixture
def http(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")  # Apprise would follow the machine's proxy settings.
    with servers.serving(servers.Http) as server:
        yield server
