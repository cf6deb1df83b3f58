"""A site's call list, and the utility's gateways."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import ADMINISTRATORS, EVERYONE, OPERATORS, STAFF
from common.pages import Form, find, form_page, list_page, values_of
from common.tables import Column, Table
from notifications import forms, outbox
from notifications.models import Channel, Contact, Gateway, Timing, Topic, Transport
from notifications.operations import contacts

KEEPERS = STAFF | OPERATORS
GATEWAY_TABLE = Table(
    [
        Column("Gateway", "name", link=True),
        Column("Kind", lambda gateway: gateway.get_transport_display(), sort="transport"),
        Column("Status", lambda gateway: "Active" if gateway.is_active else "Off", sort="is_active", style="badge"),
    ],
    empty="There is no gateway yet. Add a mail server, a pager service, or SMS, voice or chat.",
    search=["name"],
)


@allow(EVERYONE)
def call_list(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    context = {
        "title": "Call list",
        "site": site,
        "contacts": site.contacts.prefetch_related("channels__gateway"),
        "topics": Topic.choices,
        "timing": Timing.of(site.customer.utility_id),
        "is_unreachable": contacts.unreachable(Site.objects.filter(pk=pk)).exists(),
    }
    return render(request, "notifications/call_list.html", context)


@allow(KEEPERS)
def new_contact(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)

    def add(**values: Any) -> str:
        return reverse("channel-new", args=[contacts.save_contact(request.user, site=site, **values).pk])

    return form_page(
        request, forms.ContactForm, add, title=f"Add a contact at {site}", back=reverse("call-list", args=[pk])
    )


@allow(KEEPERS)
def edit_contact(request: SignedIn, pk: int) -> HttpResponse:
    contact = find(request, Contact, pk)
    save = partial(contacts.save_contact, request.user, contact, site=contact.site)
    initial = values_of(contact, forms.ContactForm)
    return form_page(request, forms.ContactForm, save, title=f"Edit {contact}", initial=initial, back=contact)


@allow(KEEPERS)
def remove_contact(request: SignedIn, pk: int) -> HttpResponse:
    contact = find(request, Contact, pk)
    remove = partial(contacts.remove_contact, request.user, contact)
    back = contact.get_absolute_url()
    return form_page(
        request,
        Form,
        remove,
        title=f"Remove {contact}?",
        intro="They get no more alerts.",
        submit="Remove",
        is_destructive=True,
        back=back,
    )


@allow(KEEPERS)
def new_channel(request: SignedIn, pk: int) -> HttpResponse:
    contact = find(request, Contact, pk)

    def add(**values: Any) -> HttpResponse | Channel:
        channel = contacts.add_channel(request.user, contact=contact, **values)
        if not channel.secret:
            return channel
        intro = "Check each webhook's signature with this, as the Standard Webhooks specification describes."
        context = {
            "title": "The signing secret",
            "intro": intro,
            "secret": channel.secret,
            "back": contact.get_absolute_url(),
        }
        return render(request, "accounts/secret.html", context)

    return form_page(request, forms.ChannelPageForm, add, title=f"How to reach {contact}", submit="Add", back=contact)


@allow(KEEPERS)
def remove_channel(request: SignedIn, pk: int) -> HttpResponse:
    channel = find(request, Channel, pk)
    remove = partial(contacts.remove_channel, request.user, channel)
    return form_page(
        request,
        Form,
        remove,
        title=f"Remove {channel}?",
        intro="No more alerts go this way.",
        submit="Remove",
        is_destructive=True,
        back=channel.contact,
    )


@allow(KEEPERS)
def test_channel(request: SignedIn, pk: int) -> HttpResponse:
    channel = find(request, Channel, pk)
    send = partial(contacts.send_test, request.user, channel)
    intro = "It goes out at once, even in quiet hours."
    return form_page(
        request, Form, send, title=f"Send a test to {channel}?", intro=intro, submit="Send it", back=channel
    )


@allow(ADMINISTRATORS)
def gateways(request: SignedIn) -> HttpResponse:
    actions = [("Add a gateway", "gateway-new"), ("Escalation and reminders", "alert-timing")]
    return list_page(request, Gateway.visible_to(request.user), GATEWAY_TABLE, title="Gateways", actions=actions)


@allow(ADMINISTRATORS)
def save_gateway(request: SignedIn, pk: int | None = None) -> HttpResponse:
    gateway = None if pk is None else find(request, Gateway, pk)

    def save(**values: Any) -> None:
        contacts.save_gateway(request.user, gateway, **values)

    form = forms.GatewayForm if gateway else forms.NewGatewayForm
    initial = values_of(gateway, form) | {"url": "", "secret": ""}
    return form_page(
        request, form, save, title=str(gateway or "Add a gateway"), initial=initial, done="Saved.", back="gateways"
    )


@allow(ADMINISTRATORS)
def set_mail_server(request: SignedIn) -> HttpResponse:
    if gateway := outbox.mail_gateway(request.user.utility_id):
        return redirect("gateway-edit", gateway.pk)

    def save(**values: Any) -> None:
        contacts.save_gateway(request.user, name="Mail server", transport=Transport.EMAIL, **values)

    return form_page(
        request,
        forms.MailServerForm,
        save,
        title="Set a mail server",
        intro="Invitations, offers, alerts and bills go out through it. Whoever runs your mail has these details.",
        done="The mail server is set.",
        back="gateways",
    )


@allow(ADMINISTRATORS)
def timing(request: SignedIn) -> HttpResponse:
    def save(**minutes: int) -> None:
        contacts.set_timing(request.user, **minutes)

    initial = values_of(Timing.of(request.user.utility_id), forms.TimingForm)
    return form_page(
        request,
        forms.TimingForm,
        save,
        title="Escalation and reminders",
        initial=initial,
        done="Saved.",
        back="gateways",
    )
