"""The answers to requests that go wrong before, or outside, any page."""

import sys

from django.core.exceptions import DisallowedHost, RequestDataTooBig, TooManyFieldsSent
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views import defaults

from common.middleware import database_is_away, refusal


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if isinstance(exception, DisallowedHost):
        text = "This server does not answer to that name. Whoever runs it can add it to NEGAWATT_ALLOWED_HOSTS."
    elif isinstance(exception, RequestDataTooBig | TooManyFieldsSent):
        text = "The request holds more than Negawatt takes at once. Send it in parts."
    else:
        text = "The request is malformed."
    return refusal(request, 400, "This request cannot be read", text)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "There is no such route. /api/v1/openapi.json lists them."}, status=404)
    return render(request, "404.html", {"title": "Not found"}, status=404)


def server_error(request: HttpRequest) -> HttpResponse:
    # Reading the session, in a middleware, is beyond the reach of `DatabaseBusyMiddleware`.
    if isinstance(sys.exception(), OperationalError):
        return database_is_away(request)
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": "The fault is Negawatt's, and it has been logged."}, status=500)
    return defaults.server_error(request)
