"""What a bill takes from the months before it: ratchets, the prior month, and what is usual for the site.

History is kept by billing month, and follows the site from one contract to the next. A month's figure comes from its
bills. Where it has none here, it comes from what an analyst entered, or from a contract's opening values.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import dropwhile, takewhile
from statistics import median
from typing import Any

from dateutil.relativedelta import relativedelta

from common.amounts import rounded, trimmed, usd
from common.errors import Refused
from common.times import Period
from settlements.bills.models import BillingPeriod, LeftOut, PriorFigure
from tariffs.contracts import cycles
from tariffs.models import Enrolment
from tariffs.rules import billed_rules
from tariffs.rules.billing_inputs import History

MONTH = relativedelta(months=1)
USUAL_BILLS = 6
FAR_FROM_USUAL = Decimal("0.3")

# The values gathered for one part of a bill's period, and its parameters.
Part = tuple[Mapping[str, Any], Any]


@dataclass(frozen=True)
class Earlier:
    month: date
    enrolment_id: int
    # None until its bill is issued.
    facts: dict[str, Any] | None
    usd_per_day: Decimal | None
    period_id: int = 0
    # Those of the original or the correction that waits to be issued.
    draft_facts: dict[str, Any] | None = None


@dataclass
class Taken:
    """Where a bill's history came from, as far as it can move the bill."""

    # Billing periods whose drafts it rests on.
    drafts: set[int] = field(default_factory=set)
    # Months with no bill here, as `BillingPeriod.elsewhere` keeps them.
    elsewhere: list[dict[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Figure:
    """One month's. With no `value` and no `lack`, the site had no such service then."""

    value: Decimal | None = None
    lack: str = ""
    is_elsewhere: bool = False
    drafts: tuple[int, ...] = ()


def _months_earlier(month: date, count: int) -> date:
    year, place = divmod(12 * month.year + month.month - 1 - count, 12)
    return date(year, place + 1, 1)


def _histories(enrolment: Enrolment) -> Mapping[str, History]:
    assert enrolment.rule.billing
    return enrolment.rule.billing.history


def _keeps(enrolment: Enrolment, history: History) -> bool:
    return any(each.fact in (history.fact, history.elsewhere) for each in _histories(enrolment).values())


def _fact(facts: Mapping[str, Any] | None, history: History) -> Decimal | None:
    value = (facts or {}).get(history.fact, (facts or {}).get(history.elsewhere))
    return None if value is None else Decimal(value)


def _combined(history: History, parts: Sequence[tuple[Decimal, Period]]) -> Decimal | None:
    """Of a month's bills, in order of time."""
    values = [value for value, _ in parts]
    if len(values) < 2 or history.combine == "running":
        return values[-1] if values else None
    if history.combine == "daily_mean":
        weighted = sum(Fraction(value) * period.minutes for value, period in parts)
        return rounded(Fraction(weighted, sum(period.minutes for _, period in parts)), 3)
    return max(values) if history.combine == "greatest" else sum(values, Decimal(0))


class Histories:
    """The earlier bills of many sites, fetched at once. A draft stands for its bill, so a chain shows in full."""

    def __init__(self, site_ids: Collection[int], month: date) -> None:
        self._month = month
        self._span = cache(lambda enrolment, month: (cycles.period_of(enrolment, month) or (None,))[0])
        self.taken: dict[int, Taken] = defaultdict(Taken)
        self.contracts: dict[int, list[Enrolment]] = defaultdict(list)
        rows = Enrolment.objects.filter(site__in=site_ids, program__in=billed_rules()).order_by("first_date")
        by_id = rows.select_related("site__customer__utility").prefetch_related("versions", "premises").in_bulk()
        for enrolment in by_id.values():
            self.contracts[enrolment.site_id].append(enrolment)
        self._earlier: dict[int, dict[date, Earlier]] = defaultdict(dict)
        periods = BillingPeriod.objects.filter(enrolment__in=by_id, run__month__lte=month, reversal_reason="")
        columns = ["current__is_reversal", "current__result__facts", "current__result__usd_per_day"]
        columns += ["draft__is_reversal", "draft__result__facts"]
        for row in periods.order_by("run__month").values_list("pk", "enrolment", "run__month", *columns):
            pk, enrolment_id, earlier, is_reversed, facts, per_day, will_be_reversed, draft_facts = row
            if self._span(by_id[enrolment_id], earlier):
                self._earlier[enrolment_id][earlier] = Earlier(
                    earlier,
                    enrolment_id,
                    None if is_reversed else facts,
                    per_day and Decimal(str(per_day)),
                    pk,
                    None if will_be_reversed else draft_facts,
                )
        entered = PriorFigure.objects.filter(site__in=site_ids).values_list("site", "month", "name", "value")
        self._entered = {(site_id, month, name): trimmed(value) for site_id, month, name, value in entered}
        self._left_out: dict[int, list[date]] = defaultdict(list)
        for site_id, left in LeftOut.objects.filter(enrolment__in=by_id).values_list("enrolment__site", "run__month"):
            self._left_out[site_id].append(left)

    def _known_since(self, site_id: int) -> date:
        """The first month that is billed here, or is known to have been billed elsewhere."""
        return min([*map(self._first_month, self.contracts[site_id]), *self._left_out[site_id]])

    def _first_month(self, enrolment: Enrolment) -> date:
        """That of its first bill here."""
        return next(iter(self._earlier[enrolment.pk]), self._month)

    def _before_in_month(self, enrolment: Enrolment) -> list[Enrolment]:
        earlier = [each for each in self.contracts[enrolment.site_id] if each.first_date < enrolment.first_date]
        return [each for each in earlier if each.program == enrolment.program and self._span(each, self._month)]

    def is_first_of_month(self, enrolment: Enrolment) -> bool:
        """False if an earlier contract of the site, under the same tariff, has a bill in the month too."""
        return not self._before_in_month(enrolment)

    def _openings(self, enrolment: Enrolment, name: str, history: History) -> dict[date, Decimal]:
        """A contract's opening values end with the month before its first bill, unless other bills lead to it."""
        found: dict[date, Decimal] = {}
        billed: set[date] = set()
        for each in self.contracts[enrolment.site_id]:
            if not _keeps(each, history) or not (self._earlier[each.pk] or each == enrolment):
                continue
            first = self._first_month(each)
            values = getattr(each.contract, name, None)
            if values and not {first, _months_earlier(first, 1)} & billed:
                values = reversed(values) if history.is_list else [values]
                found |= {_months_earlier(first, count): value for count, value in enumerate(values, 1)}
            billed.update(self._earlier[each.pk])
        return found

    def _figure(
        self, site_id: int, contracts: Sequence[Enrolment], history: History, month: date, opening: Decimal | None
    ) -> _Figure:
        parts = []
        drafts = []
        is_whole = True
        for enrolment in contracts:
            if not (span := self._span(enrolment, month)):
                continue
            if not (bill := self._earlier[enrolment.pk].get(month)):
                is_whole = is_whole and not _keeps(enrolment, history)
            elif (value := _fact(bill.draft_facts or bill.facts, history)) is not None:
                parts.append((value, span))
                if value != _fact(bill.facts, history):
                    drafts.append(bill.period_id)
            elif not (bill.draft_facts or bill.facts) and _keeps(enrolment, history):
                return _Figure(lack=f"The bill of {month:%B %Y} must be issued first, because this one rests on it.")
        if parts and is_whole:
            return _Figure(_combined(history, parts), drafts=tuple(drafts))
        if (entered := self._entered.get((site_id, month, history.fact))) is not None and not is_whole:
            return _Figure(entered, is_elsewhere=True)
        if is_whole or (opening is not None and not parts):
            return _Figure(opening)
        if month < self._known_since(site_id):
            return _Figure()
        lack = (
            f"This bill rests on a figure of {month:%B %Y}, which has no bill here: “{history.title}”. "
            "Bill that month, or enter the figure if it was billed elsewhere."
        )
        return _Figure(lack=lack, is_elsewhere=True)

    def _figures(self, enrolment: Enrolment, name: str, history: History) -> list[tuple[date, _Figure]]:
        """The latest month first, back to the first of which anything is known."""
        site_id = enrolment.site_id
        contracts = self.contracts[enrolment.site_id]
        if history.combine == "running" and (before := self._before_in_month(enrolment)):
            return [(self._month, self._figure(site_id, before, history, self._month, None))]
        openings = self._openings(enrolment, name, history)
        oldest = min([*openings, self._known_since(site_id), *(m for s, m, _ in self._entered if s == site_id)])
        months = (_months_earlier(self._month, count) for count in range(1, history.months + 1))
        return [
            (month, self._figure(site_id, contracts, history, month, openings.get(month)))
            for month in takewhile(lambda month: month >= oldest, months)
        ]

    def terms(self, enrolment: Enrolment, parts: Sequence[Part] = ()) -> dict[str, Any]:
        """A month that is not known holds the bill only if it can move one of its `parts`. With none given, any can."""
        assert enrolment.rule.billing
        taken = self.taken[enrolment.pk] = Taken()
        terms: dict[str, Any] = {}
        lacks = []
        for name, history in _histories(enrolment).items():
            if name in enrolment.rule.billing.once_a_month and not self.is_first_of_month(enrolment):
                continue
            values: list[Decimal | None] = []
            for back, (month, figure) in enumerate(self._figures(enrolment, name, history), 1):
                values.append(figure.value)
                if parts and not any(history.counts(*part, month, back) for part in parts):
                    continue
                taken.drafts.update(figure.drafts)
                if figure.is_elsewhere:
                    taken.elsewhere.append({"month": str(month), "name": history.fact, "title": history.title})
                if figure.lack:
                    lacks.append(figure.lack)
            # A zero keeps the place of a month with no service, and of one that cannot move this bill.
            known = [f"{value or Decimal(0):f}" for value in dropwhile(lambda value: value is None, reversed(values))]
            terms[name] = known if history.is_list else next(iter(known), None)
        if lacks:
            raise Refused(lacks[0])
        return terms

    def unusual(self, enrolment: Enrolment, usd_per_day: Decimal) -> list[str]:
        alike = [each for each in self.contracts[enrolment.site_id] if each.program == enrolment.program]
        bills = [bill for each in alike for bill in self._earlier[each.pk].values() if bill.month < self._month]
        earlier = [bill.usd_per_day for bill in bills if bill.usd_per_day]
        if earlier and abs(usd_per_day - (usual := median(earlier[-USUAL_BILLS:]))) > abs(usual) * FAR_FROM_USUAL:
            return [f"It comes to {usd(usd_per_day)} a day, far from this site's usual {usd(usual)}."]
        return []
