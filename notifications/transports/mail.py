"""E-mail over SMTP, to people and to pagers' e-mail gateways."""

import base64
import contextlib
import smtplib
import ssl
from email.header import Header
from email.utils import format_datetime, formataddr, parseaddr
from urllib.parse import unquote, urlsplit

from django.utils.html import format_html, linebreaks
from django.utils.safestring import mark_safe

from notifications.transports import TIMEOUT_SECONDS, Message, PassingFailure, PermanentFailure, Sender, page_text

PORTS = {"smtp": 25, "smtp+tls": 587, "smtps": 465}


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
                self._smtp.quit()
        self._drop()

    def _drop(self) -> None:
        if self._smtp:
            self._smtp.close()
        self._smtp = None

    def _connect(self) -> smtplib.SMTP:
        url = urlsplit(self.server.url)
        if url.scheme not in PORTS or not url.hostname:
            raise PermanentFailure("No mail server is set. Its address begins with smtp://, smtp+tls:// or smtps://.")
        host = url.hostname
        port = url.port or PORTS[url.scheme]
        if url.scheme == "smtps":
            self._smtp = smtplib.SMTP_SSL(host, port, timeout=TIMEOUT_SECONDS, context=ssl.create_default_context())
        else:
            self._smtp = smtplib.SMTP(host, port, timeout=TIMEOUT_SECONDS)
        if url.scheme == "smtp+tls":
            self._smtp.starttls(context=ssl.create_default_context())
        if url.username:
            self._smtp.login(unquote(url.username), self.server.secret or unquote(url.password or ""))
        return self._smtp

    def send(self, message: Message) -> str:
        try:
            content = self.compose(message)
            smtp = self._smtp or self._connect()
            smtp.ehlo_or_helo_if_needed()
            _expect(*smtp.mail(parseaddr(self.server.sender)[1]))
            _expect(*smtp.rcpt(message.address))
            return _expect(*smtp.data(content))
        except smtplib.SMTPResponseException as refusal:
            self._drop()
            failure = PermanentFailure if 500 <= refusal.smtp_code < 600 else PassingFailure
            raise failure(_answer(refusal.smtp_code, refusal.smtp_error)) from None
        except (smtplib.SMTPNotSupportedError, ValueError) as error:
            self._drop()
            raise PermanentFailure(str(error)) from None
        except OSError as error:
            self._drop()
            raise PassingFailure(f"The mail server did not answer: {error}") from None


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
