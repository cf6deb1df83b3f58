"""Pagers by the Wireless Communication Transfer Protocol: a wctp-SubmitRequest, answered by a wctp-Confirmation."""

from datetime import UTC
from xml.etree import ElementTree

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from notifications.transports import Message, PassingFailure, PermanentFailure, Sender, page_text
from notifications.transports.web import post

_PROLOGUE = '<?xml version="1.0"?>\n<!DOCTYPE wctp-Operation SYSTEM "http://dtd.wctp.org/wctp-dtd-v1r1.dtd">\n'


class Pager(Sender):
    def _request(self, message: Message) -> bytes:
        add = ElementTree.SubElement
        server = self.server
        operation = ElementTree.Element("wctp-Operation", wctpVersion="wctp-dtd-v1r1")
        request = add(operation, "wctp-SubmitRequest")
        header = add(
            request, "wctp-SubmitHeader", submitTimestamp=f"{message.created_at.astimezone(UTC):%Y-%m-%dT%H:%M:%S}"
        )
        add(
            header,
            "wctp-Originator",
            {"senderID": server.sender} | ({"securityCode": server.secret} if server.secret else {}),
        )
        add(header, "wctp-MessageControl", messageID=message.id.replace("-", ""), allowResponse="false")
        add(header, "wctp-Recipient", recipientID=message.address)
        add(add(request, "wctp-Payload"), "wctp-Alphanumeric").text = page_text(message, server.most_characters)
        return (_PROLOGUE + ElementTree.tostring(operation, encoding="unicode")).encode()

    def send(self, message: Message) -> str:
        answer = post(self.server.url, self._request(message), {"Content-Type": "text/xml"}, guarded=False)
        try:
            document = fromstring(answer.body)
        except (ElementTree.ParseError, DefusedXmlException, ValueError, LookupError):
            raise PassingFailure("The gateway's answer is not XML.") from None
        if (success := document.find(".//wctp-Success")) is not None:
            return f"{success.get('successCode')} {success.get('successText', '')}".strip()
        if (failure := document.find(".//wctp-Failure")) is None:
            raise PassingFailure("The gateway's answer is not a WCTP confirmation.")
        code = failure.get("errorCode", "")
        text = f"{code} {failure.get('errorText', '')} {(failure.text or '').strip()}".strip()
        # The 300s fault the request, and the 400s its sender or recipient. The rest are the network's own trouble.
        raise PermanentFailure(text) if code.startswith(("3", "4")) else PassingFailure(text)
