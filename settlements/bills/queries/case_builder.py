"""Gathering a bill's case from the database, by what its rule declares. No tariff is named here."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache, partial
from math import lcm
from typing import Any

import numpy as np
from django.db.models import Q

from accounts import clock
from accounts.models import Site, Utility
from baselines.contracted.kinds import KINDS
from common.errors import Refused
from common.times import Period
from exchange import commitments
from exchange.models import Call
from metering.models import Finding, Meter
from metering.operations import prices
from metering.queries import loads
from metering.series import Series, add
from settlements.bills.queries.history import Histories
from tariffs.cases.case_series import is_price
from tariffs.contracts import named_terms
from tariffs.figures import monthly, parameters
from tariffs.models import Enrolment
from tariffs.rates import operations as rates
from tariffs.riders import operations as riders
from tariffs.rules import rule_named
from tariffs.rules.base import Case, Change, Interruption, Rule
from tariffs.rules.billing_inputs import Billing, Context
from tariffs.rules.shared import spans
from tariffs.rules.terms import Declared


def _billing(rule: Rule) -> Billing:
    assert rule.billing
    return rule.billing


def _meters_named(enrolment: Enrolment) -> list[str]:
    """The numbers of the meters that any version of the contract names."""
    terms = [term for name, term in _billing(enrolment.rule).sources.items() if not is_price(name)]
    numbers = (getattr(version.contract, term) for version in enrolment.timeline for term in terms)
    return list(dict.fromkeys(filter(None, numbers)))


def _zero_but_for(parts: Sequence[Series], period: Period) -> Series:
    """The parts, which lie apart inside the period, and no energy at other times."""
    if len(parts) == 1 and parts[0].period == period:
        return parts[0]
    grid = Series.unknown(period, parts[0].interval_minutes)
    outside = np.ones(len(grid), bool)
    for part in parts:
        outside[grid.index(part.period.start) : grid.index(part.period.end)] = False
    return Series.of(grid.start, grid.interval_minutes, grid.values, outside).overlaid(parts)


class BillInputs:
    """All that some bills of one utility and month rest on. Each kind of row is fetched once for all of them."""

    def __init__(self, utility: Utility, month: date, periods: Sequence[tuple[Enrolment, Period]]) -> None:
        self.utility = utility
        self.month = month
        self.zone = utility.zone
        self.today = clock.today(self.zone)
        span = Period.spanning([period for _, period in periods])
        site_ids = [site.pk for enrolment, _ in periods for site in enrolment.sites]
        numbers = [number for enrolment, _ in periods for number in _meters_named(enrolment)]
        meters = list(
            Meter.objects.filter(Q(site__in=site_ids, is_other=False) | Q(utility=utility, number__in=numbers))
            .select_related("site")
            .order_by(Meter.BY_START, "number")
        )
        self._by_number: dict[tuple[int, str], list[Meter]] = defaultdict(list)
        self._of_site: dict[int, list[Meter]] = defaultdict(list)
        for meter in meters:
            self._by_number[meter.site.customer_id, meter.number].append(meter)
            if not meter.is_other:
                self._of_site[meter.site_id].append(meter)
        self.readings = loads.Readings(meters, span, self.zone)
        self.histories = Histories(site_ids, month)
        self._doubts = list(Finding.objects.blocking(span).filter(meter__in=meters).select_related("meter"))
        called = Site.objects.filter(pk__in=Call.objects.binding(span).filter(site__in=site_ids).values("site"))
        self._commitments = commitments.of_sites(list(called), span) if called else {}
        self._riders = riders.of_utility(utility)
        self._entries = cache(lambda code: parameters.entries(utility, rule_named(code)))
        self._figures = cache(
            lambda code, day: parameters.on_day(rule_named(code), self._entries(code), day, self.zone)
        )
        self._monthly = cache(lambda code: monthly.values(utility, code, month))
        self._rates = cache(lambda name, first, last: rates.versions(utility, name, first, last))
        self._prices = cache(self._read_prices)

    def _service(self, enrolment: Enrolment, period: Period) -> list[tuple[Site, Period]]:
        """Each site, and the time of the period in which it is under the contract."""
        days = period.days(self.zone)
        runs = enrolment.days_by_site(days[0], days[-1])
        return [(site, Period.of_days(first, last, self.zone)) for site, first, last in runs]

    def metered(self, enrolment: Enrolment, period: Period) -> list[tuple[Meter, Period]]:
        """Each meter of the load that serves in the period, and the time for which this bill counts its site."""
        return [
            (meter, time)
            for site, time in self._service(enrolment, period)
            for meter in self._of_site[site.pk]
            if meter.service.overlaps(time)
        ]

    def meters(self, enrolment: Enrolment) -> list[Meter]:
        return [meter for site in enrolment.sites for meter in self._of_site[site.pk]]

    def other_meters(self, enrolment: Enrolment) -> list[Meter]:
        return [meter for number in _meters_named(enrolment) for meter in self._numbered(enrolment, number)]

    def _numbered(self, enrolment: Enrolment, number: str) -> list[Meter]:
        """A number can pass from one meter to another."""
        return self._by_number[enrolment.site.customer_id, number]

    def doubts(self, enrolment: Enrolment, period: Period) -> list[Finding]:
        counted = self.metered(enrolment, period) if self._doubts else []
        return [
            finding
            for finding in self._doubts
            if any(finding.meter == meter and finding.period.overlaps(time) for meter, time in counted)
        ]

    def _read_prices(self, name: str, market: str, period: Period) -> Series | None:
        node = self.utility.price_nodes.filter(name__iexact=name, market=market).first()
        return prices.node_prices(node, period) if node else None

    def case(
        self,
        enrolment: Enrolment,
        period: Period,
        cycle_days: int | None = None,
        invoice_date: date | None = None,
        *,
        with_month: bool = True,
    ) -> Case:
        """Without its adjustments. Terms and figures that change inside the period become the case's `changes`."""
        rule = enrolment.rule
        billing = _billing(enrolment.rule)
        days = period.days(self.zone)
        baseline = self._baseline(enrolment, days[-1])
        month_figures = self._month_figures(enrolment) if with_month else {}
        gathered = {
            day: (values | month_figures | {"period_first_date": days[0]}, figures)
            for day, (values, figures) in self._dated_values(enrolment, days[0], days[-1]).items()
        }
        history = self.histories.terms(enrolment, list(gathered.values())) if with_month else {}
        charged_before = () if self.histories.is_first_of_month(enrolment) else billing.once_a_month
        parts: list[Change] = []
        for day, (values, figures) in gathered.items():
            values = {name: value for name, value in (values | history).items() if name not in charged_before}
            if billing.prepare:
                context = Context(
                    enrolment.contract_on(day),
                    enrolment.first_date,
                    period,
                    self.zone,
                    invoice_date or self.today,
                    baseline,
                    partial(self._parameters_of, day),
                )
                values = billing.prepare(values, context)
            part = Change(day, _terms(rule, values, self.zone), figures)
            if not parts or (part.terms, part.parameters) != (parts[-1].terms, parts[-1].parameters):
                parts.append(part)
        series, premises = self._series(enrolment, period)
        return Case(
            rule.code,
            self.zone,
            period,
            parts[0].terms,
            parts[0].parameters,
            series | ({"cbl": baseline.series} if billing.baseline == "cbl" else {}),
            self._interruptions(enrolment, period),
            premises,
            cycle_days,
            parts[1:],
            riders.for_bill(self._riders, enrolment, period) if with_month else (),
            billing_month=self.month if self.month != days[-1].replace(day=1) else None,
        )

    def _dated_values(self, enrolment: Enrolment, first: date, last: date) -> dict[date, tuple[dict[str, Any], Any]]:
        """The contract's terms, its rate and the tariff's figures, from each day on which one of them changes."""
        rule = enrolment.rule
        found = {}
        common = {"extra_holidays": self.utility.extra_holidays, "first_date": enrolment.first_date}
        for version, since, until in enrolment.versions_in(first, last):
            rate_name = getattr(version.contract, "rate_name", None)
            rates_from = self._rates(rate_name, since, until) if rate_name else []
            if rate_name and not (rates_from and rates_from[0][0] <= since):
                raise Refused(f"The rate “{rate_name}” has no version in force on {since}. Enter one under Rates.")
            dated = {entry.first_date for entry in self._entries(rule.code)} | {day for day, _ in rates_from}
            for day in [since, *sorted(each for each in dated if since < each <= until)]:
                figures, standing = self._figures(rule.code, day)
                _require(_billing(rule).standing, standing, f"from {day}, under Tariff rates")
                rate = next((rate for begins, rate in reversed(rates_from) if begins <= day), None)
                found[day] = dict(version.contract) | common | standing | {"rate": rate}, figures
        return found

    def _parameters_of(self, day: date, code: str) -> Any:
        return self._figures(code, day)[0]

    def _baseline(self, enrolment: Enrolment, day: date) -> Any:
        if not (kind := _billing(enrolment.rule).baseline):
            return None
        if (found := KINDS[kind].on_day(enrolment.site, day)) is None:
            raise Refused(f"The site has no agreed {KINDS[kind].title} for {day}. Propose them on its page.")
        return found

    def _month_figures(self, enrolment: Enrolment) -> dict[str, Any]:
        billing = _billing(enrolment.rule)
        entered = self._monthly(enrolment.program)
        values: dict[str, Any] = {}
        for declared, site_id in ((billing.monthly, None), (billing.site_monthly, enrolment.site_id)):
            given = {
                name: value
                for name, value in entered.get(site_id, {}).items()
                if name in declared.model_fields and value is not None
            }
            _require(declared, given, f"for {self.month:%B %Y}, under Monthly inputs")
            values |= dict(declared.read(given, self.zone)) if declared.model_fields else {}
        return values

    def _series(self, enrolment: Enrolment, period: Period) -> tuple[dict[str, Series], list[Series]]:
        rule = enrolment.rule
        readings = self.readings
        times: dict[Site, list[Period]] = defaultdict(list)
        for site, time in self._service(enrolment, period):
            if not self._of_site[site.pk]:
                raise Refused(f"{site} has no meter.")
            times[site].append(time)
        minutes = readings.minutes([meter for site in times for meter in self._of_site[site.pk]], period)
        premises = [
            _zero_but_for([readings.load(self._of_site[site.pk], time, minutes) for time in its_times], period)
            for site, its_times in times.items()
        ]
        series = {"load": add(premises)}
        if "reactive" in (*rule.series, *rule.optional_series) and (reactive := self._reactive(times, period)):
            series["reactive"] = reactive
        for name, term in _billing(rule).sources.items():
            if (found := self._source(enrolment, name, term, period)) is not None:
                series[name] = found
        return series, premises if rule.keeps_premises else []

    def _reactive(self, times: dict[Site, list[Period]], period: Period) -> Series | None:
        """None if no meter reports any. If only some do, the others have a gap."""
        found = [(time, self.readings.reactive(self._of_site[site.pk], time)) for site in times for time in times[site]]
        if all(part is None for _, part in found):
            return None
        return add(
            [_zero_but_for([Series.unknown(time, 15) if part is None else part], period) for time, part in found]
        )

    def _source(self, enrolment: Enrolment, name: str, term: str, period: Period) -> Series | None:
        """The prices or the other meter that the contract names, day by day."""
        days = period.days(self.zone)
        declared = type(enrolment.contract)
        named = [
            (given, Period.of_days(first, last, self.zone))
            for version, first, last in enrolment.versions_in(days[0], days[-1])
            if (given := getattr(version.contract, term))
        ]
        if not named:
            if name in enrolment.rule.series:
                raise Refused(f"The contract lacks “{declared.model_fields[term].title}”.")
            return None
        if not is_price(name):
            if lost := [number for number, _ in named if not self._numbered(enrolment, number)]:
                raise Refused(f"The contract names meter {lost[0]}, and there is no such meter.")
            meters = [(self._numbered(enrolment, number), time) for number, time in named]
            minutes = lcm(*(self.readings.minutes(each, time) for each, time in meters))
            return _zero_but_for([self.readings.load(each, time, minutes) for each, time in meters], period)
        # The whole period is billed under each version's terms, so the days that name no node need prices too.
        whole = None
        for node, time in named:
            if (at_node := self._prices(node, named_terms.kinds(declared)[term], period)) is None:
                if name in enrolment.rule.series:
                    raise Refused(f"There is no price node {node}.")
                return None
            if whole is None:
                whole = at_node
            else:
                is_earlier = whole.starts_unix < time.start.timestamp()
                whole = whole.where(is_earlier).overlaid([at_node.where(~is_earlier)])
        return whole

    def _interruptions(self, enrolment: Enrolment, period: Period) -> list[Interruption]:
        programs = _billing(enrolment.rule).interrupted_by
        return [
            each.interruption(time)
            for each in self._commitments.get(enrolment.site_id, ())
            if each.call and each.call.event.rules.interruption and each.program in programs
            for time in spans.joined(each.starts)
            if time.overlaps(period)
        ]


def _require(declared: type[Declared], given: dict[str, Any], where: str) -> None:
    lacking = [
        info.title or name for name, info in declared.model_fields.items() if info.is_required() and name not in given
    ]
    if lacking:
        raise Refused(f"Enter {', '.join(f'“{title}”' for title in lacking)} {where}.")


def _terms(rule: Rule, values: dict[str, Any], zone: Any) -> Declared:
    given = {name: value for name, value in values.items() if name in rule.terms.model_fields and value is not None}
    if "rate" in rule.terms.model_fields and rule.terms.model_fields["rate"].is_required() and "rate" not in given:
        raise Refused("The contract names no base rate. Amend it.")
    return rule.terms.read(given, zone)


def week_case(enrolment: Enrolment, period: Period) -> Case:
    """Part of a billing period, with no monthly figures, history or riders."""
    month = period.days(enrolment.site.zone)[-1].replace(day=1)
    return BillInputs(enrolment.site.utility, month, [(enrolment, period)]).case(enrolment, period, with_month=False)
