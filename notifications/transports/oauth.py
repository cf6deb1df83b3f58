"""Access tokens by the client credentials grant of OAuth 2.0 (RFC 6749, section 4.4), for signing in to mail."""

import json
import time
from urllib.parse import urlencode

from common.connections import outbound
from common.errors import Refused
from notifications.transports import TIMEOUT_SECONDS, GatewayFailure, Server

MICROSOFT_SCOPE = "https://outlook.office365.com/.default"
_MARGIN_SECONDS = 120
# Each with the time until which it is used.
_tokens: dict[Server, tuple[str, float]] = {}


def forget(server: Server) -> None:
    _tokens.pop(server, None)


def access_token(server: Server) -> str:
    token, good_until = _tokens.get(server, ("", 0))
    if time.monotonic() >= good_until:
        token, seconds = _ask(server)
        _tokens[server] = token, time.monotonic() + seconds - _MARGIN_SECONDS
    return token


def _ask(server: Server) -> tuple[str, float]:
    client = {"client_id": server.client_id, "client_secret": server.secret}
    form = urlencode({"grant_type": "client_credentials", "scope": server.scope or MICROSOFT_SCOPE, **client})
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    try:
        answer = outbound.request(
            "POST", server.token_url, form.encode(), headers, guarded=False, seconds=TIMEOUT_SECONDS
        )
    except (OSError, Refused) as error:
        raise GatewayFailure(f"The token address did not answer: {error}") from None
    try:
        body = dict(json.loads(answer.body))
        if answer.status == 200:
            return str(body["access_token"]), float(body.get("expires_in", 0))
        why = body.get("error_description") or body["error"]
    except (ValueError, TypeError, KeyError):
        why = "its answer is not one of OAuth"
    raise GatewayFailure(f"The token address gave no token (HTTP {answer.status}): {why}")
