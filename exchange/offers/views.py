"""The board, and the pages of offers and acceptances."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect, render

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site, User
from accounts.roles import DISPATCHERS, EVERYONE, OPERATORS
from common import charts
from common.amounts import number, rate_usd
from common.errors import Refused
from common.pages import Form, find, form_page, list_page, show_refusal
from common.tables import ROWS_PER_PAGE, Column, Table
from common.times import DAY, Period
from exchange import commitments
from exchange.offers import alerts, forms
from exchange.offers.models import Acceptance, Offer
from exchange.offers.operations import accepting, posting
from exchange.offers.queries import case_builder, earnings, references
from exchange.offers.queries.earnings import Worth
from tariffs.contracts import queries as enrolments
from tariffs.rules.power_exchange.declarations import CODE
from tariffs.rules.power_exchange.outlook import Outlook

Status = Offer.Status


@dataclass(frozen=True)
class Card:
    """An offer as one user sees it now."""

    offer: Offer
    user: User
    now: datetime
    worth: Worth | None = None

    @property
    def status(self) -> Status:
        return self.offer.status_at(self.now)

    @property
    def site(self) -> Site | None:
        return self.offer.site_seen_by(self.user)

    @property
    def is_running(self) -> bool:
        return self.status in (Status.OPEN, Status.FULL)

    @property
    def can_withdraw(self) -> bool:
        return self.is_running and self.offer.is_of_side(self.user)


def cards_of(offers: Iterable[Offer], user: User, now: datetime) -> list[Card]:
    offers = list(offers)
    worths = earnings.of_offers(user, [offer for offer in offers if offer.status_at(now) == Status.OPEN])
    return [Card(offer, user, now, worths.get(offer)) for offer in offers]


def _acceptances(user: User) -> QuerySet[Acceptance]:
    return Acceptance.visible_to(user).select_related("offer", "site__customer__utility")


def acceptance_table(user: User, now: datetime, empty: str, *, queue: bool = False) -> Table:
    zone = user.utility.zone
    columns = [Column("Place", "sequence", style="number")] if queue else []
    columns += [Column("Site", "site.name", link=True)]
    columns += [Column("Customer", "site.customer.name")] if user.sees_several_customers else []
    if queue:
        columns += [Column("Accepted", lambda row: f"{row.accepted_at.astimezone(zone):%Y-%m-%d %H:%M:%S %Z}")]
    else:
        columns += [
            Column("Reduction period", lambda row: row.offer.period.describe(zone), sort="offer__start"),
            Column("Price ($/kWh)", "offer.price", show=rate_usd, style="number"),
        ]
    columns += [
        Column("Nomination (kW)", "kw", show=number, style="number"),
        Column("Status", lambda row: row.status_at(now), style="badge"),
    ]
    return Table(columns, empty, search=["site__name", "site__customer__name"])


@allow(EVERYONE)
def board(request: SignedIn) -> HttpResponse:
    user = request.user
    now = clock.now()
    cards = cards_of(Offer.running(user, now), user, now)
    current = _acceptances(user).filter(denied_at=None, offer__end__gt=now - DAY).order_by("offer__start", "pk")
    context = {
        "title": "Power Exchange",
        "company_cards": [card for card in cards if not card.offer.site_id],
        "customer_cards": [card for card in cards if card.offer.site_id],
        "commitments": acceptance_table(user, now, "No commitment is coming up.").of(current[:ROWS_PER_PAGE]),
    }
    return render(request, "exchange/board.html", context)


@allow(EVERYONE)
def offers(request: SignedIn) -> HttpResponse:
    user = request.user
    now = clock.now()
    table = Table(
        [
            Column("Offer", str, sort="pk", link=True),
            Column("Site", lambda offer: offer.site_seen_by(user)),
            Column("Reduction period", lambda offer: offer.period.describe(user.utility.zone), sort="start"),
            Column("Price ($/kWh)", "price", show=rate_usd, style="number"),
            Column("Amount (kW)", "kw", show=number, style="number"),
            Column("Filled (kW)", "filled_kw", show=number, style="number"),
            Column("Status", lambda offer: offer.status_at(now).label, style="badge"),
        ],
        empty="No offer has been posted yet. Offers are posted on the exchange.",
        # A customer that could search by site could work out who posted an offer.
        search=["id", "site__name"] if user.is_utility_staff else ["id"],
    )
    return list_page(request, Offer.visible_to(user).select_related("site__customer"), table, title="All offers")


@allow(EVERYONE)
def offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    user = request.user
    now = clock.now()
    empty = "Nobody has accepted yet." if user.is_utility_staff else "You have not accepted this offer."
    queue = _acceptances(user).filter(offer=row).order_by("sequence")
    table = acceptance_table(user, now, empty, queue=True)
    if "export" in request.GET:
        return table.export(request, queue, str(row))
    context = {
        "title": row,
        "card": cards_of([row], user, now)[0],
        "queue": table.page(request, queue),
        "history": audit.history(user, row),
    }
    return render(request, "exchange/offer.html", context)


@allow(DISPATCHERS | OPERATORS)
def post_offer(request: SignedIn) -> HttpResponse:
    staff = request.user.is_utility_staff
    audience = "Every enrolled customer is" if staff else "The dispatchers, and other customers without your name, are"
    today = clock.today(request.user.utility.zone)
    contracts = enrolments.touching(CODE, today, None).filter(site__customer__utility=request.user.utility_id)
    return form_page(
        request,
        forms.OfferPageForm,
        partial(posting.post_offer, request.user),
        title="Post an offer" if staff else "Offer to reduce load",
        intro=f"{audience} told at once.",
        submit="Post the offer",
        done="The offer is posted.",
        back="board",
        template="exchange/post.html",
        has_contracts=contracts.exists,
    )


@allow(DISPATCHERS | OPERATORS)
def proposed_reference(request: SignedIn) -> HttpResponse:
    """Part of the page that posts an offer, fetched as its times are filled in."""
    form = forms.PeriodForm(request.GET, user=request.user)
    starts = []
    if form.is_valid() and clock.now() < form.cleaned_data["start"] < form.cleaned_data["end"]:
        starts = references.proposed(request.user.utility, Period(**form.cleaned_data), clock.now())
    return render(request, "exchange/proposed_reference.html", {"starts": starts})


@allow(DISPATCHERS | OPERATORS)
def withdraw_offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    if not row.is_of_side(request.user):
        raise PermissionDenied
    return form_page(
        request,
        forms.OptionalReasonForm,
        partial(posting.withdraw_offer, request.user, row),
        title=f"Withdraw {str(row).lower()}?",
        intro="Nobody will be able to accept it any more." + ("" if row.site_id else " Earlier acceptances stand."),
        submit="Withdraw the offer",
        is_destructive=True,
        done="The offer is withdrawn.",
        back=row,
    )


@allow(DISPATCHERS)
def reject_offer(request: SignedIn, pk: int) -> HttpResponse:
    row = find(request, Offer, pk)
    return form_page(
        request,
        forms.OptionalReasonForm,
        partial(posting.reject_offer, request.user, row),
        title=f"Reject {str(row).lower()}?",
        intro="The customer will be told not to reduce load for it.",
        submit="Reject the offer",
        is_destructive=True,
        done="The offer is rejected.",
        back=row,
    )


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
    )


def _outlook_context(outlook: Outlook, offer: Offer) -> dict[str, Any]:
    by_start = {level.start: level for level in outlook.levels}
    levels = [by_start.get(start) for start in offer.period.starts()]
    lines = [
        charts.line("Baseline", [level and level.baseline_kw for level in levels], "baseline"),
        charts.line("Penalty above this", [level and level.required_kw for level in levels], "required"),
        charts.line("Full credit at this", [level and level.target_kw for level in levels], "target"),
    ]
    labels = charts.time_labels([*offer.period.starts(), offer.end], offer.utility.zone)
    return {"outlook": outlook, "chart": charts.step_chart("Levels to stay under", "kW", labels, lines)}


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
            status = 200
        except Refused as refusal:
            status = show_refusal(form, refusal)
    if "outlook" not in context:
        context["card"] = cards_of([row], request.user, clock.now())[0]
    return render(request, "exchange/accept.html", context, status=status)


@allow(EVERYONE)
def acceptances(request: SignedIn) -> HttpResponse:
    table = acceptance_table(
        request.user, clock.now(), "No offer has been accepted yet. A plant operator accepts one on the exchange."
    )
    return list_page(request, _acceptances(request.user), table, title="All commitments")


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
            context |= _outlook_context(case_builder.outlook_of(row, now), row.offer)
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
