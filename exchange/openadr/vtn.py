"""The protocol's routes. They take OpenADR tokens alone: neither a session nor a token of the REST API opens them."""

import base64
from collections.abc import Callable
from functools import wraps
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote_plus

from django.core.exceptions import BadRequest, RequestDataTooBig, SuspiciousOperation
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from accounts import bearer
from common.errors import Conflict, Refused
from exchange.openadr import credentials, events, filters, writing
from exchange.openadr.models import OpenAdrClient, OpenAdrObject, OpenAdrToken
from exchange.openadr.wire import ONLY_3_1, Problem

Kind = OpenAdrObject.Kind
View = Callable[..., HttpResponse]
_DERIVED = (Kind.PROGRAM, Kind.EVENT)
_WRITE_SCOPES: dict[str, str] = {
    Kind.PROGRAM: "write_programs",
    Kind.EVENT: "write_events",
    Kind.REPORT: "write_reports",
    Kind.SUBSCRIPTION: "write_subscriptions",
    Kind.VEN: "write_vens",
    Kind.RESOURCE: "write_vens",
}


def _problem(status: int, detail: str, **headers: str) -> HttpResponse:
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return JsonResponse(
        body, status=status, headers=headers | ({"WWW-Authenticate": "Bearer"} if status == 401 else {})
    )


def _route(*methods: str, public: bool = False) -> Callable[[View], View]:
    """Unless it is public, the view is given the caller's token. Every refusal is answered as a problem."""

    def decorate(view: View) -> View:
        @wraps(view)
        def answer(request: HttpRequest, **arguments: Any) -> HttpResponse:
            try:
                token = [] if public else [_token(request)]
                if request.method not in methods:
                    return _problem(405, f"This route takes {', '.join(methods)}.", Allow=", ".join(methods))
                return view(request, *token, **arguments)
            except Problem as problem:
                return _problem(problem.status, str(problem))
            except Refused as refusal:
                return _problem(409 if isinstance(refusal, Conflict) else 400, str(refusal))
            except RequestDataTooBig:
                return _problem(400, "The body is too large. Send it in several parts.")
            except (SuspiciousOperation, BadRequest):
                return _problem(400, "The request has too many parameters, or is not in UTF-8.")
            except OperationalError:
                return _problem(503, "The database is busy or out of reach. Try again.", **{"Retry-After": "2"})

        return csrf_exempt(never_cache(answer))

    return decorate


def _token(request: HttpRequest) -> OpenAdrToken:
    if (secret := bearer.secret_of(request)) and (token := credentials.token_of(secret)):
        return token
    raise Problem(401, "Send a bearer token from auth/token that has not expired or been revoked.")


def _admit(request: HttpRequest, token: OpenAdrToken, kind: str) -> OpenAdrClient:
    reading = "read_targets" if kind in _DERIVED else "read_ven_objects"
    scope = reading if request.method == "GET" else _WRITE_SCOPES[kind]
    if scope not in token.scopes:
        more = "" if scope in credentials.SCOPES else " Only the utility makes and changes programs and events."
        raise Problem(403, f"This token lacks the scope {scope}.{more}")
    if kind in _DERIVED:
        events.refresh(token.client.site)
    return token.client


@_route("GET", "POST")
def collection(request: HttpRequest, token: OpenAdrToken, kind: str) -> HttpResponse:
    client = _admit(request, token, kind)
    if request.method == "POST":
        return JsonResponse(writing.save(client, kind, None, request.body).as_json(), status=201)
    rows = filters.page(OpenAdrObject.seen_by(client, kind), kind, request.GET)
    return JsonResponse([row.as_json() for row in rows], safe=False)


@_route("GET", "PUT", "DELETE")
def member(request: HttpRequest, token: OpenAdrToken, kind: str, key: str) -> HttpResponse:
    client = _admit(request, token, kind)
    if request.method == "PUT":
        return JsonResponse(writing.save(client, kind, key, request.body).as_json())
    return JsonResponse((writing.find if request.method == "GET" else writing.delete)(client, kind, key).as_json())


@_route("GET")
def notifiers(request: HttpRequest, token: OpenAdrToken) -> HttpResponse:
    # The protocol asks for read_all, which no VEN has, although it is VENs that need the answer.
    return JsonResponse({"WEBHOOK": True})


@_route("GET", "POST", "PUT", "DELETE")
def unknown(request: HttpRequest, token: OpenAdrToken, rest: str) -> HttpResponse:
    is_mqtt = rest.startswith("notifiers/mqtt/")
    return _problem(404, "MQTT is not served. Subscribe with a webhook." if is_mqtt else "There is no such route.")


@_route("GET", "POST", "PUT", "DELETE", public=True)
def other_version(request: HttpRequest, rest: str) -> HttpResponse:
    return _problem(404, f"{ONLY_3_1} Its address here is {credentials.base_url()}")


@_route("GET", public=True)
def auth_server(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"tokenURL": f"{credentials.base_url()}/auth/token"})


@_route("POST", public=True)
def auth_token(request: HttpRequest) -> HttpResponse:
    """RFC 6749, section 4.4. Its errors have a form of their own."""
    if request.content_type != "application/x-www-form-urlencoded":
        return _auth_error("invalid_request", "Send the parameters as application/x-www-form-urlencoded.")
    form = request.POST
    client_id, secret = _basic(request) or (form.get("client_id", ""), form.get("client_secret", ""))
    if not (form.get("grant_type") and client_id and secret) or any(len(values) > 1 for _, values in form.lists()):
        return _auth_error("invalid_request", "Send grant_type, client_id and client_secret, once each.")
    if form["grant_type"] != "client_credentials":
        return _auth_error("unsupported_grant_type", "The only grant is client_credentials.")
    if not (client := credentials.client_of(client_id, secret)):
        return _auth_error("invalid_client", "These credentials are unknown or have been revoked.")
    asked = form.get("scope", "").split() or credentials.SCOPES
    if not (scopes := [scope for scope in credentials.SCOPES if scope in asked]):
        return _auth_error("invalid_scope", f"The scopes on offer are {' '.join(credentials.SCOPES)}.")
    token = credentials.issue_token(client, scopes)
    seconds = int(credentials.TOKEN_LIFE.total_seconds())
    return JsonResponse(
        {"access_token": token, "token_type": "Bearer", "expires_in": seconds, "scope": " ".join(scopes)}
    )


def _basic(request: HttpRequest) -> tuple[str, str] | None:
    scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
    try:
        client_id, _, secret = base64.b64decode(encoded).decode().partition(":")
    except ValueError:
        return None
    return (unquote_plus(client_id), unquote_plus(secret)) if scheme.lower() == "basic" else None


def _auth_error(error: str, description: str) -> HttpResponse:
    body = {"error": error, "error_description": description}
    if error == "invalid_client":
        return JsonResponse(body, status=401, headers={"WWW-Authenticate": 'Basic realm="OpenADR"'})
    return JsonResponse(body, status=400)
