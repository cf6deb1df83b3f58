from functools import partial
from typing import Any

from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site
from accounts.roles import EVERYONE, OPERATORS, STAFF
from baselines.models import MaintenanceDay, ShapeProposal, WeeklyShape
from baselines.shapes import agreements, charts, publishing
from common.errors import Refused
from common.pages import Form, find, form_page
from common.tables import Column, Table
from exchange.offers.forms import OptionalReasonForm
from exchange.shapes import forms, operations
from tariffs.rules.power_exchange.declarations import CODE

NEGOTIATORS = STAFF | OPERATORS
State = ShapeProposal.State

SHAPE_TABLE = Table(
    [
        Column("Friday", "friday", link=True),
        Column("Days averaged", lambda shape: ", ".join(shape.kept_days) or "None was left"),
        Column("Flags", lambda shape: "Flagged" if shape.is_flagged else None, style="badge"),
        Column("Published", "published_at"),
    ],
    empty="No Average Load Shape has been published yet. One is, by 15:00 each Friday, if the contract calls for it.",
)
PROPOSAL_TABLE = Table(
    [
        Column("Proposal", str, link=True),
        Column("For offers that start", "applies"),
        Column("From", lambda proposal: "The utility" if proposal.by_utility else "The customer"),
        Column("Status", lambda proposal: proposal.get_state_display(), style="badge"),
    ],
    empty="Nothing has been proposed.",
)


@allow(EVERYONE)
def site_shapes(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    if not site.enrolments.filter(program=CODE).exists():
        return HttpResponse()
    context = {
        "site": site,
        "shapes": SHAPE_TABLE.of(site.weekly_shapes.filter(is_current=True)[:8]),
        "proposals": PROPOSAL_TABLE.of(site.shape_proposals.all()),
        "agreement": agreements.in_force(site, clock.today(site.zone)),
        "maintenance": site.maintenance_days.all()[:20],
    }
    return render(request, "baselines/site_shapes.html", context)


@allow(EVERYONE)
def shape(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, WeeklyShape, pk)
    context = {
        "title": row,
        "shape": row,
        "chart": charts.week_chart(row),
        "values": list(zip(charts.CLOCK_LABELS, row.shape_kw, strict=False)),
        "versions": row.site.weekly_shapes.filter(friday=row.friday),
    }
    return render(request, "baselines/shape.html", context)


@allow(NEGOTIATORS)
def propose(request: SignedIn, pk: int, kind: str) -> HttpResponse:
    site = find(request, Site, pk)
    if kind not in forms.PAGE_FORMS:
        raise Http404
    return form_page(
        request,
        forms.PAGE_FORMS[kind],
        partial(operations.propose, request.user, site=site, kind=kind),
        title=f"Propose for {site}: {ShapeProposal.Kind(kind).label}",
        intro="It takes effect when the other side agrees.",
        # The back-test links here with a shape to start from.
        initial={"first_date": clock.today(site.zone), "shape_kw": request.GET.get("shape_kw", "").split(",")},
        submit="Propose",
        back=site,
    )


@allow(EVERYONE)
def proposal(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, ShapeProposal, pk)
    context = {"title": row, "proposal": row, "awaits_you": row.awaits(request.user)}
    try:
        if proposed := agreements.shape_of(row):
            context["chart"] = charts.shape_chart("Proposed shape", proposed, row.site.weekly_shapes.first())
            context["values"] = list(zip(charts.CLOCK_LABELS, proposed.slots_kw, strict=False))
    except Refused as refusal:
        context["problem"] = refusal
    return render(request, "baselines/proposal.html", context | {"history": audit.history(request.user, row)})


@allow(NEGOTIATORS)
def decide(request: SignedIn, pk: int, state: str) -> HttpResponse:
    row = find(request, ShapeProposal, pk)
    verb, intro = {
        State.AGREED: ("Agree to", f"It will govern offers that start {row.applies}, even those already settled."),
        State.DECLINED: ("Decline", "The load shape stays as it is."),
        State.WITHDRAWN: ("Withdraw", "The load shape stays as it is."),
    }[State(state)]
    perform = partial(operations.decide, request.user, row, state)
    title = f"{verb} this proposal?"
    submit = f"{verb} it"
    return form_page(request, OptionalReasonForm, perform, title=title, intro=intro, submit=submit, back=row)


@allow(NEGOTIATORS)
def flag_maintenance(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)

    def flag(**values: Any) -> None:
        publishing.flag_maintenance(request.user, site=site, **values)

    title = f"Flag a maintenance day at {site}"
    return form_page(request, forms.MaintenanceForm, flag, title=title, done="The day is flagged.", back=site)


@allow(NEGOTIATORS)
def unflag_maintenance(request: SignedIn, pk: int) -> HttpResponse:
    flag = find(request, MaintenanceDay, pk)
    return form_page(
        request,
        Form,
        partial(publishing.unflag_maintenance, request.user, flag),
        title=f"Remove the flag of {flag.day}?",
        submit="Remove it",
        is_destructive=True,
        back=reverse("site", args=[flag.site_id]),
    )
