"""Signing in through an OpenID Connect provider. It opens logins that exist, and never makes one."""

import logging
from collections.abc import Mapping
from typing import Any

from django.conf import settings
from django.db import IntegrityError, transaction
from django.http import HttpRequest, HttpResponse
from django.urls import reverse

from accounts import audit
from accounts.models import Identity, User
from common.errors import Conflict, Refused

logger = logging.getLogger(__name__)
Claims = Mapping[str, Any]


def is_offered() -> bool:
    return bool(settings.OIDC_ISSUER)


def _provider() -> Any:
    from authlib.integrations.django_client import OAuth  # Slow to load, and most installations never need it.

    return OAuth().register(
        "provider",
        client_id=settings.OIDC_CLIENT_ID,
        client_secret=settings.OIDC_CLIENT_SECRET,
        server_metadata_url=f"{settings.OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid email", "code_challenge_method": "S256", "default_timeout": 10},
    )


def _failed(error: Exception) -> Refused:
    logger.warning("Single sign-on failed: %r", error)
    return Refused(f"{settings.OIDC_NAME} did not confirm who you are. Try again, or sign in with your password.")


def begin(request: HttpRequest) -> HttpResponse:
    try:
        response: HttpResponse = _provider().authorize_redirect(request, settings.PUBLIC_URL + reverse("oidc-return"))
    except (OSError, ValueError, RuntimeError) as error:
        raise _failed(error) from None
    return response


def finish(request: HttpRequest) -> Claims:
    """The claims of the ID token, once its signature, issuer, audience, nonce and expiry have been checked.

    Okta, among others, says only in its userinfo whether the address is verified, so a first sign-in asks for that.
    """
    from authlib.common.errors import AuthlibBaseError
    from joserfc.errors import JoseError

    expected = {"iss": settings.OIDC_ISSUER, "aud": settings.OIDC_CLIENT_ID}
    options = {name: {"essential": True, "value": value} for name, value in expected.items()}
    try:
        provider = _provider()
        token = provider.authorize_access_token(request, claims_options=options)
        claims: Claims = token["userinfo"]
    except (AuthlibBaseError, JoseError, OSError, KeyError, ValueError, RuntimeError) as error:
        raise _failed(error) from None
    if verified_address(claims) or _identified(claims):
        return claims
    try:
        more = provider.userinfo(token=token)
    except (AuthlibBaseError, OSError, KeyError, ValueError, TypeError) as error:
        logger.warning("The provider's userinfo gave nothing: %r", error)
        return claims
    # OpenID Connect Core, section 5.3.2: it counts only if it is about the same account.
    address = verified_address(more) if more.get("sub") == claims["sub"] else None
    return {**claims, "email": address, "email_verified": True} if address else claims


def verified_address(claims: Claims) -> str | None:
    """Entra ID gives no `email_verified`. Its optional `xms_edov` says that the domain's owner stands behind it."""
    is_verified = any(claims.get(name) in (True, "true", "1") for name in ("email_verified", "xms_edov"))
    address = claims.get("email")
    return address if is_verified and isinstance(address, str) and address.isprintable() else None


def _identified(claims: Claims) -> User | None:
    return User.objects.filter(identity__issuer=settings.OIDC_ISSUER, identity__subject=claims["sub"]).first()


def is_connected(user: User) -> bool:
    return Identity.objects.filter(user=user, issuer=settings.OIDC_ISSUER).exists()


@transaction.atomic
def connect(user: User, claims: Claims) -> None:
    identity = {"issuer": settings.OIDC_ISSUER, "subject": claims["sub"]}
    try:
        Identity.objects.update_or_create(user=user, defaults=identity)
    except IntegrityError:
        raise Conflict(f"That account at {settings.OIDC_NAME} is connected to another login.") from None
    summary = f"Connected {user.username} to an account at {settings.OIDC_NAME}."
    audit.record(user, "user.connected", user, user.customer or user.utility, summary)


@transaction.atomic
def disconnect(user: User) -> None:
    if Identity.objects.filter(user=user).delete()[0]:
        summary = f"Disconnected {user.username} from {settings.OIDC_NAME}."
        audit.record(user, "user.disconnected", user, user.customer or user.utility, summary)


def user_of(claims: Claims) -> User:
    """The first sign-in goes by an address that the provider has verified. Later ones go by its account's id."""
    user = _identified(claims)
    address = verified_address(claims)
    if not user and address:
        named = User.objects.filter(email__iexact=address, is_active=True)[:2]
        # An address can pass to someone else, so it never opens a login that is connected already.
        if len(named) == 1 and not is_connected(named[0]):
            connect(user := named[0], claims)
    if not user or not user.is_active:
        why = "" if user or address else ", which did not say that your address is verified"
        raise Refused(
            f"No login here is connected to that account at {settings.OIDC_NAME}{why}. Sign in with your password "
            "and connect it under “Single sign-on”, or ask your utility's administrator for an invitation."
        )
    return user
