"""Who is told what about an offer. Each function runs in the transaction that made the change."""

import math
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from typing import Any

from django.db.models import QuerySet

from accounts import clock
from accounts.models import Site, User
from accounts.roles import DISPATCHERS
from common.amounts import number, rate_usd
from common.times import stamp
from exchange.calendar import entries, feeds
from exchange.offers.models import Acceptance, Offer
from exchange.offers.queries import case_builder
from notifications import live, outbox
from tariffs.contracts import queries as enrolments
from tariffs.models import Enrolment
from tariffs.rules.power_exchange.declarations import CODE, DENIAL
from tariffs.rules.power_exchange.offers import POSTING_ERROR


def _headline(offer: Offer) -> str:
    return f"{number(offer.kw)} kW at {rate_usd(offer.price)}/kWh, {offer.period.describe(offer.utility.zone)}"


def describe(offer: Offer) -> str:
    return f"{str(offer).lower()} ({_headline(offer)}, {'with' if offer.penalty else 'no'} penalty)"


def _terms(offer: Offer) -> str:
    zone = offer.utility.zone
    return (
        f"Price: {rate_usd(offer.price)}/kWh\n"
        f"Amount of the offer: {number(offer.kw)} kW\n"
        f"Reduction period: {offer.period.describe(zone)}\n"
        f"Closes: {stamp(offer.closes_at, zone)}\n"
        f"Penalty for non-compliance: {'yes' if offer.penalty else 'no'}\n"
        f"Reference intervals: {' and '.join(stamp(start, zone) for start in offer.reference_intervals)}"
    )


def _contracts(offer: Offer) -> QuerySet[Enrolment]:
    days = offer.period.days(offer.utility.zone)
    contracts = enrolments.touching(CODE, days[0], days[-1]).filter(site__customer__utility=offer.utility)
    at_start, at_end = (enrolments.covering(CODE, day, day).values("site") for day in (days[0], days[-1]))
    return contracts.filter(site__in=at_start).filter(site__in=at_end)


def _tell_enrolled(offer: Offer, contracts: QuerySet[Enrolment], kind: str, subject: str, lead: str) -> None:
    to = outbox.people_at(contracts.values("site__customer"))
    _tell(offer, to, kind, subject, lead, sites=contracts.values("site"), thread=_thread(offer))


def _thread(offer: Offer) -> str:
    return f"offer:{offer.pk}"


def _dispatchers(offer: Offer) -> QuerySet[User]:
    return outbox.staff(offer.utility, DISPATCHERS)


def _tell(offer: Offer, to: outbox.Recipients, kind: str, subject: str, lead: str, path: str = "", **more: Any) -> None:
    body = f"{lead}\n\n{_terms(offer)}"
    outbox.alert(offer.utility, to, kind, subject, body, path or offer.get_absolute_url(), **more)


def _tell_site(acceptance: Acceptance, kind: str, subject: str, lead: str, order: str, **more: Any) -> None:
    """`order` opens the page."""
    offer = acceptance.offer
    site = acceptance.site
    to = more.pop("to") if "to" in more else outbox.people_at([site.customer_id])
    more |= {"page": f"{order} {offer.period.brief(site.zone)}. {site}", "thread": acceptance.thread}
    _tell(offer, to, kind, subject, lead, acceptance.get_absolute_url(), sites=[site.pk], **more)


def _update_boards(offer: Offer, **more: str) -> None:
    news = {"topic": "offer", "id": offer.pk, "remaining_kw": f"{offer.remaining_kw:.3f}"}
    live.announce(offer.utility, news | more)


def _because(reason: str) -> str:
    return f"\nReason: {reason}" if reason else ""


def posted(offer: Offer) -> None:
    # With its terms, so that a page can show it at once however many others are fetching themselves.
    _update_boards(offer, **({} if offer.site else {"headline": _headline(offer), "url": offer.get_absolute_url()}))
    if offer.site is None:
        lead = f"{offer.utility} offers to pay for load reduction. Acceptances are first come, first served."
        _tell_enrolled(offer, _contracts(offer), "offer.posted", f"New offer: {_headline(offer)}", lead)
        return
    site = offer.site
    subject = f"Customer offer: {_headline(offer)}"
    lead = f"{site.customer} offers to reduce load at {site}. Accept or reject the offer before it closes."
    _tell(offer, _dispatchers(offer), "offer.posted", subject, lead)
    others = _contracts(offer).exclude(site__customer=site.customer)
    _tell_enrolled(offer, others, "offer.posted", subject, f"Another customer has posted an offer to {offer.utility}.")


