"""Gateways on loopback. Each takes its next behaviour from `answers`, and works when that is empty."""

import asyncio
import base64
import socketserver
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler

from aiosmtpd.smtp import AuthResult

STALL, HANG_UP = "stall", "hang up"
LONGEST_STALL_SECONDS = 30
WCTP_SUCCESS = (
    '<wctp-Operation><wctp-Confirmation><wctp-Success successCode="200" successText="Accepted"/>'
    "</wctp-Confirmation></wctp-Operation>"
)


class Mailbox:
    """An aiosmtpd handler. An answer that is a `threading.Event` is waited for."""

    def __init__(self):
        self.mails, self.recipients, self.answers = [], [], []
        # Its answer to every sender; the token that it takes, and the proofs that it has been shown.
        self.refusal, self.token, self.proofs = "", "", []

    async def auth_XOAUTH2(self, server, arguments):
        self.proofs.append(base64.b64decode(arguments[1]).decode())
        return AuthResult(success=self.token in self.proofs[-1], handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        envelope.mail_from = None if self.refusal else address
        return self.refusal or "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients += envelope.rcpt_tos
        answer = self.answers.pop(0) if self.answers else "250 OK"
        if answer == STALL:
            await asyncio.sleep(LONGEST_STALL_SECONDS)
        if isinstance(answer, threading.Event):
            await asyncio.to_thread(answer.wait, LONGEST_STALL_SECONDS)
            return "250 At last"
        if answer == HANG_UP:
            server.transport.abort()
        return answer


class Snpp(socketserver.StreamRequestHandler):
    """Keeps every command line. An answer is its reply to SEND."""

    def handle(self):
        self.wfile.write(b"220 Ready\r\n")
        for line in self.rfile:
            self.server.received.append(command := line.decode("ascii").removesuffix("\r\n"))
            if command == "QUIT" or not (answer := self.server.answer("250 Sent") if command == "SEND" else "250 OK"):
                return
            self.wfile.write(f"{answer}\r\n".encode())


class Http(BaseHTTPRequestHandler):
    """Keeps every request. An answer is a status and a body."""

    def do_POST(self):
        self.body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.received.append(self)
        if answer := self.server.answer((200, WCTP_SUCCESS)):
            self.send_response(answer[0])
            self.send_header("Content-Length", str(len(answer[1])))
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(answer[1].encode())

    def log_message(self, *_):
        pass


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)
        self.port, self.received, self.answers, self.released = self.server_address[1], [], [], threading.Event()

    def answer(self, usual):
        """None to hang up."""
        answer = self.answers.pop(0) if self.answers else usual
        if answer == STALL:
            self.released.wait(LONGEST_STALL_SECONDS)
        return None if answer in (STALL, HANG_UP) else answer

    @property
    def pages(self):
        return [line.removeprefix("MESS ") for line in self.received if line.startswith("MESS ")]


@contextmanager
def serving(handler):
    with Server(handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.released.set()
            server.shutdown()
