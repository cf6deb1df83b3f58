"""An SMTP server that only notes what it is sent. A full one would take processor time from what is measured."""

import re
import socketserver
import threading
import time
from collections import Counter
from typing import Any

_MESSAGE_ID = re.compile(rb"^Message-ID: <([^@]+)@", re.MULTILINE)


class _Session(socketserver.StreamRequestHandler):
    server: "Mailbox"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.wfile.write(b"220 localhost\r\n")
        while line := self.rfile.readline():
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 Go on\r\n")
                message = b""
                while not message.endswith(b"\r\n.\r\n"):
                    if not (more := self.rfile.read1()):
                        return
                    message += more
                self.server.received.update(each.decode() for each in _MESSAGE_ID.findall(message))
                self.server.last_at = time.perf_counter()
            self.wfile.write(b"221 Bye\r\n" if line.upper().startswith(b"QUIT") else b"250 OK\r\n")


class Mailbox(socketserver.ThreadingTCPServer):
    """`received` counts the copies of each message, by its id."""

    daemon_threads = True

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Session)
        self.port = self.server_address[1]
        self.received = Counter[str]()
        self.last_at = 0.0
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, *_: Any) -> None:
        """A worker that is killed resets its connection."""

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()
