"""Setting up a utility's gateways, and the timing of its alerts."""

import re
from email.utils import parseaddr
from typing import Any
from urllib.parse import urlsplit

from django.db import transaction

from accounts import audit
from accounts.models import User
from accounts.operations.directory import lock_utility
from common.connections import outbound
from common.errors import Refused
from notifications import outbox
from notifications.models import Gateway, Timing, Transport
from notifications.operations import gateway_health
from notifications.operations.contacts import check_address
from notifications.transports import mail, services

# Anywhere earlier in the URL, a contact's address could choose the host that is called.
_APPRISE_URL = re.compile(r"[a-z0-9]+://[^/?{}]+[/?].*\{address\}")
_CAN_BE_EMPTIED = ("sender", "most_per_minute", "token_url", "client_id", "scope")


def _check_gateway(transport: str, url: str, sender: str) -> None:
    try:
        parts = urlsplit(url)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        parts = urlsplit("")
        has_host = False
    if transport == Transport.EMAIL:
        if parts.scheme not in mail.PORTS or not has_host:
            raise Refused("Enter an address such as smtp+tls://user@mail.example.com.", "url")
        try:
            check_address(transport, parseaddr(sender)[1])
        except Refused:
            raise Refused("Enter the address that mail is sent from.", "sender") from None
    elif transport == Transport.SNPP and (parts.scheme != "snpp" or not has_host):
        raise Refused("Enter an address such as snpp://paging.example.com:444.", "url")
    elif transport == Transport.WCTP:
        try:
            outbound.check_url(url, guarded=False)
        except Refused as refusal:
            raise Refused(str(refusal), "url") from None
        if not sender:
            raise Refused("WCTP needs the sender id that the carrier gave you.", "sender")
    elif transport == Transport.PAGER_EMAIL and not re.fullmatch(r"[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+", url):
        raise Refused("Enter the gateway's domain alone, such as pager.example.com.", "url")
    elif transport == Transport.APPRISE and not (
        _APPRISE_URL.match(url) and services.service_for(url, services.SAMPLE_NUMBER)
    ):
        raise Refused("Enter an Apprise URL with {address} after its host, where the contact's number goes.", "url")


def _check_options(gateway: Gateway) -> None:
    if gateway.is_transient_client and gateway.transport != Transport.WCTP:
        raise Refused("Only a WCTP gateway has this mode.", "is_transient_client")
    if gateway.is_voice and gateway.transport != Transport.APPRISE:
        raise Refused("Only a gateway through Apprise can make calls.", "is_voice")
    if gateway.most_per_minute and gateway.transport == Transport.PAGER_EMAIL:
        raise Refused("These pages go through the mail server. Set the limit there.", "most_per_minute")
    if not (gateway.token_url or gateway.client_id):
        return
    if gateway.transport != Transport.EMAIL:
        raise Refused("Only a mail server is signed in to by OAuth.", "token_url")
    try:
        parts = outbound.check_url(gateway.token_url, guarded=False)
    except Refused as refusal:
        raise Refused(str(refusal), "token_url") from None
    if parts.scheme != "https" and parts.hostname not in ("127.0.0.1", "localhost"):
        raise Refused("The client secret is sent to this address, so it must begin with https://.", "token_url")
    if not gateway.client_id:
        raise Refused("OAuth needs the application's client id.", "client_id")
    if not gateway.secret:
        raise Refused("OAuth needs the application's client secret.", "secret")


@transaction.atomic
def save_gateway(actor: User, gateway: Gateway | None = None, **values: Any) -> Gateway:
    """When one is edited, an empty `url` or `secret` keeps the stored one."""
    utility = lock_utility(actor.utility)
    gateway = gateway or Gateway(utility=utility)
    for name, value in values.items():
        if value not in (None, "") or name in _CAN_BE_EMPTIED:
            setattr(gateway, name, value)
    _check_gateway(gateway.transport, gateway.url, gateway.sender)
    _check_options(gateway)
    other = outbox.mail_gateway(utility.pk)
    if gateway.transport == Transport.EMAIL and gateway.is_active and other and other != gateway:
        raise Refused(f"“{other}” is already the mail server. Edit it, or switch it off first.")
    gateway.save()
    if gateway.is_active:
        gateway_health.try_again_now(gateway)
        outbox.send_kept_orders(gateway)
    state = "on" if gateway.is_active else "off"
    audit.record(
        actor,
        "gateway.saved",
        gateway,
        utility,
        f"Saved the gateway “{gateway}” ({gateway.get_transport_display()}), {state}.",
    )
    return gateway


@transaction.atomic
def set_timing(actor: User, **minutes: int) -> Timing:
    timing, _ = Timing.objects.get_or_create(utility=actor.utility)
    if changed := audit.apply_changes(timing, minutes):
        audit.record(actor, "alerts.timing", timing, actor.utility, f"Changed {changed}.")
    return timing
