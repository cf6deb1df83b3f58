"""Proof of notice for an event, and recording a phone call to a site."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedIn, allow
from accounts.roles import DISPATCHERS, STAFF
from common.pages import find, form_page
from common.tables import Column, Table
from exchange.calls.models import Call, Event
from exchange.calls.operations import notices
from notifications.forms import PhoneCallForm


@allow(STAFF)
def proof(request: SignedIn, pk: int) -> HttpResponse:
    event = find(request, Event, pk)
    table = Table(
        [
            Column("When", lambda row: f"{row[1].at.astimezone(event.utility.zone):%Y-%m-%d %H:%M:%S %Z}"),
            Column("Site", lambda row: row[0]),
            Column("Alert", lambda row: row[1].alert, link=lambda row: row[1].path),
            Column("Who", lambda row: row[1].who),
            Column("How", lambda row: row[1].how),
            Column("Outcome", lambda row: row[1].outcome, style="badge"),
            Column("The gateway's answer", lambda row: row[1].answer),
        ],
        empty="Nobody has been alerted.",
    )
    rows = notices.proof_of(event)
    title = f"Proof of notice: {event}"
    if "export" in request.GET:
        return table.export(request, rows, title)
    return render(request, "events/proof.html", {"title": title, "event": event, "table": table.page(request, rows)})


@allow(DISPATCHERS)
def record_phone_call(request: SignedIn, pk: int) -> HttpResponse:
    call = find(request, Call, pk)

    def record(**values: Any) -> None:
        notices.record_phone_call(request.user, call, **values)

    numbers = "; ".join(f"{contact}, {contact.phone}" for contact in call.site.contacts.exclude(phone=""))
    intro = numbers or "The site's call list has no phone number."
    return form_page(
        request,
        PhoneCallForm,
        record,
        title=f"Phone {call.site}",
        intro=intro,
        submit="Record the call",
        back=call.event,
    )
