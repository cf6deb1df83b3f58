"""Webhooks, signed as the Standard Webhooks specification has it."""

import base64
import hashlib
import hmac
import json
import secrets
import time
from collections.abc import Mapping

from common.connections import outbound
from common.errors import Refused
from notifications import transports
from notifications.transports import Message, PassingFailure, PermanentFailure, Sender


def post(url: str, body: bytes, headers: Mapping[str, str], *, guarded: bool) -> outbound.Answer:
    try:
        answer = outbound.request("POST", url, body, headers, guarded=guarded, seconds=transports.TIMEOUT_SECONDS)
    except Refused as refusal:
        raise PermanentFailure(str(refusal)) from None
    except OSError as error:
        raise PassingFailure(f"The server did not answer: {error}") from None
    if 200 <= answer.status < 300:
        return answer
    is_passing = answer.status >= 500 or answer.status in (408, 425, 429)
    raise (PassingFailure if is_passing else PermanentFailure)(f"HTTP {answer.status}")


def new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


class Webhook(Sender):
    def send(self, message: Message) -> str:
        if not message.signing_secret:
            raise PermanentFailure("This webhook has been removed.")
        data = {
            "subject": message.subject,
            "text": message.body,
            "url": message.link,
            "acknowledge_url": message.acknowledge_link,
        }
        body = json.dumps({"type": message.kind, "timestamp": message.created_at.isoformat(), "data": data}).encode()
        sent_at = str(int(time.time()))
        key = base64.b64decode(message.signing_secret.removeprefix("whsec_"))
        signature = base64.b64encode(
            hmac.digest(key, f"{message.id}.{sent_at}.".encode() + body, hashlib.sha256)
        ).decode()
        headers = {"webhook-id": message.id, "webhook-timestamp": sent_at, "webhook-signature": f"v1,{signature}"}
        return (
            f"HTTP {post(message.address, body, headers | {'Content-Type': 'application/json'}, guarded=True).status}"
        )
