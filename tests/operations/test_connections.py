"""Calls out through a proxy, and Valkey over TLS."""

import select
import socket
import socketserver
import subprocess
import sys
from contextlib import suppress
from ipaddress import ip_address

import pytest

from common.connections import outbound
from common.errors import Refused
from tests.certificates import self_signed
from tests.notifications.servers import serving
from tests.openadr.helpers import Receiver
from tests.stack.harness import user_environment


class Proxy(socketserver.BaseRequestHandler):
    """It keeps each request, and leads only to loopback."""

    def handle(self):
        self.server.received.append(head := self.request.recv(4096).decode())
        self.request.sendall(f"HTTP/1.1 {self.server.answer(200)} So\r\n\r\n".encode())
        with socket.create_connection(("127.0.0.1", int(head.split()[1].rpartition(":")[2]))) as far, suppress(OSError):
            other = {far: self.request, self.request: far}
            while data := (ready := select.select(other, [], [])[0][0]).recv(65_536):
                other[ready].sendall(data)


@pytest.fixture
def proxied(tmp_path, monkeypatch, settings):
    """The proxy, and a call to a server behind it."""
    context, certificate = self_signed(tmp_path, ["hooks.example"])
    look_up = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *more, **options: look_up("127.0.0.1", *more, **options))
    with serving(Proxy) as proxy, Receiver(context) as far:
        for name in ("https_proxy", "no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("HTTPS_PROXY", f"http://us:p%40ss@127.0.0.1:{proxy.port}")
        monkeypatch.setenv("SSL_CERT_FILE", certificate)

        def ask(host="hooks.example", **options):
            return outbound.request("GET", f"https://{host}:{far.server_port}/?echo=7", None, {}, **options).body

        yield proxy, ask


def test_a_proxy_is_used_and_the_guard_still_checks_the_destination(proxied, settings, monkeypatch):
    proxy, ask = proxied
    with pytest.raises(Refused, match="private network"):
        ask()
    assert ask(guarded=False) == b"7"
    settings.OPEN_NETWORKS = ["127.0.0.1/32"]
    assert ask() == b"7"
    assert [head.split()[1].partition(":")[0] for head in proxy.received] == ["hooks.example", "127.0.0.1"]
    assert "Proxy-Authorization: Basic dXM6cEBzcw==" in proxy.received[0]
    monkeypatch.setenv("NO_PROXY", ".example")
    assert (ask(), len(proxy.received)) == (b"7", 2)


def test_a_proxys_refusal_and_a_wrong_certificate_behind_it_are_faults(proxied):
    proxy, ask = proxied
    with pytest.raises(OSError, match="mismatch"):
        ask("other.example", guarded=False)
    proxy.answers = [407]
    with pytest.raises(OSError, match="The proxy answered 407"):
        ask(guarded=False)


def test_only_public_addresses_pass_the_guard():
    others = ["fec0::1", "feff::1", "fe80::1", "fc00::1", "100::1", "5f00::1", "3fff::1", "::7f00:1", "192.0.0.8"]
    assert [each for each in others if outbound.is_allowed(ip_address(each))] == []
    assert all(outbound.is_allowed(ip_address(each)) for each in ("2600::1", "8.8.4.4"))


class Valkey(socketserver.BaseRequestHandler):
    """It notes each client that goes on to speak after seeing the certificate."""

    def handle(self):
        with suppress(OSError), self.server.tls.wrap_socket(self.request, server_side=True) as secure:
            self.server.received += [True] if secure.recv(100) else []


CONNECT = """
from contextlib import suppress
from negawatt.celery import app
with suppress(Exception):
    app.connection_for_write().ensure_connection(max_retries=0)
"""


@pytest.mark.parametrize(
    ("name", "is_trusted", "speaks"),
    [("127.0.0.1", True, True), ("127.0.0.1", False, False), ("else.example", True, False)],
)
def test_the_broker_checks_the_certificate_and_the_name_of_a_rediss_server(tmp_path, name, is_trusted, speaks):
    with serving(Valkey) as server:
        server.tls, certificate = self_signed(tmp_path, [name])
        url = f"rediss://127.0.0.1:{server.port}/0" + (f"?ssl_ca_certs={certificate}" if is_trusted else "")
        subprocess.run([sys.executable, "-c", CONNECT], env=user_environment() | {"REDIS_URL": url}, check=True)
        assert bool(server.received) == speaks
