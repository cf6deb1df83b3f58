"""Every encrypted secret in the database: encrypting them afresh, and giving up those that no key opens."""

from collections.abc import Iterator

from django.db import transaction

from accounts.models import Authenticator, RecoveryCode
from accounts.operations import second_factor
from common import encryption
from common.encryption import Lost
from exchange.openadr.models import OpenAdrObject
from notifications.models import Alert, Channel, Delivery, Gateway


@transaction.atomic
def encrypt_afresh(*, forgets_lost: bool) -> list[str]:
    """Under the first key. Returns what must be done about each secret that no key opens."""
    return [each for step in _STEPS for each in step(forgets_lost)]


def _gateways(forgets_lost: bool) -> Iterator[str]:
    for gateway in Gateway.objects.select_for_update(no_key=True):
        if isinstance(gateway.url, Lost) or isinstance(gateway.secret, Lost):
            yield f"{gateway.utility}: enter the address and secret of the gateway “{gateway}” again."
            if forgets_lost:
                gateway.url = gateway.secret = ""
        gateway.save(update_fields=["url", "secret"])


def _webhooks(forgets_lost: bool) -> Iterator[str]:
    for channel in Channel.objects.filter(transport="webhook").select_for_update(no_key=True, of=["self"]):
        if isinstance(channel.secret, Lost):
            site = channel.contact.site
            yield f"{site.utility}: remove the webhook of {channel.contact} at {site}, and add it again."
            if forgets_lost:
                channel.secret = ""
                channel.fault = "Its signing secret is lost. Remove it, and add it again."
        channel.save(update_fields=["secret", "fault"])


def _second_factors(forgets_lost: bool) -> Iterator[str]:
    for code in RecoveryCode.objects.select_for_update():
        code.save()
    for device in Authenticator.objects.select_for_update():
        if (key := encryption.unseal(device.key)) is not None:
            device.key = encryption.seal(key)
            device.save(update_fields=["key"])
            continue
        if device.confirmed:
            yield f"{device.user.utility}: {device.user.username} must set up two-factor sign-in again."
        if forgets_lost:
            second_factor.turn_off(None, device.user)


def _links(forgets_lost: bool) -> Iterator[str]:
    for alert in Alert.objects.filter(is_secret=True).exclude(body="").select_for_update(no_key=True):
        if isinstance(alert.body, Lost):
            unsent = alert.deliveries.exclude(state=Delivery.State.SENT)
            yield from (f"{alert.utility}: send “{alert}” to {each.address} afresh." for each in unsent)
            if forgets_lost:
                alert.body = ""
                unsent.update(state=Delivery.State.OVERTAKEN)
        alert.save(update_fields=["body"])


def _subscriptions(forgets_lost: bool) -> Iterator[str]:
    for row in OpenAdrObject.objects.filter(kind=OpenAdrObject.Kind.SUBSCRIPTION).select_for_update(no_key=True):
        for entry in row.body["objectOperations"]:
            if "bearerToken" not in entry:
                continue
            entry["bearerToken"] = encryption.encrypt(token := encryption.decrypt(entry["bearerToken"]))
            if isinstance(token, Lost) and not row.is_deleted:
                yield f"{row.site.utility}: “{row.client}” at {row.site} must send its OpenADR {row} again."
            if isinstance(token, Lost) and forgets_lost:
                del entry["bearerToken"]
        row.save(update_fields=["body"])


_STEPS = (_gateways, _webhooks, _second_factors, _links, _subscriptions)
