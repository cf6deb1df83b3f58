"""Ways of reaching someone. Each sends one message and returns the gateway's answer, or raises a `Failure`."""

import unicodedata
from dataclasses import dataclass
from datetime import datetime
from typing import Self

TIMEOUT_SECONDS = 15


class Failure(Exception):
    pass


class PassingFailure(Failure):
    """Trying again later may work."""


class GatewayFailure(PassingFailure):
    """The fault is the server's, or that of the utility's account there. Any other message would meet it too."""


class PermanentFailure(Failure):
    """Trying again would get the same answer."""


@dataclass(frozen=True)
class Message:
    id: str
    address: str
    kind: str
    created_at: datetime
    subject: str
    body: str
    page: str
    link: str = ""
    acknowledge_link: str = ""
    calendar: str = ""
    signing_secret: str = ""


@dataclass(frozen=True)
class Server:
    url: str = ""
    sender: str = ""
    secret: str = ""
    most_characters: int = 240
    token_url: str = ""
    client_id: str = ""
    scope: str = ""
    is_transient_client: bool = False
    is_voice: bool = False
    # The utility's, for phone numbers.
    country: str = "US"


class Sender:
    """Serves one lane's messages in turn, so it may keep a connection between them."""

    def __init__(self, server: Server) -> None:
        self.server = server

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        pass

    def send(self, message: Message) -> str:
        raise NotImplementedError


_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "×": "x", "’": "'", "‘": "'", "“": '"', "”": '"', "ß": "ss", "ø": "o"}
)


def page_text(message: Message, most_characters: int) -> str:
    """One line of printable ASCII that fits the pager. What to do comes first, and the link only if it fits whole."""
    bare = "".join(
        each
        for each in unicodedata.normalize("NFKD", message.page.translate(_SIGNS))
        if not unicodedata.combining(each)
    )
    text = "".join(each if " " <= each <= "~" else "?" for each in " ".join(bare.split()))
    link = f" Ack: {message.acknowledge_link}" if message.acknowledge_link else f" {message.link}".rstrip()
    if len(text + link) <= most_characters:
        return text + link
    return text if len(text) <= most_characters else text[: most_characters - 3] + "..."
