"""Gathering a bill's case from the database, by what its rule declares. No tariff is named here."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache, partial
from typing import Any

from django.db.models import Q

from accounts import clock
from accounts.models import Utility
from baselines import contracted
from common.errors import Refused
from common.times import Period
from exchange.models import Call
from metering import loads, prices
from metering.models import Finding, Meter
from metering.series import Series, add
from settlements.bills.history import Histories
from tariffs import monthly, names, parameters, riders
from tariffs.caseseries import is_price
from tariffs.models import Enrolment
from tariffs.rates import operations as rates
from tariffs.rules import rule_named
from tariffs.rules.base import Case, Change, Interruption, Rule
from tariffs.rules.billing import Billing, Context
from tariffs.rules.terms import Declared

_BASELINES = {
    "cbl": (contracted.cbl, "Customer Baseline Load"),
    "alliant": (contracted.alliant_levels, "Baseline Levels"),
    "nlmp": (contracted.nlmp_levels, "baseline levels"),
}


def _billing(rule: Rule) -> Billing:
    assert rule.billing
    return rule.billing


class Books:
    """All that some bills of one utility and month rest on. Each kind of row is fetched once for all of them."""

    def __init__(self, utility: Utility, month: date, periods: Sequence[tuple[Enrolment, Period]]) -> None:
        self.utility, self.month, self.zone = utility, month, utility.zone
        self.today = clock.today(self.zone)
        span = Period.spanning([period for _, period in periods])
        site_ids = [site.pk for enrolment, _ in periods for site in enrolment.sites]
        numbers = [number for enrolment, _ in periods for number in self._meters_named(enrolment).values()]
        meters = list(
            Meter.objects.filter(Q(site__in=site_ids, is_other=False) | Q(utility=utility, number__in=numbers))
        )
        self._by_number = {meter.number: meter for meter in meters}
        self._of_site: dict[int, list[Meter]] = defaultdict(list)
        for meter in meters:
            self._of_site[meter.site_id] += [] if meter.is_other else [meter]
        self.readings = loads.Readings(meters, span, self.zone)
        self.histories = Histories(site_ids, month)
        doubts = Finding.objects.filter(
            meter__in=meters, blocks=True, accepted_at=None, start__lt=span.end, end__gt=span.start
        )
        self._doubts = list(doubts.select_related("meter"))
        self._calls = list(Call.objects.binding(span).filter(site__in=site_ids))
        self._riders = riders.of_utility(utility)
        self._entries = cache(lambda code: parameters.entries(utility, rule_named(code)))
        self._figures = cache(
            lambda code, day: parameters.on_day(rule_named(code), self._entries(code), day, self.zone)
        )
        self._monthly = cache(lambda code: monthly.values(utility, code, month))
        self._rates = cache(lambda name, first, last: rates.versions(utility, name, first, last))
        self._prices = cache(self._read_prices)

    def meters(self, enrolment: Enrolment) -> list[Meter]:
        return [meter for site in enrolment.sites for meter in self._of_site[site.pk]]

    def other_meters(self, enrolment: Enrolment) -> list[Meter]:
        return [self._by_number[each] for each in self._meters_named(enrolment).values() if each in self._by_number]

    def doubts(self, enrolment: Enrolment, period: Period) -> list[Finding]:
        meters = self.meters(enrolment)
        return [each for each in self._doubts if each.meter in meters and each.period.overlaps(period)]

    @staticmethod
    def _meters_named(enrolment: Enrolment) -> dict[str, str]:
        named = {name: getattr(enrolment.contract, field) for name, field in _billing(enrolment.rule).sources.items()}
        return {name: number for name, number in named.items() if number and not is_price(name)}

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
        """Without its adjustments. Figures that change inside the period become the case's `changes`."""
        rule, billing, days = enrolment.rule, _billing(enrolment.rule), period.days(self.zone)
        baseline = self._baseline(enrolment, days[-1])
        gathered = dict(enrolment.contract) | {"extra_holidays": self.utility.extra_holidays}
        if with_month:
            gathered |= self._month_figures(enrolment) | self.histories.terms(enrolment)
        rate_name = gathered.get("rate_name")
        versions = self._rates(rate_name, days[0], days[-1]) if rate_name else []
        if rate_name and not (versions and versions[0][0] <= days[0]):
            raise Refused(f"The rate “{rate_name}” has no version in force on {days[0]}. Enter one under Rates.")
        dated = {entry.first_date for entry in self._entries(rule.code)} | {first for first, _ in versions}
        parts: list[Change] = []
        for day in [days[0], *sorted(each for each in dated if days[0] < each <= days[-1])]:
            figures, standing = self._figures(rule.code, day)
            _require(billing.standing, standing, f"from {day}, under Tariff figures")
            values = (
                gathered | standing | {"rate": next((rate for first, rate in reversed(versions) if first <= day), None)}
            )
            if billing.prepare:
                figures_of = partial(self._parameters_of, day)
                context = Context(
                    enrolment.contract,
                    enrolment.first_date,
                    period,
                    self.zone,
                    invoice_date or self.today,
                    baseline,
                    figures_of,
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
        )

    def _parameters_of(self, day: date, code: str) -> Any:
        return self._figures(code, day)[0]

    def _baseline(self, enrolment: Enrolment, day: date) -> Any:
        if not (kind := _billing(enrolment.rule).baseline):
            return None
        find, title = _BASELINES[kind]
        if (found := find(enrolment.site, day)) is None:
            raise Refused(f"The site has no agreed {title} for {day}. Propose them on its page.")
        return found

    def _month_figures(self, enrolment: Enrolment) -> dict[str, Any]:
        billing, entered = _billing(enrolment.rule), self._monthly(enrolment.program)
        values: dict[str, Any] = {}
        for declared, site_id in ((billing.monthly, None), (billing.site_monthly, enrolment.site_id)):
            given = {
                name: value
                for name, value in entered.get(site_id, {}).items()
                if name in declared.model_fields and value is not None
            }
            _require(declared, given, f"for {self.month:%B %Y}, under the month's figures")
            values |= dict(declared.read(given, self.zone)) if declared.model_fields else {}
        return values

    def _series(self, enrolment: Enrolment, period: Period) -> tuple[dict[str, Series], list[Series]]:
        rule, meters = enrolment.rule, self.meters(enrolment)
        if bare := [site for site in enrolment.sites if not self._of_site[site.pk]]:
            raise Refused(f"{bare[0]} has no meter.")
        minutes = self.readings.minutes(meters, period)
        premises = [self.readings.load(self._of_site[site.pk], period, minutes) for site in enrolment.sites]
        series = {"load": add(premises)}
        if "reactive" in (*rule.series, *rule.optional_series) and (reactive := self.readings.reactive(meters, period)):
            series["reactive"] = reactive
        for name, field in _billing(rule).sources.items():
            if not (named := getattr(enrolment.contract, field)):
                found = None
            elif is_price(name):
                found = self._prices(named, names.kinds(type(enrolment.contract))[field], period)
            elif meter := self._by_number.get(named):
                found = self.readings.load([meter], period, self.readings.minutes([meter], period))
            else:
                raise Refused(f"The contract names meter {named}, and there is no such meter.")
            if found is not None:
                series[name] = found
            elif name in rule.series:
                title = type(enrolment.contract).model_fields[field].title
                raise Refused(f"There is no price node {named}." if named else f"The contract lacks “{title}”.")
        return series, premises if rule.keeps_premises else []

    def _interruptions(self, enrolment: Enrolment, period: Period) -> list[Interruption]:
        programs = _billing(enrolment.rule).interrupted_by
        return [
            Interruption(start=call.start, end=call.end, kind=kind.interruption, price=call.event.price)
            for call in self._calls
            if call.site_id == enrolment.site_id and call.period.overlaps(period)
            if (kind := call.event.rules).interruption and kind.program in programs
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
    return Books(enrolment.site.utility, month, [(enrolment, period)]).case(enrolment, period, with_month=False)
