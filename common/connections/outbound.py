"""HTTP requests to addresses that people enter. One from a customer must not reach the server's own network."""

import base64
import http.client
import ipaddress
import socket
import ssl
import threading
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import SplitResult, unquote, urlsplit
from urllib.request import getproxies, proxy_bypass

from django.conf import settings

from common.errors import Refused

MOST_ANSWER_BYTES = 65_536
Address = ipaddress.IPv4Address | ipaddress.IPv6Address
# All public IPv6 addresses are in this range. Python counts some outside it, such as fec0::/10, as global.
_PUBLIC_IPV6 = ipaddress.ip_network("2000::/3")
# For protocols' own use, documentation, or tunnels that carry an IPv4 address which a router may unwrap.
_SPECIAL = [
    ipaddress.ip_network(each) for each in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")
]


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes


def is_allowed(address: Address) -> bool:
    """Public, or in a network that whoever runs the server has opened with NEGAWATT_OPEN_NETWORKS."""
    if any(address in ipaddress.ip_network(network, strict=False) for network in settings.OPEN_NETWORKS):
        return True
    if address.version == 6 and address not in _PUBLIC_IPV6:
        return False
    return address.is_global and not address.is_multicast and not any(address in each for each in _SPECIAL)


def check_url(url: str, *, guarded: bool = True) -> SplitResult:
    """What can be told without looking the name up. `request` checks where it leads, each time."""
    try:
        parts = urlsplit(url)
        is_whole = parts.hostname and parts.port != 0 and parts.scheme in ("http", "https")
    except ValueError:
        is_whole = False
    if not is_whole or not url.isascii() or not url.isprintable() or " " in url or parts.username:
        raise Refused("Enter a web address that begins with https://, with no spaces and no user name in it.")
    if guarded:
        with suppress(ValueError):
            _check_address(ipaddress.ip_address("127.0.0.1" if parts.hostname == "localhost" else parts.hostname or ""))
    return parts


def _check_address(address: Address) -> None:
    if not is_allowed(address):
        raise Refused("This address leads into a private network, which Negawatt does not call.")


def request(
    method: str, url: str, body: bytes | None, headers: Mapping[str, str], *, guarded: bool = True, seconds: float = 15
) -> Answer:
    """Raises `Refused` for a forbidden address and `OSError` for any fault of the network. No redirect is followed."""
    parts = check_url(url, guarded=guarded)
    host = parts.hostname or ""
    port = parts.port or (443 if parts.scheme == "https" else 80)
    proxy = _proxy_for(parts)
    addresses = _looked_up(host, port) if guarded or not proxy else [host]
    if guarded:
        for address in addresses:
            _check_address(ipaddress.ip_address(address))
    connection = http.client.HTTPConnection(host, port)
    first_hop = ([proxy.hostname or ""], proxy.port or 80) if proxy else (addresses, port)
    # Connecting to the address that was checked leaves a second look-up, even a proxy's, no chance to differ.
    with _connect(*first_hop, seconds) as plain, plain.dup() as handle:
        # A server that answers a byte at a time would never trip the socket's own timeout.
        deadline = threading.Timer(seconds, _cut, [handle])
        deadline.start()
        try:
            if proxy:
                _tunnel(plain, proxy, min(addresses, key=lambda address: ":" in address), port)
            secure = parts.scheme == "https"
            connection.sock = ssl.create_default_context().wrap_socket(plain, server_hostname=host) if secure else plain
            target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
            connection.request(method, target, body, {"Host": parts.netloc, "User-Agent": "Negawatt", **headers})
            response = connection.getresponse()
            return Answer(response.status, response.read(MOST_ANSWER_BYTES))
        except http.client.HTTPException as error:
            raise OSError(f"The answer was not HTTP: {type(error).__name__}") from None
        finally:
            deadline.cancel()
            connection.close()


def _looked_up(host: str, port: int) -> list[str]:
    try:
        return [str(found[4][0]) for found in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    except UnicodeError:
        raise Refused("This is not a host name.") from None


def _proxy_for(parts: SplitResult) -> SplitResult | None:
    """That of HTTPS_PROXY, unless NO_PROXY lists the host."""
    url = getproxies().get("https")
    if not url or parts.scheme != "https" or proxy_bypass(parts.netloc):
        return None
    with suppress(ValueError):
        proxy = urlsplit(url if "://" in url else f"http://{url}")
        if proxy.scheme == "http" and proxy.hostname and proxy.port != 0:
            return proxy
    raise OSError("HTTPS_PROXY must be an address such as http://proxy.example.com:3128")


def _tunnel(connection: socket.socket, proxy: SplitResult, host: str, port: int) -> None:
    target = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    lines = [f"CONNECT {target} HTTP/1.1", f"Host: {target}"]
    if proxy.username:
        login = f"{unquote(proxy.username)}:{unquote(proxy.password or '')}"
        lines.append(f"Proxy-Authorization: Basic {base64.b64encode(login.encode()).decode()}")
    connection.sendall("\r\n".join([*lines, "", ""]).encode())
    with http.client.HTTPResponse(connection, method="CONNECT") as answer:
        answer.begin()
        if answer.status != 200:
            raise OSError(f"The proxy answered {answer.status}")


def _connect(addresses: list[str], port: int, seconds: float) -> socket.socket:
    for address in addresses[:-1][:2]:
        with suppress(OSError):
            return socket.create_connection((address, port), seconds / 3)
    return socket.create_connection((addresses[-1], port), seconds)


def _cut(connection: socket.socket) -> None:
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
