"""Who is calling the API, and whether their role may."""

from typing import Any

from django.http import HttpRequest
from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, permissions
from rest_framework.request import Request

from accounts.models import Token, User
from accounts.operations import people


def secret_of(request: HttpRequest) -> str | None:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else None


def token_of(request: HttpRequest) -> Token | None:
    """The limit on rate and the API both ask, so it is looked up once."""
    if not hasattr(request, "api_token"):
        secret = secret_of(request)
        vars(request)["api_token"] = people.token_of(secret) if secret else None
    token: Token | None = getattr(request, "api_token", None)
    return token


class BearerAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        if secret_of(request) is None:
            return None
        if not (token := token_of(request)):
            raise exceptions.AuthenticationFailed("This token is unknown, or has expired or been revoked.")
        timezone.activate(token.user.utility.zone)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class HasStatedRole(permissions.BasePermission):
    """A route that states no roles is closed to all."""

    message = "Your role does not allow this."

    def has_permission(self, request: Request, view: Any) -> bool:
        handler = getattr(view, (request.method or "").lower(), None)
        if not isinstance(request.user, User):
            return False
        if getattr(request.auth, "is_read_only", False) and request.method not in permissions.SAFE_METHODS:
            raise exceptions.PermissionDenied("This token is read-only.")
        if handler is None:
            return True  # To be answered "method not allowed".
        reading = view.readers if request.method in ("GET", "HEAD") else ()
        return request.user.role in getattr(handler, "roles", reading)
