"""Log lines, as text or as JSON, with no secret in them."""

import json
import logging
import os
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime

import psycopg
import redis
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse

requests = logging.getLogger("negawatt.requests")
# Each keeps its first group, and hides the rest.
_SECRETS = [
    re.compile(r"(://[^/\s:@]*:)[^/\s]*(?=@)"),
    re.compile(r"(?i)(\b(?:bearer|basic) )[\w.~+/=-]{8,}"),
    re.compile(r"(\bnw[a-z]?_)[\w-]{20,}"),
    re.compile(r"(/accounts/(?:set-up|join|reset)/|/calendar/|/a/)[\w/-]{10,}"),
    re.compile(r"(?i)(\b\w*(?:password|secret|token|code|state)=)[^&\s'\"]+"),
    # PostgreSQL quotes the row that broke a constraint.
    re.compile(r"(Failing row contains ).*"),
]
_SECRET_SETTINGS = (
    "NEGAWATT_SECRET_KEY",
    "NEGAWATT_ENCRYPTION_KEYS",
    "NEGAWATT_METRICS_TOKEN",
    "NEGAWATT_OIDC_CLIENT_SECRET",
)


def redacted(text: str) -> str:
    for value in filter(None, map(os.environ.get, _SECRET_SETTINGS)):
        text = text.replace(value, "[hidden]")
    for pattern in _SECRETS:
        text = pattern.sub(r"\1[hidden]", text)
    return text


class Outages(logging.Filter):
    """While PostgreSQL or Valkey is down, every sweep fails alike. One line for each says enough."""

    def filter(self, record: logging.LogRecord) -> bool:
        error = record.exc_info[1] if record.exc_info else None
        if isinstance(error, OperationalError | psycopg.OperationalError | redis.ConnectionError):
            record.msg = "A server did not serve: %s"
            record.args = (str(error).strip(),)
            record.exc_info = None
        return True


class Text(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("{asctime} {levelname} {name}: {message}", style="{")

    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


class Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redacted(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = redacted(self.formatException(record.exc_info))
        return json.dumps(line)


class RequestLogMiddleware:
    """It names the route and its ids, never the path, which can hold the secret of a link."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        began = time.perf_counter()
        response = self.get_response(request)
        if requests.isEnabledFor(logging.INFO):
            match = request.resolver_match
            user = vars(request).get("user")
            fields = {
                "method": request.method,
                "route": match and match.url_name,
                "id": match and match.kwargs.get("pk"),
                "status": response.status_code,
                "ms": round(1000 * (time.perf_counter() - began), 1),
                # Only if the request has looked them up already.
                "user": getattr(getattr(user, "_wrapped", user), "pk", None),
                "address": request.META.get("REMOTE_ADDR"),
            }
            requests.info("%s %s %s", request.method, fields["route"], response.status_code, extra={"fields": fields})
        return response
