"""The board, the lists, and the page of one offer."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import render

from accounts import audit, clock
from accounts.access import SignedIn, allow
from accounts.models import Site, User
from accounts.roles import EVERYONE
from common.amounts import number, rate_usd
from common.pages import find, list_page
from common.tables import ROWS_PER_PAGE, Column, Table, period_column
from common.times import DAY
from exchange.calls.models import Call
from exchange.live import readouts
from exchange.live.totals import Totals
from exchange.offers.models import Acceptance, Offer
from exchange.offers.queries import earnings
from exchange.offers.queries.earnings import Worth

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
            period_column("Reduction period", "offer.period", "offer__start", now),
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
            period_column("Reduction period", "period", "start", now),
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
    return render(request, "exchange/offer.html", context | _delivery(queue, row, now))


def _delivery(queue: QuerySet[Acceptance], row: Offer, now: datetime) -> dict[str, Any]:
    """The live view of the acceptances that the user can see. After the end, the settlements tell."""
    if now >= row.end or row.start > now + DAY:
        return {}
    sources = [Call.objects.none(), Acceptance.objects.during(row.period).filter(pk__in=queue.values("pk"))]
    is_behind = readouts.catch_up(sources, now)
    totals = Totals(readouts.stored(sources), now)
    first = dict.fromkeys([*totals.over, *totals.stale, *totals.readouts])
    return {
        "is_behind": is_behind,
        "totals": totals,
        "readouts": list(first)[:ROWS_PER_PAGE],
        "chart": totals.chart("Load reduction", row.period, row.utility.zone) if totals.running else None,
    }


@allow(EVERYONE)
def acceptances(request: SignedIn) -> HttpResponse:
    table = acceptance_table(
        request.user, clock.now(), "No offer has been accepted yet. A plant operator accepts one on the exchange."
    )
    return list_page(request, _acceptances(request.user), table, title="All commitments")
