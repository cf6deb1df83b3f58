"""What stands before every route: the content security policy, the limit on rate, the charset, and the origin."""

import codecs
import hashlib
import json
import time
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

from channels.security.websocket import WebsocketDenier
from django.conf import settings
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse
from django.http.request import split_domain_port, validate_host
from django.urls import reverse
from django.utils.http import parse_header_parameters

from accounts import bearer
from common.connections import valkey
from common.middleware import database_is_away, refusal
from exchange.openadr import credentials

# Plotly and the API reference set styles from their scripts, so only those may be inline.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
RESETS_PER_MINUTE = 20
_PROBES = ("/healthz", "/readyz", "/metrics")


class ContentPolicyMiddleware:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        if not (settings.DEBUG and response.status_code >= 400):  # Django's own error pages have inline scripts.
            response.headers.setdefault("Content-Security-Policy", POLICY)
        return response


class ProbeHostMiddleware:
    """A probe names a process by its own address. These routes build no link, so any Host will do."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.path_info in _PROBES:
            request.META["HTTP_HOST"] = "localhost"
        return self.get_response(request)


def _verified_caller(request: HttpRequest) -> str | None:
    if request.path.startswith("/openadr3/"):
        secret = bearer.secret_of(request)
        ven_token = credentials.token_of(secret) if secret else None
        return f"client {ven_token.client_id}" if ven_token else None
    if request.path.startswith("/api/") and (token := bearer.token_of(request)):
        return f"token {token.pk}"
    return f"user {request.user.pk}" if request.user.is_authenticated else None


class RateLimitMiddleware:
    """Counts the requests of each token or user in Valkey, once they are verified, and all others by address.

    While Valkey is down nothing is refused.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        address = request.META.get("REMOTE_ADDR", "")
        most = settings.REQUESTS_PER_MINUTE
        if (
            request.method == "POST"
            and request.path.startswith("/accounts/")
            and request.path == reverse("password_reset")
        ):
            caller = f"reset {address}"
            most = RESETS_PER_MINUTE  # Each one sends a mail.
        else:
            try:
                caller = _verified_caller(request) or address
            except OperationalError:
                return database_is_away(request)
        minute, second = divmod(int(time.time()), 60)
        name = f"rate:{minute}:{hashlib.sha256(caller.encode(errors='replace')).hexdigest()[:32]}"
        if (valkey.count(name, 60) or 0) > most:
            text = f"That is more than {most:,} requests in a minute, which is the limit. Wait {60 - second} seconds."
            return refusal(request, 429, "Too many requests", text, retry_seconds=60 - second)
        return self.get_response(request)


class KnownCharset:
    """Django decodes a request with any codec that it names, even `hex`, and fails before a middleware could refuse."""

    def __init__(self, application: Any) -> None:
        self.application = application

    async def __call__(self, scope: Any, receive: Any, send: Any) -> Any:
        given = b",".join(value for name, value in scope["headers"] if name == b"content-type")
        if _can_decode(given.decode("latin-1")):
            return await self.application(scope, receive, send)
        body = json.dumps({"detail": "The Content-Type names a charset that cannot be read. Use UTF-8."}).encode()
        await send({"type": "http.response.start", "status": 400, "headers": [(b"content-type", b"application/json")]})
        return await send({"type": "http.response.body", "body": body})


def _can_decode(content_type: str) -> bool:
    try:
        charset = parse_header_parameters(content_type)[1].get("charset") or "utf-8"
        return codecs.lookup(charset).name in ("utf-8", "ascii", "iso8859-1", "cp1252")
    except (ValueError, LookupError):
        return False


class SameOrigin:
    """A websocket carries the user's cookie whichever page opens it, so only Negawatt's own pages may."""

    def __init__(self, application: Any) -> None:
        self.application = application

    async def __call__(self, scope: Any, receive: Any, send: Any) -> Any:
        headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
        origin = headers.get(b"origin")
        host = headers.get(b"host", "")
        public = urlsplit(settings.PUBLIC_URL)
        is_own = origin == f"{public.scheme}://{public.netloc}" or (
            origin == f"{public.scheme}://{host}" and validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
        )
        return await (self.application if is_own else WebsocketDenier.as_asgi())(scope, receive, send)
