from functools import partial

from django.http import HttpResponse
from django.urls import reverse

from accounts import clock
from accounts.pages import SignedIn, allow, find, form_page, list_page
from accounts.roles import EVERYONE, STAFF
from common.tables import Column, Table
from exchange.suspensions import forms, operations
from exchange.suspensions.models import Suspension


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
        forms.SuspensionForm,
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
