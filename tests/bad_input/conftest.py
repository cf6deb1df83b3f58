import os
import socket
from urllib.parse import urlsplit

import pytest

from common.connections import outbound
from tests.bad_input import loopback
from tests.bad_input.generating import Run


@pytest.fixture(autouse=True)
def reachable(monkeypatch, settings):
    """Only the tests' own servers. Made-up webhook, callback and gateway addresses are never looked up or called."""
    urls = {port: urlsplit(os.environ[name]) for name, port in (("DATABASE_URL", 5432), ("REDIS_URL", 6379))}
    own, look_up = {(url.hostname, url.port or port) for port, url in urls.items()}, socket.getaddrinfo

    def only_our_own(host, port, *more, **options):
        if (host, int(port or 0)) not in own:
            raise socket.gaierror("No name is looked up in these tests.")
        return look_up(host, port, *more, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_our_own)
    monkeypatch.setattr(outbound, "request", lambda *_, **__: outbound.Answer(200, b""))
    settings.REQUESTS_PER_MINUTE = 10**9
    return own


@pytest.fixture
def run(db, reachable):
    with loopback.serving() as port:
        reachable.add(("127.0.0.1", port))
        yield Run(f"http://127.0.0.1:{port}")
