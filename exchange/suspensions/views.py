from datetime import date
from functools import partial
from typing import Any

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE, STAFF
from common.pages import find, form_page, list_page
from common.tables import Column, Table
from exchange.suspensions import forms, operations
from exchange.suspensions.models import Suspension
from tariffs.models import Enrolment


@allow(EVERYONE)
def suspensions(request: SignedIn) -> HttpResponse:
    today = clock.today(request.user.utility.zone)
    columns = [
        Column("Site", "site.name", link=lambda row: row.site.get_absolute_url()),
        Column("Program", "program_title", sort="program"),
        Column("Days", "dates", sort="first_date"),
        Column("Reason", "reason"),
        Column("Status", lambda row: row.status_on(today), style="badge"),
    ]
    if request.user.is_utility_staff:
        columns.append(
            Column(
                "Action",
                lambda row: "Lift" if row.status_on(today) in ("Upcoming", "In force") else "",
                link=lambda row: reverse("suspension-lift", args=[row.pk]),
            )
        )
    return list_page(
        request,
        Suspension.visible_to(request.user).select_related("site"),
        Table(columns, "No site has been suspended.", ["site__name", "reason"]),
        title="Suspensions",
        intro="A suspended site can take on no new commitment in that program for those days.",
        actions=[("Suspend a site", "suspension-new")],
    )


@allow(STAFF)
def suspend(request: SignedIn) -> HttpResponse:
    today = clock.today(request.user.utility.zone)
    return form_page(
        request,
        forms.SuspensionPageForm,
        partial(operations.suspend, request.user),
        title="Suspend a site",
        intro="The customer is told at once. Its commitments stand, and so do the interruptions of its base rate.",
        initial={"site": request.GET.get("site"), "program": request.GET.get("program"), "first_date": today},
        submit="Suspend it",
        is_destructive=True,
        done="The site is suspended.",
        back="suspensions",
    )


@allow(STAFF)
def lift(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Suspension, pk)
    return form_page(
        request,
        forms.LiftingForm,
        partial(operations.lift, request.user, row),
        title=f"Lift the suspension of {row.site}?",
        intro=f"It is suspended from {row.program_title} {row.dates}.",
        submit="Lift it",
        done="The suspension is lifted.",
        back="suspensions",
    )


@allow(EVERYONE)
def contract_details(request: SignedIn, pk: int) -> HttpResponse:
    """What a contract's card on the site's page shows of its program and its suspensions."""
    enrolment = find(request, Enrolment, pk)
    context: dict[str, Any] = {"enrolment": enrolment}
    if enrolment.program in operations.programs():
        today = clock.today(enrolment.site.zone)
        context["can_suspend"] = request.user.is_utility_staff
        context["suspensions"] = enrolment.site.suspensions.touching(enrolment.program, today, date.max)
    return render(request, "events/contract_details.html", context)
