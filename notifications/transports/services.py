"""SMS, voice and chat through Apprise. The gateway's URL has {address} where the contact's number or name goes."""

import re
from typing import Any
from urllib.parse import quote

from common.errors import Refused
from notifications import phones
from notifications.transports import Message, PassingFailure, PermanentFailure, Sender, page_text

PLACEHOLDER = "{address}"
SAMPLE_NUMBER = "15555550100"
_TWILIO_CALL = re.compile(r"twilio://.*[?&]method=c", re.IGNORECASE)


def service_for(url: str, address: str) -> Any:
    """None if Apprise does not know the URL."""
    import apprise  # Slow to load, and most installations never need it.

    return apprise.Apprise.instantiate(url.replace(PLACEHOLDER, quote(address, safe="")))


def _kinds_of_target(url: str) -> list[str]:
    """Apprise's names for what the service can be addressed to, such as `target_phone`."""
    service = service_for(url, SAMPLE_NUMBER)
    tokens = service.template_tokens if service else {}
    return [name for name, token in tokens.items() if token.get("map_to") == "targets" or name == "to_phone"]


def address_for(url: str, written: str, country: str) -> str:
    """Apprise takes any digits as an international number, and with none that it can read it uses the sender's own."""
    kinds = _kinds_of_target(url)
    takes_phones = any("phone" in kind for kind in kinds)
    # Elsewhere, bare digits are the id of a chat.
    if (takes_phones or not written.isdecimal()) and (number := phones.normalized(written, country)):
        return number
    takes_names = any("phone" not in kind and kind != "short_code" for kind in kinds)
    if takes_phones and not (takes_names and re.match(r"[#@A-Za-z]", written)):
        raise phones.not_a_number(written, country)
    return written


def spoken_text(message: Message) -> str:
    """With no link. The opening words also keep a service from taking the text for its own markup."""
    text = re.sub(r"\s*https?://\S+", "", " ".join(message.page.split()))
    text = re.sub(r"(\d\d:\d\d)[-–](?=\d)", r"\1 to ", text)
    return "This is a message from your utility. " + re.sub(r"\bkW\b", "kilowatts", text)


class Service(Sender):
    def send(self, message: Message) -> str:
        server = self.server
        try:
            address = address_for(server.url, message.address, server.country)
        except Refused as refusal:
            raise PermanentFailure(str(refusal)) from None
        if not (service := service_for(server.url, address)):
            raise PermanentFailure("Apprise does not accept the gateway's URL with this address.")
        is_voice = server.is_voice or _TWILIO_CALL.match(server.url)
        # Apprise says only whether it worked, so every failure is worth another try.
        if not service.notify(body=spoken_text(message) if is_voice else page_text(message, server.most_characters)):
            raise PassingFailure(f"The service ({service.service_name}) did not take the message for {address}.")
        return f"Accepted by {service.service_name} for {address}"
