"""Pagers by the Simple Network Paging Protocol, level 1 with the login of level 2 (RFC 1861)."""

import socket
import time
from contextlib import suppress
from urllib.parse import urlsplit

from notifications.transports import (
    TIMEOUT_SECONDS,
    GatewayFailure,
    Message,
    PassingFailure,
    PermanentFailure,
    Sender,
    page_text,
)

PORT = 444
# 554 is a failure for a technical reason, where 550 is an administrative one such as an unknown pager.
_PASSING = ("4", "554")
_NOT_IMPLEMENTED = "500"


class Pager(Sender):
    def send(self, message: Message) -> str:
        commands = [f"PAGE {message.address}", f"MESS {page_text(message, self.server.most_characters)}", "SEND"]
        if not all(map(_can_carry, commands)):
            raise PermanentFailure("The pager id has characters that SNPP cannot carry.")
        url = urlsplit(self.server.url)
        deadline = time.monotonic() + TIMEOUT_SECONDS
        failure: type[PassingFailure] = GatewayFailure
        try:
            with socket.create_connection((url.hostname, url.port or PORT), TIMEOUT_SECONDS) as connection:
                self._sign_in(connection, deadline)
                failure = PassingFailure
                for command in commands:
                    answer = _accepted(_ask(connection, command, deadline))
                with suppress(OSError):  # The page is on its way whatever happens now.
                    connection.sendall(b"QUIT\r\n")
                return answer
        except OSError as error:
            raise failure(f"The paging server did not answer: {error}") from None

    def _sign_in(self, connection: socket.socket, deadline: float) -> None:
        """A server of level 1 has no login, and takes pages without one."""
        if not (greeting := _line(connection, deadline)).startswith("220"):
            raise GatewayFailure(greeting)
        if not self.server.sender:
            return
        if not _can_carry(login := f"LOGI {self.server.sender} {self.server.secret}".rstrip()):
            raise GatewayFailure("The login has characters that SNPP cannot carry.")
        if not (answer := _ask(connection, login, deadline)).startswith(("250", _NOT_IMPLEMENTED)):
            raise GatewayFailure(answer)


def _can_carry(command: str) -> bool:
    return command.isascii() and command.isprintable()


def _ask(connection: socket.socket, command: str, deadline: float) -> str:
    connection.sendall(f"{command}\r\n".encode())
    return _line(connection, deadline)


def _line(connection: socket.socket, deadline: float) -> str:
    line = b""
    while not line.endswith(b"\n") and len(line) < 1000:
        connection.settimeout(max(deadline - time.monotonic(), 0.001))
        if not (byte := connection.recv(1)):
            raise ConnectionError("it hung up")
        line += byte
    return line.decode(errors="replace").strip()


def _accepted(answer: str) -> str:
    if answer.startswith("250"):
        return answer
    is_permanent = answer.startswith("5") and not answer.startswith(_PASSING)
    raise PermanentFailure(answer) if is_permanent else PassingFailure(answer)
