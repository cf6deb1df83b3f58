"""Operations on people: invitations, roles and API tokens."""

import hashlib
import secrets
from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any
from unicodedata import normalize

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import IntegrityError, connection, transaction
from django.http import HttpRequest
from django.urls import reverse

from accounts import audit, clock
from accounts.models import Customer, Invitation, Token, User, Utility
from accounts.operations.directory import lock_utility
from accounts.roles import CUSTOMERS, Role
from common import rows
from common.connections.broadcast import broadcast
from common.db import fetch
from common.errors import Conflict, Refused
from common.times import DAY, MINUTE, at_clock

INVITATION_LIFE = timedelta(days=7)
_NOTE_USE = "UPDATE accounts_token SET last_used_at = now() WHERE id = %s RETURNING "
# By itself it is not worth a wait for the disk.
_LAZILY = "set_config('synchronous_commit', 'off', true)"


class AccountMail(EmailMessage):
    """Mail with a link that opens an account. The outbox files it under `utility`, and keeps its text from view."""

    def __init__(self, utility: Utility, subject: str, body: str, to: str) -> None:
        super().__init__(subject, body, to=[to])
        self.utility = utility


def hashed(secret: str) -> str:
    # The secrets are long and random, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def attempted_username(request: HttpRequest, credentials: Mapping[str, str] | None) -> str:
    """Signing in ignores a username's case, so the count of wrong passwords must too."""
    return normalize("NFKC", (credentials or request.POST).get("username", "").strip()).lower()


def _check_role(role: str, customer: Customer | None) -> None:
    if role in CUSTOMERS and customer is None:
        raise Refused("Choose the customer that this person works for.", "customer")
    if role not in CUSTOMERS and customer is not None:
        raise Refused(f"The role {Role(role).label.lower()} is for the utility's own staff, not a customer's.", "role")


@transaction.atomic
def invite(
    actor: User | None, utility: Utility, *, name: str, email: str, role: str, customer: Customer | None = None
) -> tuple[Invitation, str]:
    """Returns the invitation and its link, which is mailed and cannot be had again."""
    _check_role(role, customer)
    secret = secrets.token_urlsafe(32)
    invitation = Invitation.objects.create(
        utility=utility,
        customer=customer,
        role=role,
        name=name,
        email=email,
        secret_hash=hashed(secret),
        expires_at=clock.real_now() + INVITATION_LIFE,
    )
    position = f"{Role(role).label.lower()} at {customer or utility}"
    audit.record(actor, "user.invited", invitation, customer or utility, f"Invited {name} <{email}> as {position}.")
    link = settings.PUBLIC_URL + reverse("invitation-accept", args=[secret])
    body = (
        f"{utility} invites you to its demand-response exchange, as {position}.\n\n"
        f"Choose your username and password within {INVITATION_LIFE.days} days:\n{link}\n"
    )
    AccountMail(utility, f"Your invitation to Negawatt at {utility}", body, email).send()
    return invitation, link


def open_invitation(secret: str) -> Invitation | None:
    return Invitation.objects.filter(secret_hash=hashed(secret), expires_at__gt=clock.real_now()).first()


@transaction.atomic
def accept_invitation(invitation: Invitation, *, username: str, password: str) -> User:
    if not Invitation.objects.filter(pk=invitation.pk).delete()[0]:
        raise Conflict("This invitation has been used or revoked.")
    copied: dict[str, Any] = {name: getattr(invitation, name) for name in ("utility", "customer", "role", "name")}
    user = User(username=username, email=invitation.email, **copied)
    user.set_password(password)
    try:
        user.save()
    except IntegrityError:
        raise Refused("This username is taken. Choose another.", "username") from None
    audit.record(user, "user.joined", user, user.customer or user.utility, f"Joined as {user.get_role_display()}.")
    return user


@transaction.atomic
def revoke_invitation(actor: User, invitation: Invitation) -> None:
    owner = invitation.customer or invitation.utility
    audit.record(actor, "user.uninvited", invitation, owner, f"Revoked the invitation of {invitation.email}.")
    invitation.delete()


def close_websockets(user: User) -> None:
    """A page that is still signed in opens a new one, which hears what the user may hear now."""
    broadcast([f"user.{user.pk}"], {"type": "removed"})


@transaction.atomic
def change_user(actor: User, user: User, *, name: str, email: str, role: str, is_active: bool) -> User:
    utility = lock_utility(user.utility)
    _check_role(role, user.customer)
    summary = audit.apply_changes(user, {"name": name, "email": email, "role": role, "is_active": is_active})
    if not utility.users.filter(role=Role.ADMINISTRATOR, is_active=True).exists():
        raise Refused("The utility must keep at least one active administrator.")
    if not is_active:
        user.tokens.all().delete()
        close_websockets(user)
    if summary:
        audit.record(actor, "user.changed", user, user.customer or utility, f"Changed {user.username}: {summary}.")
    return user


@transaction.atomic
def create_token(
    user: User, *, name: str, is_read_only: bool = False, last_date: date | None = None, made_by: Token | None = None
) -> tuple[Token, str]:
    """Returns the token and its secret, which cannot be had again. It does not outlive a token that it is `made_by`."""
    expires_at = at_clock(last_date + DAY, user.utility.zone) if last_date else None
    if expires_at and expires_at <= clock.real_now():
        raise Refused("This day has passed.", "last_date")
    secret = f"nw_{secrets.token_urlsafe(32)}"
    token = user.tokens.create(
        name=name,
        secret_hash=hashed(secret),
        ends_with=secret[-4:],
        created_at=clock.now(),
        is_read_only=is_read_only,
        expires_at=min(filter(None, [expires_at, made_by.expires_at if made_by else None]), default=None),
    )
    audit.record(user, "token.created", token, user.customer or user.utility, f"Made the API token “{name}”.")
    return token, secret


@transaction.atomic
def revoke_token(user: User, token: Token) -> None:
    audit.record(user, "token.revoked", token, user.customer or user.utility, f"Revoked the API token “{token}”.")
    token.delete()


@transaction.atomic
def revoke_tokens(user: User) -> None:
    for token in user.tokens.all():
        revoke_token(user, token)


def token_of(secret: str) -> Token | None:
    """With its user, if it is good now. Its use is noted."""
    source = """, now() FROM accounts_token
        JOIN accounts_user ON accounts_user.id = user_id JOIN accounts_utility ON accounts_utility.id = utility_id
        WHERE secret_hash = %s AND is_active AND (expires_at IS NULL OR expires_at > clock_timestamp())"""
    token: Token
    for token, user, utility, now in rows.load((Token, User, Utility), source, [hashed(secret)]):
        user.utility = utility
        token.user = user
        if token.last_used_at is None or token.last_used_at < now - MINUTE:
            fetch(_NOTE_USE + ("id" if connection.in_atomic_block else _LAZILY), [token.pk])
        return token
    return None


def user_of_token(secret: str) -> User | None:
    token = token_of(secret)
    return token.user if token else None
