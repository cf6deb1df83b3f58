"""Daphne, with a limit on a request's size. By itself it takes in a whole body before Django can refuse it."""

import gc
import json
from typing import Any

from daphne.server import Server  # isort: skip  # It installs Twisted's reactor, so it comes first.
from daphne.http_protocol import WebRequest
from django.conf import settings
from twisted.internet import reactor

from common.errors import Refused
from metering.readers.limits import MAX_BYTES, MIB

# Closing on a client that is still sending would reset the connection, and it might never read the answer.
_LINGER_SECONDS = 10


class _Request(WebRequest):  # type: ignore[misc]
    received_bytes, is_refused = 0, False

    def __init__(self, *args: Any, **options: Any) -> None:
        # Twisted would parse an upload in memory, on the event loop, and nothing reads what it finds.
        super().__init__(*args, **options, parsePOSTFormSubmission=False)

    def gotLength(self, length: int | None) -> None:
        is_upload = (self.getHeader("content-type") or "").startswith("multipart/")
        is_known = self.getHeader("authorization") or self.getCookie(settings.SESSION_COOKIE_NAME.encode())
        self.most_bytes = MAX_BYTES + MIB if is_upload and is_known else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if (length or 0) > self.most_bytes:
            self._refuse()
        super().gotLength(length)

    def handleContentChunk(self, data: bytes) -> None:
        self.received_bytes += len(data)
        if self.received_bytes > self.most_bytes and not self.is_refused:
            self._refuse()
        if not self.is_refused:
            super().handleContentChunk(data)

    def process(self) -> Any:
        return self.loseConnection() if self.is_refused else super().process()

    def _refuse(self) -> None:
        self.is_refused = True
        self.requestHeaders.removeHeader("expect")
        detail = (
            f"The request is too large. A file may have {MAX_BYTES // MIB} MB once you are signed in, "
            f"and anything else {settings.DATA_UPLOAD_MAX_MEMORY_SIZE // MIB} MB. Send it in parts."
        )
        body = json.dumps({"detail": detail})
        head = f"HTTP/1.1 413 Content Too Large\r\nContent-Type: application/json\r\nContent-Length: {len(body)}\r\n"
        self.transport.write(f"{head}Connection: close\r\n\r\n{body}".encode())
        reactor.callLater(_LINGER_SECONDS, self.transport.loseConnection)  # type: ignore[arg-type]


class _Server(Server):  # type: ignore[misc]
    failure = ""

    def listen_success(self, port: Any) -> None:
        build = self.http_factory.buildProtocol

        def build_with_limit(address: Any) -> Any:
            protocol = build(address)
            protocol.requestFactory = _Request
            return protocol

        self.http_factory.buildProtocol = build_with_limit

    def listen_error(self, failure: Any) -> None:
        self.failure = failure.getErrorMessage()
        self.stop()


def run(host: str, port: int) -> None:
    from negawatt.asgi import application

    # What is loaded by now lives as long as the process, so no collection need walk through it again.
    gc.freeze()
    gc.set_threshold(10_000)
    server = _Server(
        application,
        [f"tcp:port={port}:interface={host}:backlog=2048"],
        proxy_forwarded_address_header="X-Forwarded-For" if settings.BEHIND_PROXY else None,
        request_buffer_size=256 * 1024,
        websocket_handshake_timeout=30,
        websocket_max_message_size=1024,
        websocket_max_frame_size=1024,
        server_name="negawatt",
    )
    server.run()
    if server.failure:
        raise Refused(server.failure)
