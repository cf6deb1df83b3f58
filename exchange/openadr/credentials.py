"""A site's client credentials, and the tokens that they are exchanged for."""

import secrets
from datetime import timedelta

from django.conf import settings
from django.db import transaction

from accounts import audit, clock
from accounts.models import Site, User
from accounts.operations.people import hashed
from exchange.openadr import store
from exchange.openadr.models import OpenAdrClient, OpenAdrObject, OpenAdrToken

PATH = "openadr3/3.1.0"
# Those of a VEN. The protocol's others belong to the utility's business logic, which is Negawatt itself.
SCOPES = ("read_targets", "read_ven_objects", "write_reports", "write_subscriptions", "write_vens")
TOKEN_LIFE = timedelta(days=1)


def base_url() -> str:
    return f"{settings.PUBLIC_URL}/{PATH}"


@transaction.atomic
def create(actor: User, *, site: Site, name: str) -> tuple[OpenAdrClient, str]:
    """Returns the client and its secret, which cannot be had again."""
    secret = secrets.token_urlsafe(32)
    client = site.openadr_clients.create(
        name=name, client_id=f"ven-{secrets.token_hex(10)}", secret_hash=hashed(secret), created_at=clock.now()
    )
    audit.record(actor, "openadr.created", client, site, f"Made the OpenADR credentials “{name}” for {site}.")
    return client, secret


@transaction.atomic
def revoke(actor: User, client: OpenAdrClient) -> OpenAdrClient:
    """Its tokens and subscriptions end with it. The readings that it reported stay."""
    store.lock(client.site_id)
    client.refresh_from_db()
    if not client.revoked_at:
        client.revoked_at = clock.now()
        client.save(update_fields=["revoked_at"])
        client.tokens.all().delete()
        client.owned.filter(kind=OpenAdrObject.Kind.SUBSCRIPTION).update(is_deleted=True)
        summary = f"Revoked the OpenADR credentials “{client}” of {client.site}."
        audit.record(actor, "openadr.revoked", client, client.site, summary)
    return client


def client_of(client_id: str, secret: str) -> OpenAdrClient | None:
    if not (client_id + secret).isprintable():
        return None
    return OpenAdrClient.objects.filter(client_id=client_id, secret_hash=hashed(secret), revoked_at=None).first()


@transaction.atomic
def issue_token(client: OpenAdrClient, scopes: list[str]) -> str:
    secret = f"nwo_{secrets.token_urlsafe(32)}"
    now = clock.real_now()
    client.signed_in_at = clock.now()
    client.save(update_fields=["signed_in_at"])
    client.tokens.filter(expires_at__lte=now).delete()
    client.tokens.create(secret_hash=hashed(secret), scopes=scopes, expires_at=now + TOKEN_LIFE)
    return secret


def token_of(secret: str) -> OpenAdrToken | None:
    good = OpenAdrToken.objects.filter(client__revoked_at=None, expires_at__gt=clock.real_now())
    return good.filter(secret_hash=hashed(secret)).select_related("client__site__customer__utility").first()
