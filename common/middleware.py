import logging
from collections.abc import Callable

from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

logger = logging.getLogger(__name__)


def refusal(request: HttpRequest, status: int, title: str, text: str, *, retry_seconds: int = 0) -> HttpResponse:
    """An answer that needs no database: a page for a browser, and JSON for a program."""
    headers = {"Retry-After": str(retry_seconds)} if retry_seconds else {}
    if request.path.startswith(("/api/", "/openadr3/")) or "text/html" not in request.headers.get("Accept", ""):
        return JsonResponse({"detail": text}, status=status, headers=headers)
    return HttpResponse(
        render_to_string("refusal.html", {"title": title, "text": text}), status=status, headers=headers
    )


def database_is_away(request: HttpRequest) -> HttpResponse:
    text = (
        "The database is busy or out of reach. Try again in a moment. "
        "If you were accepting or posting an offer, sending the same request again books it only once."
    )
    return refusal(request, 503, "Negawatt cannot answer just now", text, retry_seconds=2)


class DatabaseBusyMiddleware:
    """Answer 503 when a lock or a connection could not be had in time."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        return self.get_response(request)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, OperationalError):
            return None
        logger.warning("The database did not serve a request: %s", error)
        return database_is_away(request)
