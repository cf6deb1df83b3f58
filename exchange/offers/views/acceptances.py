"""Accepting an offer, and the page of one acceptance."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.roles import DISPATCHERS, EVERYONE, OPERATORS
from common import charts
from common.amounts import number
from common.errors import Refused
from common.pages import Form, find, form_page, show_refusal
from exchange import commitments
from exchange.live import measuring, readings
from exchange.offers import alerts, forms
from exchange.offers.models import Acceptance, Offer
from exchange.offers.operations import accepting
from exchange.offers.queries import case_builder, exposure, references
from exchange.offers.views.board import Card, cards_of
from tariffs.rules.power_exchange.outlook import Outlook


@allow(DISPATCHERS)
def accept_customer_offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    return form_page(
        request,
        Form,
        partial(accepting.accept_customer_offer, request.user, row),
        title=f"Accept {str(row).lower()}?",
        intro=f"This commits the company and {row.site or 'the customer'} to {alerts.describe(row)}.",
        submit="Accept the offer",
        done="The offer is accepted.",
        back=row,
        template="exchange/company_accept.html",
        exposure=exposure.of_offer(row.utility, row.period, row.kw, row.price, clock.now(), row.site),
    )


def _outlook_context(outlook: Outlook, offer: Offer, actual_kw: Iterable[Any] = ()) -> dict[str, Any]:
    by_start = {level.start: level for level in outlook.levels}
    levels = [by_start.get(start) for start in offer.period.starts()]
    lines = [
        charts.line("Baseline", [level and level.baseline_kw for level in levels], "baseline"),
        charts.line("Penalty above this", [level and level.required_kw for level in levels], "required"),
        charts.line("Full credit at this", [level and level.target_kw for level in levels], "kept"),
        charts.line("Actual load", actual_kw, "actual"),
    ]
    chart = charts.over_time("Targets", "kW", offer.period, offer.utility.zone, lines, clock.now())
    return {"outlook": outlook, "chart": chart}


@allow(OPERATORS)
def accept_offer(request: SignedIn, pk: int) -> HttpResponse:
    """Two steps: the nomination, then what it would earn and risk, which the operator confirms."""
    row = find(request, Offer, pk)
    posted = request.method == "POST"
    form = forms.AcceptancePageForm(request.POST if posted else None, user=request.user)
    context = {"title": f"Accept offer {pk}", "form": form, "card": Card(row, request.user, clock.now())}
    status = 400 if posted else 200
    if form.is_valid():
        try:
            if "confirm" in request.POST:
                acceptance = accepting.accept_offer(request.user, row, **form.cleaned_data)
                partly = " That is all that was left." if acceptance.kw < acceptance.requested_kw else ""
                messages.success(request, f"Accepted: {number(acceptance.kw)} kW at {acceptance.site}.{partly}")
                return redirect(acceptance)
            if "change" not in request.POST:
                context |= _outlook_context(accepting.preview(row, **form.cleaned_data), row)
                granted_kw = min(form.cleaned_data["kw"], row.remaining_kw)
                context["warnings"] = exposure.beyond_load(
                    form.cleaned_data["site"], row.period, granted_kw, clock.now()
                )
            status = 200
        except Refused as refusal:
            status = show_refusal(form, refusal)
    if "outlook" not in context:
        context["card"] = cards_of([row], request.user, clock.now())[0]
    return render(request, "exchange/accept.html", context, status=status)


@allow(EVERYONE)
def acceptance(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Acceptance, pk)
    now = clock.now()
    context = {
        "title": f"{row.site}: {number(row.kw)} kW",
        "acceptance": row,
        "offer": row.offer,
        "status": row.status_at(now),
        "history": audit.history(request.user, row),
    }
    if not row.denied_at and now < row.offer.end:
        if commitments.of(row).is_lapsed:
            context["status"] = "Lapsed"
        else:
            outlook = case_builder.outlook_of(row, now)
            seen = readings.of_sites([row.site], row.period, now)
            context |= _outlook_context(outlook, row.offer, seen.actual_kw)
            readout = measuring.of_acceptance(row, outlook, seen)
            context |= {"readout": readout, "target_kw": readout.target_at(now)}
            if request.user.is_utility_staff and (
                raised := references.raised(row.site, references.of_site(row.site, row.offer))
            ):
                context["raised"] = references.describe(row.site, row.offer, raised)
    context["has_ended"] = now >= row.offer.end
    return render(request, "exchange/acceptance.html", context)


@allow(DISPATCHERS)
def deny_acceptance(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Acceptance, pk)
    return form_page(
        request,
        forms.DenialForm,
        partial(accepting.deny_acceptance, request.user, row),
        title=f"Deny the acceptance of {row.site}?",
        intro=f"Its {number(row.kw)} kW return to the offer, and the customer is told. "
        "Unless the ground is a posting error, the site cannot accept this offer again. This cannot be undone.",
        submit="Deny it",
        is_destructive=True,
        done="The acceptance is denied.",
        back=row,
    )
