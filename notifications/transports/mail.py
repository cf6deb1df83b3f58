"""E-mail over SMTP, to people and to pagers' e-mail gateways."""

import base64
import contextlib
import re
import smtplib
import ssl
from email.header import Header
from email.utils import format_datetime, formataddr, parseaddr
from urllib.parse import unquote, urlsplit

from django.utils.html import format_html, linebreaks
from django.utils.safestring import mark_safe

from notifications.transports import (
    TIMEOUT_SECONDS,
    Failure,
    GatewayFailure,
    Message,
    PassingFailure,
    PermanentFailure,
    Sender,
    oauth,
    page_text,
)

PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}
# RFC 5321, section 4.5.3.2. Giving up sooner on the answer to the content would send the mail twice.
COMMAND_SECONDS, CONTENT_SECONDS = 300, 600
# Refusals of a recipient or of the content that are about the sender's account: its login, quota or right to send.
_OF_THE_ACCOUNT = re.compile(
    r"^(421|53[045])\b|\b5\.(1\.(8|90)|2\.25[12]|4\.5|7\.(30|57|60|64|139|23[23]|70[358]|750))\b"
    r"|SubmissionQuotaExceeded|SendAsDenied|relay(ing)? (access )?(denied|not permitted)|unable to relay",
    re.IGNORECASE,
)


def _part(content_type: str, text: str, *headers: str) -> str:
    """In base64, so no line of anyone's text can pass for a header or a boundary."""
    body = base64.encodebytes(text.replace("\r\n", "\n").replace("\n", "\r\n").encode(errors="replace")).decode()
    return "\n".join(
        [f"Content-Type: {content_type}; charset=utf-8", "Content-Transfer-Encoding: base64", *headers, "", body]
    )


def _multipart(kind: str, parts: list[str]) -> str:
    boundary = f"=_{kind}"
    inside = "".join(f"--{boundary}\n{part}\n" for part in parts)
    return f'Content-Type: multipart/{kind}; boundary="{boundary}"\n\n{inside}--{boundary}--\n'


def _html(message: Message) -> str:
    links = ((message.acknowledge_link, "Acknowledge"), (message.link, "Open its page"))
    style = "display:inline-block;margin-right:8px;padding:10px 18px;border-radius:6px;background:#0a6b5e;color:#fff"
    buttons = "".join(format_html('<a href="{}" style="{}">{}</a>', url, style, label) for url, label in links if url)
    page = '<!doctype html><html lang="en"><body style="font:16px/1.5 sans-serif"><h2>{}</h2>{}<p>{}</p></body></html>'
    return format_html(page, message.subject, mark_safe(linebreaks(message.body, autoescape=True)), mark_safe(buttons))


def _with_headers(message: Message, sender: str, subject: str, content: str) -> bytes:
    """Python's EmailMessage takes longer to build one of these than a mail server takes to accept it."""
    if not (message.address.isascii() and message.address.isprintable()):
        raise PermanentFailure("The address has characters that mail cannot carry.")
    name, address = parseaddr(sender)
    subject = " ".join(subject.split())
    # Text that looks like an encoded word must itself be encoded, or a reader would decode it.
    charset = "us-ascii" if subject.isascii() and subject.isprintable() and "=?" not in subject else "utf-8"
    headers = {
        "From": formataddr((name, address)),
        "To": message.address,
        "Subject": Header(subject, charset, header_name="Subject").encode(),
        "Date": format_datetime(message.created_at),
        "Message-ID": f"<{message.id}@{address.rpartition('@')[2]}>",
        "Auto-Submitted": "auto-generated",
        "MIME-Version": "1.0",
    }
    return (
        ("".join(f"{key}: {value}\n" for key, value in headers.items()) + content).replace("\n", "\r\n").encode("ascii")
    )


