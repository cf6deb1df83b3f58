"""The promise that each kW shed is paid at most once, checked against the statements that stand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from itertools import groupby

from accounts.models import Site
from common.amounts import number
from common.times import Period, stamp
from exchange import commitments
from settlements.events.models import Settlement
from settlements.events.operations import settling
from tariffs.rules import call_kinds
from tariffs.rules.calls import CallKind
from tariffs.rules.power_exchange.declarations import CODE as POWER_EXCHANGE

# Baselines are rounded to the watt.
_TOLERANCE_KW = Decimal("0.002")


@dataclass(frozen=True)
class Credit:
    """What one settlement paid for in one interval."""

    settlement: Settlement
    kw: Decimal
    baseline_kw: Decimal
    actual_kw: Decimal


def _credits(settlement: Settlement) -> Iterator[tuple[datetime, Credit]]:
    assert settlement.current
    result = settlement.current.result
    share = Decimal(1)
    if part := result["workings"].get("part"):
        share = Decimal(part["kw"]) / Decimal(part["nomination_kw"])
    if not any(Decimal(line["amount"]) < 0 for line in result["lines"]):
        return
    for interval in result["intervals"]:
        kw = Decimal(interval["interrupted_kw" if settlement.acceptance_id else "reduction_kw"]) * share
        if kw > 0:
            credit = Credit(settlement, kw, Decimal(interval["baseline_kw"]), Decimal(interval["actual_kw"]))
            yield datetime.fromisoformat(interval["start"]), credit


def _voluntary_kinds() -> list[CallKind]:
    return [kind for kind in call_kinds().values() if kind.is_voluntary]


def _sets_a_limit(kind: CallKind) -> bool:
    """A voluntary program pays for shedding in an economic curtailment of its own, at a lower price."""
    return kind.interruption != "economic" or all(kind.program != each.program for each in _voluntary_kinds())


def _required_kw(site: Site, period: Period) -> dict[datetime, Decimal]:
    required_kw: dict[datetime, Decimal] = {}
    for each in commitments.of_site(site, period):
        if each.call and _sets_a_limit(each.call.event.rules):
            for start, kw in each.required_kw.items():
                required_kw[start] = min(kw, required_kw.get(start, kw))
    return required_kw


def _faults(site: Site, settlements: Sequence[Settlement]) -> Iterator[str]:
    by_start: dict[datetime, list[Credit]] = defaultdict(list)
    for settlement in settlements:
        for start, credit in _credits(settlement):
            by_start[start].append(credit)
    if not by_start:
        return
    required_kw = _required_kw(site, Period.spanning([each.period for each in settlements]))
    told = set()
    for start, paid in sorted(by_start.items()):
        names = " and ".join(str(each.settlement) for each in paid)
        paid_kw = sum(each.kw for each in paid)
        actual_kw = paid[0].actual_kw
        limit_kw = max(each.baseline_kw for each in paid)
        why = "was shed"
        if start in required_kw and required_kw[start] < limit_kw:
            limit_kw = required_kw[start]
            why = "was shed beyond what a mandatory event required"
        shed_kw = max(limit_kw - actual_kw, Decimal(0))
        if paid_kw > shed_kw + _TOLERANCE_KW and names not in told:
            told.add(names)
            credited = f"{names} credited {site} {number(paid_kw)} kW at {stamp(start, site.zone)}"
            yield f"{credited}, where {number(shed_kw)} kW {why}."


def paid_twice() -> Iterator[str]:
    """A sentence for each fault. A statement that is about to be corrected, or that an analyst has, is passed over."""
    paid = settling.at_rest().filter(program__in=[POWER_EXCHANGE, *(kind.settled_by for kind in _voluntary_kinds())])
    rows = paid.select_related("site__customer__utility", "current").defer("current__case").order_by("site", "pk")
    for site, settlements in groupby(rows.iterator(100), key=lambda each: each.site):
        yield from _faults(site, list(settlements))
