"""Operations on call lists."""

import re
from collections.abc import Sequence
from datetime import time
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db import transaction
from django.db.models import Exists, Max, OuterRef, Q, QuerySet

from accounts import audit
from accounts.models import Site, User
from common.connections import outbound
from common.errors import Conflict, Refused
from notifications import outbox
from notifications.models import Alert, Channel, Contact, Delivery, Gateway, Topic, Transport
from notifications.transports import services, web

# No spaces, slashes or line breaks: an address becomes part of a pager command or of the gateway's URL.
_PLAIN_ADDRESS = re.compile(r"[+#@]?[A-Za-z0-9][A-Za-z0-9._-]{0,59}")
MOST_CHANNELS_PER_SITE = 40


def _place(row: Contact | Channel, among: QuerySet[Any], position: int) -> None:
    others = list(among.exclude(pk=row.pk))
    for place, each in enumerate([*others[: position - 1], row, *others[position - 1 :]], 1):
        each.position = place
        each.save(update_fields=["position"])


@transaction.atomic
def save_contact(
    actor: User,
    contact: Contact | None = None,
    *,
    site: Site,
    name: str,
    phone: str = "",
    position: int | None = None,
    quiet_from: time | None = None,
    quiet_until: time | None = None,
    all_at_once: bool | None = None,
) -> Contact:
    if (quiet_from is None) != (quiet_until is None):
        raise Refused("Give both ends of the quiet hours, or neither.", "quiet_until" if quiet_from else "quiet_from")
    position = position or (site.contacts.aggregate(last=Max("position"))["last"] or 0) + 1
    values: dict[str, Any] = {"name": name, "phone": phone, "quiet_from": quiet_from, "quiet_until": quiet_until}
    if all_at_once is not None:
        values["all_at_once"] = all_at_once
    if contact is None:
        contact = Contact.objects.create(site=site, position=position, **values)
        summary = f"Added {name} to the call list of {site}."
    else:
        changed = audit.apply_changes(contact, values | {"position": position})
        summary = f"Changed {name} on the call list of {site}: {changed or 'nothing'}."
    _place(contact, site.contacts.all(), position)
    audit.record(actor, "contact.saved", contact, site, summary)
    return contact


@transaction.atomic
def remove_contact(actor: User, contact: Contact) -> None:
    audit.record(
        actor, "contact.removed", contact, contact.site, f"Removed {contact} from the call list of {contact.site}."
    )
    outbox.drop_unsent(Delivery.objects.filter(channel__contact=contact, state=Delivery.State.WAITING))
    contact.delete()


def ways(user: User) -> list[tuple[str, str]]:
    """What a contact can be reached by: e-mail, a webhook, or one of the utility's gateways, by its id."""
    gateways = user.utility.gateways.filter(is_active=True).exclude(transport=Transport.EMAIL)
    return [("email", "E-mail"), *((str(each.pk), each.name) for each in gateways), ("webhook", "Signed webhook")]


def check_address(transport: str, address: str) -> None:
    try:
        if transport == Transport.EMAIL:
            validate_email(address)
            address.encode("ascii")
        elif transport == Transport.WEBHOOK:
            outbound.check_url(address)
        elif not _PLAIN_ADDRESS.fullmatch(address):
            raise Refused("Enter the pager id, phone number or chat name alone, with no spaces.")
    except (ValidationError, UnicodeError):
        raise Refused("Enter an e-mail address.", "address") from None
    except Refused as refusal:
        raise Refused(str(refusal), "address") from None


def address_used(gateway: Gateway | None, address: str) -> str:
    """A phone number is given its country's code, and any other address is used as it is written."""
    if not (gateway and gateway.transport == Transport.APPRISE):
        return address
    try:
        return services.address_for(gateway.url, address, gateway.utility.phone_country)
    except Refused as refusal:
        raise Refused(str(refusal), "address") from None


@transaction.atomic
def add_channel(actor: User, *, contact: Contact, way: str, address: str, topics: Sequence[str]) -> Channel:
    if way not in dict(ways(actor)):
        raise Refused(f"Choose one of: {', '.join(f'{code} ({name})' for code, name in ways(actor))}.", "way")
    if Channel.objects.filter(contact__site=contact.site).count() >= MOST_CHANNELS_PER_SITE:
        raise Refused(f"A site's call list can have {MOST_CHANNELS_PER_SITE} channels at most.")
    gateway = Gateway.objects.get(pk=way) if way.isdecimal() else None
    transport = gateway.transport if gateway else way
    address = address_used(gateway, address)
    check_address(transport, address)
    secret = web.new_secret() if transport == Transport.WEBHOOK else ""
    channel = contact.channels.create(
        transport=transport, gateway=gateway, address=address, topics=list(topics), secret=secret
    )
    _place(channel, contact.channels.all(), MOST_CHANNELS_PER_SITE)
    audit.record(
        actor, "channel.added", contact, contact.site, f"{contact} is reached by {channel}, for {', '.join(topics)}."
    )
    return channel


@transaction.atomic
def change_channel(actor: User, channel: Channel, *, position: int, topics: Sequence[str]) -> Channel:
    contact = channel.contact
    if changed := audit.apply_changes(channel, {"position": position, "topics": list(topics)}):
        audit.record(actor, "channel.changed", contact, contact.site, f"Changed {channel} of {contact}: {changed}.")
    _place(channel, contact.channels.all(), position)
    return channel


@transaction.atomic
def remove_channel(actor: User, channel: Channel) -> None:
    audit.record(
        actor,
        "channel.removed",
        channel.contact,
        channel.contact.site,
        f"{channel.contact} is no longer reached by {channel}.",
    )
    outbox.drop_unsent(channel.deliveries.filter(state=Delivery.State.WAITING))
    channel.delete()


@transaction.atomic
def send_test(actor: User, channel: Channel) -> Delivery:
    site = channel.contact.site
    if channel.deliveries.filter(alert__kind="test", state=Delivery.State.WAITING, tries=0).exists():
        raise Conflict("A test is already on its way.")
    subject = f"TEST from {site.utility}: alerts for {site} reach you here. No action is needed."
    message = outbox.store(
        Alert(utility=site.utility, kind="test", subject=subject, body=f"{actor.name} sent this test."), []
    )
    outbox.send_to(message, [channel], is_mandatory=True)
    return message.deliveries.get()


def unreachable(sites: QuerySet[Site]) -> QuerySet[Site]:
    """Those with no channel for called events whose last delivery did not fail."""
    working = Channel.objects.filter(
        Q(gateway=None) | Q(gateway__is_active=True), contact__site=OuterRef("pk"), fault=""
    )
    return sites.filter(~Exists(working.filter(topics__contains=[Topic.EVENTS])))