def withdrawn(offer: Offer, reason: str) -> None:
    _update_boards(offer)
    outbox.overtake(_thread(offer))
    subject = f"Offer withdrawn: {_headline(offer)}"
    if offer.site:
        lead = f"{offer.site.customer} has withdrawn its offer for {offer.site}.{_because(reason)}"
        _tell(offer, _dispatchers(offer), "offer.withdrawn", subject, lead)
    else:
        lead = f"{offer.utility} has withdrawn this offer. If you have accepted it, your acceptance stands."
        _tell_enrolled(offer, _contracts(offer), "offer.withdrawn", subject, lead + _because(reason))


def rejected(offer: Offer, site: Site, reason: str) -> None:
    _update_boards(offer)
    lead = f"{offer.utility} has rejected your offer for {site}. Do not reduce load for it.{_because(reason)}"
    _tell(
        offer,
        outbox.people_at([site.customer_id]),
        "offer.rejected",
        f"Offer rejected: {_headline(offer)}",
        lead,
        sites=[site.pk],
    )


def told_of_acceptance(site: Site) -> outbox.BothSides:
    return outbox.both_sides(site, DISPATCHERS)


@dataclass(frozen=True)
class Target:
    kw: Fraction
    is_estimate: bool

    def __str__(self) -> str:
        return f"{'about ' if self.is_estimate else ''}{number(max(math.floor(self.kw), 0))} kW"


def target_of(acceptance: Acceptance, now: datetime) -> Target | None:
    """None while the baseline is not known."""
    outlook = case_builder.outlook_of(acceptance, now)
    return None if outlook.target_kw is None else Target(outlook.target_kw, outlook.is_estimate)


def _to(target: Target | None) -> str:
    return f" to {target} or less" if target else ""


def accepted(acceptance: Acceptance, to: outbox.Recipients, target: Target | None = None) -> None:
    offer = acceptance.offer
    site = acceptance.site
    _update_boards(offer)
    subject = f"Confirmed: {site} reduces {number(acceptance.kw)} kW, {offer.period.describe(site.zone)}"
    lead = f"{site} ({site.customer}) is committed to reduce its load by {number(acceptance.kw)} kW."
    if acceptance.kw < acceptance.requested_kw:
        lead += f" That is a partial fill of the {number(acceptance.requested_kw)} kW nominated."
    order = f"Reduce load by {number(acceptance.kw)} kW{_to(target)},"
    calendar = feeds.attachment(entries.of_acceptance(acceptance), acceptance.accepted_at)
    _tell_site(acceptance, "offer.accepted", subject, lead, order, to=to, calendar=calendar, at=acceptance.accepted_at)


def reminder(acceptance: Acceptance) -> None:
    site = acceptance.site
    kw = number(acceptance.kw)
    subject = f"Reminder: {site} reduces {kw} kW, {acceptance.offer.period.describe(site.zone)}"
    lead = f"{site} ({site.customer}) is committed to reduce its load by {kw} kW, and the period starts soon."
    if target := target_of(acceptance, clock.now()):
        lead += f" Its target is {target}."
    _tell_site(acceptance, "acceptance.reminder", subject, lead, f"Reminder: reduce load by {kw} kW{_to(target)},")


def ended(acceptance: Acceptance) -> None:
    site = acceptance.site
    kw = number(acceptance.kw)
    outbox.overtake(acceptance.thread)
    subject = f"Ended: the {kw} kW reduction at {site}, {acceptance.offer.period.describe(site.zone)}"
    lead = "This commitment has ended. Any other commitment or called event of the site still stands."
    _tell_site(acceptance, "acceptance.ended", subject, lead, f"Ended: the {kw} kW reduction of")


def denied(acceptance: Acceptance) -> None:
    offer = acceptance.offer
    site = acceptance.site
    _update_boards(offer)
    subject = f"Denied: {site} is not to reduce {number(acceptance.kw)} kW, {offer.period.describe(site.zone)}"
    lead = (
        f"{offer.utility} has denied this acceptance. It earns no credit and carries no penalty.\n"
        f"Ground: {acceptance.get_denial_ground_display()} ({DENIAL}){_because(acceptance.denial_reason)}"
    )
    if acceptance.denial_ground != POSTING_ERROR:
        lead += "\nThe site cannot accept this offer again."
    outbox.overtake(acceptance.thread)
    order = f"Denied: do not reduce {number(acceptance.kw)} kW,"
    calendar = feeds.attachment(entries.of_acceptance(acceptance))
    _tell_site(acceptance, "acceptance.denied", subject, lead, order, calendar=calendar)
