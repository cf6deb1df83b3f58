"""Who is calling the API, and whether their role may."""

from typing import Any

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, permissions
from rest_framework.request import Request

from accounts.models import User
from accounts.operations import people


class BearerAuthentication(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        user = people.user_of_token(secret.strip())
        if user is None:
            raise exceptions.AuthenticationFailed("This token is unknown or has been revoked.")
        timezone.activate(user.utility.zone)
        return user, None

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
        if handler is None:
            return True  # To be answered "method not allowed".
        reading = view.readers if request.method in ("GET", "HEAD") else ()
        return request.user.role in getattr(handler, "roles", reading)
