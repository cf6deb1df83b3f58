"""Pagers by the Simple Network Paging Protocol, level 1 with the login of level 2 (RFC 1861)."""

import socket
import time
from contextlib import suppress
from urllib.parse import urlsplit

from notifications.transports import TIMEOUT_SECONDS, Message, PassingFailure, PermanentFailure, Sender, page_text

PORT = 444
# 554 is a failure for a technical reason, where 550 is an administrative one such as an unknown pager.
_PASSING = ("4", "554")


class Pager(Sender):
    def send(self, message: Message) -> str:
        url = urlsplit(self.server.url)
        server = self.server
        commands = [f"LOGI {server.sender} {server.secret}".rstrip()] if server.sender else []
        commands += [f"PAGE {message.address}", f"MESS {page_text(message, server.most_characters)}", "SEND"]
        if not all(each.isascii() and each.isprintable() for each in commands):
            raise PermanentFailure("The pager id or the login has characters that SNPP cannot carry.")
        deadline = time.monotonic() + TIMEOUT_SECONDS
        try:
            with socket.create_connection((url.hostname, url.port or PORT), TIMEOUT_SECONDS) as connection:
                answer = _expect(connection, "220", deadline)
                for command in commands:
                    connection.sendall(f"{command}\r\n".encode())
                    answer = _expect(connection, "250", deadline)
                with suppress(OSError):  # The page is on its way whatever happens now.
                    connection.sendall(b"QUIT\r\n")
                return answer
        except OSError as error:
            raise PassingFailure(f"The paging server did not answer: {error}") from None


def _expect(connection: socket.socket, code: str, deadline: float) -> str:
    line = b""
    while not line.endswith(b"\n") and len(line) < 1000:
        connection.settimeout(max(deadline - time.monotonic(), 0.001))
        if not (byte := connection.recv(1)):
            raise ConnectionError("it hung up")
        line += byte
    answer = line.decode(errors="replace").strip()
    if answer.startswith(code):
        return answer
    raise (
        PermanentFailure(answer)
        if answer.startswith("5") and not answer.startswith(_PASSING)
        else PassingFailure(answer)
    )