class Mailer(Sender):
    """One connection for many messages, opened on first use and again after a fault."""

    _smtp: smtplib.SMTP | None = None

    def compose(self, message: Message) -> bytes:
        acknowledge = message.acknowledge_link and f"Acknowledge, with no need to sign in: {message.acknowledge_link}"
        text = "\n\n".join(filter(None, [message.body.rstrip(), acknowledge, message.link])) + "\n"
        content = _multipart("alternative", [_part("text/plain", text), _part("text/html", _html(message))])
        if message.calendar:
            attached = 'Content-Disposition: attachment; filename="commitment.ics"'
            content = _multipart("mixed", [content, _part("text/calendar", message.calendar, attached)])
        return _with_headers(message, self.server.sender, message.subject, content)

    def close(self) -> None:
        if self._smtp:
            with contextlib.suppress(OSError):
                _wait_at_most(self._smtp, TIMEOUT_SECONDS)
                self._smtp.quit()
        self._drop()

    def _drop(self) -> None:
        if self._smtp:
            self._smtp.close()
        self._smtp = None

    def _connect(self) -> smtplib.SMTP:
        url = urlsplit(self.server.url)
        if url.scheme not in PORTS or not url.hostname:
            raise GatewayFailure("No mail server is set. Its address begins with smtp://, smtp+tls:// or smtps://.")
        host = url.hostname
        port = url.port or PORTS[url.scheme]
        if url.scheme == "smtps":
            self._smtp = smtplib.SMTP_SSL(host, port, timeout=COMMAND_SECONDS, context=ssl.create_default_context())
        else:
            self._smtp = smtplib.SMTP(host, port, timeout=COMMAND_SECONDS)
        if url.scheme == "smtp+tls":
            self._smtp.starttls(context=ssl.create_default_context())
        self._smtp.ehlo_or_helo_if_needed()
        login = unquote(url.username or "")
        if self.server.token_url:
            self._sign_in_by_token(self._smtp, login or parseaddr(self.server.sender)[1])
        elif login:
            self._smtp.login(login, self.server.secret or unquote(url.password or ""))
        return self._smtp

    def _sign_in_by_token(self, smtp: smtplib.SMTP, mailbox: str) -> None:
        proof = f"user={mailbox}\x01auth=Bearer {oauth.access_token(self.server)}\x01\x01"
        try:
            # A challenge after the proof is the reason for a refusal, and wants an empty line.
            smtp.auth("XOAUTH2", lambda challenge=None: proof if challenge is None else "")
        except smtplib.SMTPAuthenticationError:
            oauth.forget(self.server)
            raise

    def _begin_mail(self) -> smtplib.SMTP:
        """All up to the sender's address. No recipient has been named, so any fault is the gateway's."""
        sender = parseaddr(self.server.sender)[1]
        if self._smtp:
            # Servers close a connection that has been idle, or has carried its share.
            with contextlib.suppress(OSError):
                _wait_at_most(self._smtp, COMMAND_SECONDS)
                _expect(*self._smtp.mail(sender))
                return self._smtp
            self._drop()
        try:
            smtp = self._connect()
            _expect(*smtp.mail(sender))
        except (OSError, ValueError) as error:
            raise GatewayFailure(_explained(error)) from None
        return smtp

    def send(self, message: Message) -> str:
        content = self.compose(message)
        try:
            smtp = self._begin_mail()
            _expect(*smtp.rcpt(message.address))
            _wait_at_most(smtp, CONTENT_SECONDS)
            return _expect(*smtp.data(content))
        except Failure:
            self._drop()
            raise
        except (OSError, ValueError) as error:
            self._drop()
            raise _failure(error) from None


class PagerMailer(Mailer):
    def compose(self, message: Message) -> bytes:
        text = page_text(message, self.server.most_characters)
        # Gateways show the subject as part of the page, and many cannot decode base64.
        return _with_headers(message, self.server.sender, "", f"Content-Type: text/plain; charset=us-ascii\n\n{text}\n")


def _answer(code: int, text: bytes | str) -> str:
    return f"{code} {text.decode(errors='replace') if isinstance(text, bytes) else text}"


def _expect(code: int, text: bytes) -> str:
    if code not in (250, 251):
        raise smtplib.SMTPResponseException(code, text)
    return _answer(code, text)


def _wait_at_most(smtp: smtplib.SMTP, seconds: float) -> None:
    if smtp.sock:
        smtp.sock.settimeout(seconds)


def _explained(error: Exception) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return _answer(error.smtp_code, error.smtp_error)
    is_refusal = isinstance(error, smtplib.SMTPNotSupportedError | ValueError)
    return str(error) if is_refusal else f"The mail server did not answer: {error}"


def _failure(error: Exception) -> Failure:
    text = _explained(error)
    if _OF_THE_ACCOUNT.search(text):
        return GatewayFailure(text)
    return PermanentFailure(text) if text.startswith("5") or isinstance(error, ValueError) else PassingFailure(text)
