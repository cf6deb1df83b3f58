"""A site's call list."""

from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import EVERYONE, OPERATORS, STAFF
from common.errors import Refused
from common.pages import Form, find, form_page, values_of
from notifications import forms
from notifications.models import Channel, Contact, Timing, Topic
from notifications.operations import contacts

KEEPERS = STAFF | OPERATORS


def _number_note(channel: Channel) -> str:
    """For a number that was stored as it was written."""
    try:
        used = contacts.address_used(channel.gateway, channel.address)
    except Refused as refusal:
        return str(refusal)
    return "" if used == channel.address else f"It is sent to {used}."


@allow(EVERYONE)
def call_list(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    listed = site.contacts.prefetch_related("channels__gateway__utility")
    context = {
        "title": "Call list",
        "site": site,
        "contacts": [(contact, [(each, _number_note(each)) for each in contact.channels.all()]) for contact in listed],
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
def edit_channel(request: SignedIn, pk: int) -> HttpResponse:
    channel = find(request, Channel, pk)
    save = partial(contacts.change_channel, request.user, channel)
    initial = {"position": list(channel.contact.channels.all()).index(channel) + 1, "topics": channel.topics}
    return form_page(request, forms.ChannelChangeForm, save, title=f"Edit {channel}", initial=initial, back=channel)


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
