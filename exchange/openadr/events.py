"""A site's programs and events, derived from its contracts, acceptances, calls and prices."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.db import transaction
from django.db.models import Q

from accounts import changes, clock
from accounts.models import Site
from common.times import Period, dates
from exchange import commitments, in_force
from exchange.calls.handlers import handler_of
from exchange.calls.models import Call
from exchange.offers.models import Acceptance
from exchange.openadr import store
from exchange.openadr.models import OpenAdrObject
from exchange.openadr.wire import Json, interval_period
from metering.models import PriceNode
from metering.operations import prices
from metering.series import MICRO
from tariffs.contracts import named_terms
from tariffs.models import Version
from tariffs.rules.calls import BUY_THROUGH, DECLINE
from tariffs.rules.shared import spans

Kind = OpenAdrObject.Kind
Payloads = Mapping[str, Decimal | int | None]

LISTED_AFTER_END = timedelta(days=7)
PRICES_AHEAD = timedelta(days=7)
_DESCRIPTORS: dict[str, Json] = {
    "PRICE": {"units": "KWH", "currency": "USD"},
    "IMPORT_CAPACITY_LIMIT": {"units": "KW"},
    "LOAD_REDUCTION": {"units": "KW"},
}
_USAGE_WANTED = {
    "payloadType": "USAGE",
    "readingType": "DIRECT_READ",
    "units": "KWH",
    "aggregate": True,
    "reportIntervals": "SUB_INTERVALS",
}


@transaction.atomic
def refresh(site: Site) -> None:
    """Bring the stored programs and events up to date. Every read does this first, so none waits for a sweep."""
    store.lock(site.pk)
    now = clock.now()
    derived = {(row.kind, row.key): row for row in _derive(site, now)}
    rows = site.openadr_objects.filter(kind__in=[Kind.PROGRAM, Kind.EVENT])
    rows = rows.filter(Q(is_deleted=False) | Q(key__in=[key for _, key in derived]))
    stored = {(row.kind, row.key): row for row in rows}
    for identity, row in derived.items():
        if old := stored.pop(identity, None):
            if old.body == row.body and not old.is_deleted:
                continue
            row.pk = old.pk
            row.created_at = old.created_at
            row.is_deleted = old.is_deleted
        row.site = site
        store.save(row)
    for old in stored.values():
        if not old.is_deleted:
            # One that has only grown old must not look like a cancellation.
            store.delete(old, quietly=old.ends_at is not None and old.ends_at <= now - LISTED_AFTER_END)


def _derive(site: Site, now: datetime) -> Iterator[OpenAdrObject]:
    since = now - LISTED_AFTER_END
    first_day, last_day = (moment.astimezone(site.zone).date() for moment in (since, now + PRICES_AHEAD))
    contracts = list(site.enrolments.filter(Q(last_date=None) | Q(last_date__gte=first_day)))
    acceptances = Acceptance.objects.during(Period(since, changes.ALL_TIME.end)).filter(site=site)
    calls = Call.objects.standing().filter(in_force.at_start("start"), site=site, end__gt=since)
    for contract in contracts:
        yield _program(site, contract.program, contract.rule.title)
    for acceptance in acceptances.select_related("offer", "enrolment"):
        yield _program(site, acceptance.enrolment.program, acceptance.enrolment.rule.title)
        yield _of_acceptance(acceptance)
    for call in calls.select_related("event", "enrolment__site__customer__utility").prefetch_related(
        "answers", "period_changes"
    ):
        yield _program(site, call.enrolment.program, call.enrolment.rule.title)
        yield _of_call(call)
    for contract in contracts:
        days = max(first_day, contract.first_date), min(last_day, contract.last_date or last_day)
        for version, first, last in contract.versions_in(*days):
            for node in _nodes(version):
                yield _program(site, f"prices-{node.pk}", f"Prices at {node}")
                yield from _of_prices(site, node, first, last)


def _program(site: Site, key: str, name: str) -> OpenAdrObject:
    body = {"programName": name[:128], "targets": [store.target_of(site.pk)]}
    return OpenAdrObject(kind=Kind.PROGRAM, key=key, program_key=key, body=body)


def _event(
    site_id: int, key: str, program: str, name: str, intervals: Sequence[tuple[Period, Payloads]], **more: object
) -> OpenAdrObject:
    span = Period.spanning([period for period, _ in intervals])
    written: list[Json] = [
        {
            "id": place,
            "intervalPeriod": interval_period(period),
            "payloads": [
                {"type": kind, "values": [float(value) if isinstance(value, Decimal) else value]}
                for kind, value in payloads.items()
                if value is not None
            ],
        }
        for place, (period, payloads) in enumerate(intervals)
    ]
    kinds = dict.fromkeys(payload["type"] for interval in written for payload in interval["payloads"])
    body = {
        "programID": program,
        "eventName": name,
        "targets": [store.target_of(site_id)],
        "payloadDescriptors": [
            {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": kind, **_DESCRIPTORS.get(kind, {})}
            for kind in kinds
        ],
        # The event's own period is only a default for its intervals, not its whole length.
        "intervalPeriod": written[0]["intervalPeriod"],
        "intervals": written,
    }
    return OpenAdrObject(kind=Kind.EVENT, key=key, program_key=program, body=body | more, ends_at=span.end)


def _of_acceptance(acceptance: Acceptance) -> OpenAdrObject:
    offer = acceptance.offer
    level = 2 if acceptance.offer.penalty else 1
    intervals: list[tuple[Period, Payloads]] = [
        (period, {"SIMPLE": level, "LOAD_REDUCTION": acceptance.kw, "PRICE": offer.price})
        for period in spans.joined(commitments.of(acceptance).starts)
    ]
    key = f"acceptance-{acceptance.pk}"
    program = acceptance.enrolment.program
    more = {"priority": 3 - level, "reportDescriptors": [_USAGE_WANTED]}
    return _event(acceptance.site_id, key, program, f"{acceptance} of offer {offer.pk}", intervals, **more)


def _orders(call: Call) -> dict[datetime, Payloads]:
    """What the site is to do in each quarter hour that has a contract, under the answer that governs it."""
    kind = call.event.rules
    own = commitments.of(call)
    standing = handler_of(kind).standing(call.enrolment, call.period)
    prices = {start: price for period, price in standing.prices for start in period.starts()}
    level = 1 if kind.is_voluntary else 2 if kind.interruption == "economic" else 3
    orders: dict[datetime, Payloads] = {}
    for start in filter(own.sites_at, call.period.starts()):
        answer = own.timeline.answer_at(start)
        price = prices.get(start) if kind.is_voluntary else call.event.price
        if answer and answer.response in (DECLINE, BUY_THROUGH):
            orders[start] = {"SIMPLE": 0, "PRICE": price}
        else:
            reduction_kw = ((answer and answer.kw) or standing.offered_kw) if kind.is_voluntary else None
            limit_kw = own.levels_kw.get(start)
            orders[start] = {
                "SIMPLE": level,
                "IMPORT_CAPACITY_LIMIT": limit_kw,
                "LOAD_REDUCTION": reduction_kw,
                "PRICE": price,
            }
    return orders


def _of_call(call: Call) -> OpenAdrObject:
    # A control system that does not know our mark of a drill must shed nothing.
    drill: Payloads = {"SIMPLE": 0, "DRILL": True}
    intervals = [(call.period, drill)] if call.is_drill else spans.runs(_orders(call))
    level = max(int(payloads["SIMPLE"] or 0) for _, payloads in intervals)
    more = {"priority": 3 - level, "reportDescriptors": [_USAGE_WANTED]}
    return _event(call.site_id, f"call-{call.pk}", call.enrolment.program, str(call.event), intervals, **more)


def _nodes(version: Version) -> Iterator[PriceNode]:
    enrolment = version.enrolment
    contract = version.contract
    for term, market in named_terms.kinds(type(contract)).items():
        if market in PriceNode.Market.values and (named := getattr(contract, term, None)):
            for name in [named] if isinstance(named, str) else named:
                yield from enrolment.site.utility.price_nodes.filter(market=market, name__iexact=name)


def _of_prices(site: Site, node: PriceNode, first: date, last: date) -> Iterator[OpenAdrObject]:
    """An event for each local day. An hour without a price has no interval."""
    if last < first:
        return
    series = prices.node_prices(node, Period.of_days(first, last, site.zone))
    for day in dates(first, last):
        part = series.window(Period.of_days(day, day, site.zone))
        hours: list[tuple[Period, Payloads]] = [
            (part.span(place, place + 1), {"PRICE": Decimal(micros) / (1000 * MICRO)})
            for place, micros in enumerate(part.values.tolist())
            if part.known[place]
        ]
        if hours:
            program = f"prices-{node.pk}"
            yield _event(site.pk, f"{program}-{day}", program, f"Prices at {node}, {day}", hours)
