from functools import partial

from django.http import HttpResponse
from django.shortcuts import render

from accounts import audit
from accounts.access import SignedIn, allow
from accounts.roles import ANALYSTS, STAFF
from common.pages import find, form_page, list_page
from common.tables import Column, Table
from tariffs.models import BillRider
from tariffs.riders import forms
from tariffs.riders import operations as riders
from tariffs.rules import rule_named


def _tariffs(rider: BillRider) -> str:
    return ", ".join(rule_named(code).title for code in rider.programs) or "All"


def _sites(rider: BillRider) -> str:
    sites = rider.sites.all()
    return (
        f"{len(sites):,} sites" if len(sites) > 3 else ", ".join(f"{site} ({site.customer})" for site in sites) or "All"
    )


TABLE = Table(
    [
        Column("Name", "label", link=True),
        Column("Code", "code"),
        Column("Value", riders.price, style="number"),
        Column("Charged on", riders.basis),
        Column("Tariffs", _tariffs),
        Column("Sites", _sites),
        Column("From", "first_date", style="nowrap"),
        Column("Through", "last_date", style="nowrap"),
        Column("Source", "source"),
    ],
    empty="There are no riders or taxes yet, so bills carry only their tariff's own lines.",
    search=["label", "code", "source"],
)


@allow(STAFF)
def listing(request: SignedIn) -> HttpResponse:
    return list_page(
        request,
        BillRider.visible_to(request.user).prefetch_related("sites").order_by("label", "first_date"),
        TABLE,
        title="Riders and taxes",
        intro="These follow the tariff's own lines on a bill: amounts and rates first, then percentages.",
        actions=[("Add a rider or tax", "rider-new")],
    )


@allow(STAFF)
def detail(request: SignedIn, pk: int) -> HttpResponse:
    rider = find(request, BillRider, pk)
    namesakes = BillRider.visible_to(request.user).filter(code=rider.code).order_by("first_date")
    context = {
        "title": rider.label,
        "rider": rider,
        "facts": [(column.title, column.cell(rider)["text"] or "No end yet") for column in TABLE.columns[1:]],
        "table": TABLE.of(namesakes.exclude(pk=pk).prefetch_related("sites")),
        "history": audit.history(request.user, *namesakes),
    }
    return render(request, "tariffs/rider.html", context)


@allow(ANALYSTS)
def new(request: SignedIn) -> HttpResponse:
    return form_page(
        request,
        forms.RiderPageForm,
        partial(riders.add, request.user),
        title="Add a rider or tax",
        intro="One that starts or ends inside a billing period is charged for its share of the days.",
        initial={"skips_percentages": True},
        submit="Add",
        done="The rider is added.",
        back="riders",
    )


@allow(ANALYSTS)
def end(request: SignedIn, pk: int) -> HttpResponse:
    rider = find(request, BillRider, pk)
    return form_page(
        request,
        forms.RiderEndForm,
        partial(riders.end, request.user, rider),
        title=f"End “{rider}”",
        intro="Bills already issued for days after the last get a linked correction.",
        initial={"last_date": rider.last_date},
        done="The rider's last day is set.",
        back=rider,
    )


@allow(ANALYSTS)
def supersede(request: SignedIn, pk: int) -> HttpResponse:
    rider = find(request, BillRider, pk)
    return form_page(
        request,
        forms.RiderValueForm,
        partial(riders.supersede, request.user, rider),
        title=f"Change the value of “{rider}”",
        intro=f"It is {riders.price(rider)} from {rider.first_date}. To correct that value, give the same date.",
        done="The new value is entered.",
        back=rider,
    )
