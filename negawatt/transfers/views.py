"""Pages for passing a site to a new customer."""

from datetime import date
from functools import partial
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render

from accounts.access import SignedIn, allow
from accounts.models import Customer, Site
from accounts.roles import ANALYSTS, EVERYONE
from common.amounts import owed
from common.asking import ask_first, is_confirmed
from common.pages import find, form_page
from common.times import DAY, at_clock
from metering.models import SiteTransfer
from negawatt.transfers import contracts, forms, handover, operations
from settlements.amendments import preview
from tariffs.models import BillRider


@allow(EVERYONE)
def site_transfers(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)
    context = {
        "arrival": SiteTransfer.objects.filter(new_site=site).first(),
        "departure": SiteTransfer.objects.filter(old_site=site).first(),
    }
    return render(request, "transfers/site.html", context)


def _money(ahead: preview.Preview) -> list[str]:
    points = []
    for effect in ahead.effects:
        before, after = ("nothing" if each is None else owed(each) for each in (effect.before, effect.after))
        points.append(f"{effect.what} is now {before}, and would be {after}. {effect.note}".strip())
    if any(not effect.is_bill and effect.difference for effect in ahead.effects):
        points.append("Events do not pass to the new customer. To pay it for one, enter a credit at its site.")
    return points + ahead.warnings


def _consequences(site: Site, customer: Customer, first_date: date, carries_contracts: bool) -> list[str]:
    at = at_clock(first_date, site.zone)
    points = []
    for contract in contracts.running_on(site, first_date):
        afterwards = f", and goes on for {customer}" if carries_contracts else ""
        points.append(f"The {contract.rule.title} contract ends on {first_date - DAY}{afterwards}.")
    points += [f"{meter} passes on, with its readings from {first_date}." for meter in handover.passing(site, at)]
    for rider in BillRider.objects.filter(sites=site).exclude(last_date__lt=first_date):
        points.append(f"The rider “{rider}” names this site. Enter it again for the new customer if it applies.")
    points.append(f"Earlier readings, baselines, the call list and OpenADR clients stay with {site.customer}.")
    return points


@allow(ANALYSTS)
def transfer(request: SignedIn, pk: int) -> HttpResponse:
    site = find(request, Site, pk)

    def perform(customer: Customer, first_date: date, **values: Any) -> Site | HttpResponse:
        if is_confirmed(request) or SiteTransfer.objects.filter(old_site=site).exists():
            row = operations.transfer(request.user, site=site, customer=customer, first_date=first_date, **values)
            messages.success(request, "The transfer is recorded. This is the new customer's site.")
            return row.new_site
        pass_on = partial(operations.transfer, request.user, site=site, customer=customer, first_date=first_date)
        ahead = preview.of_change(site, partial(pass_on, **values))
        return ask_first(
            request,
            title=f"Pass {site} to {customer} on {first_date}?",
            intro=f"Once {customer} has readings there, the date can be changed but the transfer cannot be cancelled.",
            points=[*_money(ahead), *_consequences(site, customer, first_date, values["carries_contracts"])],
            submit="Pass it on",
            back=site.get_absolute_url(),
        )

    return form_page(
        request,
        forms.TransferForm,
        perform,
        title=f"Pass {site} to a new customer",
        intro=f"{site.customer} keeps the site's history up to that day. Neither customer sees the other's data.",
        submit="Continue",
        back=site,
    )


@allow(ANALYSTS)
def change_date(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, SiteTransfer, pk)

    def perform(**values: Any) -> None:
        operations.change_date(request.user, row, **values)

    return form_page(
        request,
        forms.DateForm,
        perform,
        title="Change the date of the transfer",
        intro=f"{row}. The meters and contracts of both move with the date.",
        initial={"first_date": row.first_date},
        done="The date is changed.",
        back=row.old_site,
    )


@allow(ANALYSTS)
def cancel(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, SiteTransfer, pk)

    def perform(reason: str) -> None:
        operations.cancel(request.user, row, reason=reason)

    return form_page(
        request,
        forms.CancelForm,
        perform,
        title="Cancel the transfer?",
        intro=f"{row}. The meters go back, the old contracts run on, and the new customer's are removed.",
        submit="Cancel the transfer",
        is_destructive=True,
        done="The transfer is cancelled.",
        back=row.old_site,
    )
