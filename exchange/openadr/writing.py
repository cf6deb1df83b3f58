"""What a client may create, change and delete: its VENs, resources, subscriptions and reports."""

import secrets

from django.conf import settings
from django.db import transaction

from accounts import clock
from common.connections import outbound
from common.encryption import encrypt
from common.errors import Conflict, Refused
from exchange.openadr import challenges, events, reports, store, wire
from exchange.openadr.models import OpenAdrClient, OpenAdrObject
from exchange.openadr.wire import Json, Problem

Kind = OpenAdrObject.Kind
MOST: dict[str, int] = {Kind.VEN: 100, Kind.RESOURCE: 1000, Kind.SUBSCRIPTION: 100}


def find(client: OpenAdrClient, kind: str, key: str) -> OpenAdrObject:
    """What is another's is not found."""
    if key.isprintable() and (row := OpenAdrObject.seen_by(client, kind).filter(key=key).first()):
        return row
    raise Problem(404, f"There is no such {kind.lower()}.")


def save(client: OpenAdrClient, kind: str, key: str | None, given: bytes) -> OpenAdrObject:
    """With no `key`, create it."""
    # Before any lock is taken, since it waits for the receiver.
    is_strict = kind == Kind.SUBSCRIPTION and settings.OPENADR_STRICT_CALLBACKS
    if is_strict and (faults := challenges.faults_of(wire.with_tokens(wire.read(wire.Subscription, given), encrypt))):
        raise Refused(" ".join(faults))
    return _save(client, kind, key, given)


@transaction.atomic
def _save(client: OpenAdrClient, kind: str, key: str | None, given: bytes) -> OpenAdrObject:
    _lock(client)
    if key:
        row = find(client, kind, key)
    elif kind in MOST and OpenAdrObject.seen_by(client, kind).count() >= MOST[kind]:
        raise Refused(f"A client can have {MOST[kind]} {kind.lower()}s at most. Delete one first.")
    else:
        row = OpenAdrObject(site=client.site, client=client, kind=kind, key=f"{kind.lower()}-{secrets.token_hex(8)}")
    row.body = _READERS[kind](client, row, given) | {"clientID": client.client_id}
    store.save(row)
    return row


@transaction.atomic
def delete(client: OpenAdrClient, kind: str, key: str) -> OpenAdrObject:
    _lock(client)
    row = find(client, kind, key)
    if kind == Kind.VEN:
        for resource in OpenAdrObject.seen_by(client, Kind.RESOURCE).filter(body__venID=key):
            store.delete(resource)
    store.delete(row)
    return row


def _lock(client: OpenAdrClient) -> None:
    store.lock(client.site_id)
    # Otherwise a subscription that raced with the revoking would outlive it.
    if OpenAdrClient.objects.filter(pk=client.pk, revoked_at__isnull=False).exists():
        raise Problem(401, "These credentials have been revoked.")


def _as_ven(client: OpenAdrClient, body: Json) -> Json:
    if body.pop("objectType").startswith("BL_"):
        raise Problem(403, "Only the utility can assign clients and targets. Send the VEN's form of this request.")
    return body | {"targets": [store.target_of(client.site_id)]}


def _has_twin(client: OpenAdrClient, row: OpenAdrObject, values: Json) -> bool:
    return OpenAdrObject.seen_by(client, row.kind).exclude(key=row.key).filter(body__contains=values).exists()


def _ven(client: OpenAdrClient, row: OpenAdrObject, given: bytes) -> Json:
    body = _as_ven(client, wire.read(wire.Ven, given))
    if _has_twin(client, row, {"venName": body["venName"]}):
        # The protocol has a 409 for changing a VEN, but none for creating one.
        raise (Conflict if row.pk else Refused)("This client already has a VEN of that name.")
    return body


def _resource(client: OpenAdrClient, row: OpenAdrObject, given: bytes) -> Json:
    body = _as_ven(client, wire.read(wire.Resource, given))
    find(client, Kind.VEN, body["venID"])
    if _has_twin(client, row, {"venID": body["venID"], "resourceName": body["resourceName"]}):
        raise Conflict("This VEN already has a resource of that name.")
    return body


def _subscription(client: OpenAdrClient, row: OpenAdrObject, given: bytes) -> Json:
    body = wire.read(wire.Subscription, given)
    for entry in body["objectOperations"]:
        outbound.check_url(entry["callbackUrl"])
    # So that it is told of what changes from now on, and not of what nobody had yet looked at.
    events.refresh(client.site)
    row.program_key = body.get("programID", "")
    if row.program_key and not OpenAdrObject.seen_by(client, Kind.PROGRAM).filter(key=row.program_key).exists():
        raise Conflict("programID names no program of this site.")
    row.challenged_at = clock.real_now() if settings.OPENADR_STRICT_CALLBACKS else None
    row.faults = []
    return wire.with_tokens(body, encrypt)


def _report(client: OpenAdrClient, row: OpenAdrObject, given: bytes) -> Json:
    body = wire.read(wire.Report, given)
    events.refresh(client.site)
    # Also one that is cancelled or long over: what the site used is true all the same.
    event = client.site.openadr_objects.filter(kind=Kind.EVENT, key=body["eventID"]).first()
    if event is None:
        raise Conflict("eventID names no event of this site.")
    row.program_key = event.program_key
    return body | {"readings": reports.store_usage(client, row.key, body, event.body)}


_READERS = {"VEN": _ven, "RESOURCE": _resource, "SUBSCRIPTION": _subscription, "REPORT": _report}
