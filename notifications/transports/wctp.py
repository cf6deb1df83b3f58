"""Pagers by the Wireless Communication Transfer Protocol, as an enterprise host or as a transient client."""

from datetime import UTC
from xml.etree import ElementTree

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from notifications.transports import GatewayFailure, Message, PassingFailure, PermanentFailure, Sender, page_text
from notifications.transports.web import post

_PROLOGUE = '<?xml version="1.0"?>\n<!DOCTYPE wctp-Operation SYSTEM "http://dtd.wctp.org/wctp-dtd-v1r1.dtd">\n'
# The 300s fault the form of the request, 401 its sender and 402 the security code.
_OF_THE_GATEWAY = ("3", "401", "402")
# The other 400s fault the recipient or the message, and the 500s are permanent. The 600s are temporary.
_PERMANENT = ("4", "5")
_add = ElementTree.SubElement


class Pager(Sender):
    def _request(self, message: Message) -> bytes:
        server = self.server
        operation = ElementTree.Element("wctp-Operation", wctpVersion="wctp-dtd-v1r1")
        submitted_at = f"{message.created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%S}"
        if server.is_transient_client:
            request = _add(operation, "wctp-SubmitClientMessage")
            header = _add(request, "wctp-SubmitClientHeader", submitTimestamp=submitted_at)
            # A transient client has no security code, so carriers that want one take it here.
            _add(header, "wctp-ClientOriginator", self._sender(secret_name="miscInfo"))
            _add(header, "wctp-ClientMessageControl", allowResponse="false")
        else:
            request = _add(operation, "wctp-SubmitRequest")
            header = _add(request, "wctp-SubmitHeader", submitTimestamp=submitted_at)
            _add(header, "wctp-Originator", self._sender(secret_name="securityCode"))
            _add(header, "wctp-MessageControl", messageID=message.id.replace("-", ""), allowResponse="false")
        _add(header, "wctp-Recipient", recipientID=message.address)
        _add(_add(request, "wctp-Payload"), "wctp-Alphanumeric").text = page_text(message, server.most_characters)
        return (_PROLOGUE + ElementTree.tostring(operation, encoding="unicode")).encode()

    def _sender(self, secret_name: str) -> dict[str, str]:
        return {"senderID": self.server.sender} | ({secret_name: self.server.secret} if self.server.secret else {})

    def send(self, message: Message) -> str:
        try:
            answer = post(self.server.url, self._request(message), {"Content-Type": "text/xml"}, guarded=False)
            document = fromstring(answer.body)
        except (PassingFailure, PermanentFailure) as error:
            # WCTP speaks of a recipient only inside its own answer.
            raise GatewayFailure(str(error)) from None
        except (ElementTree.ParseError, DefusedXmlException, ValueError, LookupError):
            raise GatewayFailure("The gateway's answer is not XML.") from None
        for success in (*document.iter("wctp-Success"), *document.iter("wctp-ClientSuccess")):
            parts = [success.get(name) for name in ("successCode", "successText", "trackingNumber")]
            return " ".join(filter(None, parts))
        if (failure := document.find(".//wctp-Failure")) is None:
            raise GatewayFailure("The gateway's answer is not a WCTP confirmation.")
        code = failure.get("errorCode", "")
        text = f"{code} {failure.get('errorText', '')} {(failure.text or '').strip()}".strip()
        if code.startswith(_OF_THE_GATEWAY):
            raise GatewayFailure(text)
        raise PermanentFailure(text) if code.startswith(_PERMANENT) else PassingFailure(text)
