"""Changing a site's objects. The callbacks that a change causes are stored in the same transaction."""

from accounts import clock
from exchange.openadr.models import OpenAdrCallback, OpenAdrObject, OpenAdrSite
from exchange.openadr.wire import Json

Kind = OpenAdrObject.Kind


def lock(site_id: int) -> OpenAdrSite:
    """Hold this before calling anything else here."""
    return OpenAdrSite.objects.select_for_update().get_or_create(site_id=site_id)[0]


def target_of(site_id: int) -> str:
    return f"site-{site_id}"


def save(row: OpenAdrObject) -> None:
    is_new = row.pk is None or row.is_deleted
    row.modified_at = clock.now()
    row.is_deleted = False
    if is_new:
        row.created_at = row.modified_at
    row.save()
    _notify(row, "CREATE" if is_new else "UPDATE")


def delete(row: OpenAdrObject, *, quietly: bool = False) -> None:
    row.modified_at = clock.now()
    row.is_deleted = True
    row.save()
    if not quietly:
        _notify(row, "DELETE")


def entries_for(subscription: OpenAdrObject, subject: OpenAdrObject, operation: str) -> list[int]:
    """The places in the subscription's `objectOperations` that ask for this news."""
    targets = subscription.body.get("targets")
    is_other_program = subject.program_key and subscription.program_key not in ("", subject.program_key)
    if is_other_program or (targets and target_of(subject.site_id) not in targets):
        return []
    entries = enumerate(subscription.body["objectOperations"])
    return [place for place, entry in entries if subject.kind in entry["objects"] and operation in entry["operations"]]


def _notify(subject: OpenAdrObject, operation: str) -> None:
    subscriptions = OpenAdrObject.objects.filter(site=subject.site_id, kind=Kind.SUBSCRIPTION, is_deleted=False)
    if subject.client_id:
        subscriptions = subscriptions.filter(client=subject.client_id)
    owed = [(each, entry) for each in subscriptions for entry in entries_for(each, subject, operation)]
    if owed:
        body = {"objectType": subject.kind, "operation": operation, "object": _without_secrets(subject.as_json())}
        news = {"subject": subject, "operation": operation, "body": body, "created_at": subject.modified_at}
        now = clock.real_now()
        OpenAdrCallback.objects.bulk_create(
            OpenAdrCallback(subscription=subscription, entry=entry, due_at=now, **news) for subscription, entry in owed
        )


def _without_secrets(shown: Json) -> Json:
    """One receiver is not told the token of another."""
    if "objectOperations" not in shown:
        return shown
    return shown | {"objectOperations": [entry | {"bearerToken": None} for entry in shown["objectOperations"]]}
