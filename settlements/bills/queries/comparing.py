"""A site's past year under another rate. Nothing is stored."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from accounts import clock
from accounts.models import Site
from common.errors import Refused
from common.times import DAY, Period
from metering.queries import loads
from settlements.bills.models import BillingPeriod
from settlements.bills.operations import items
from settlements.bills.queries.history import MONTH
from tariffs.cases import statements
from tariffs.rates import operations as rates
from tariffs.rules import rule_named
from tariffs.rules.base import Case

RULE = "standard"


@dataclass(frozen=True)
class Month:
    month: date
    present: Decimal | None
    other: Decimal | None
    note: str

    @property
    def difference(self) -> Decimal | None:
        return None if self.present is None or self.other is None else self.other - self.present


def _under_rate(site: Site, name: str, periods: dict[date, Period]) -> dict[date, Decimal | str]:
    """Each month's total at the rate as it stands today, or why there is none. Ratchets build up from the first."""
    rule = rule_named(RULE)
    zone = site.zone
    today = clock.today(site.zone)
    assert rule.billing
    if not (versions := rates.versions(site.utility, name, today, today)):
        raise Refused(f"The rate “{name}” is not in force today.")
    meters = list(site.meters.filter(is_other=False))
    readings = loads.Readings(meters, Period.spanning(list(periods.values())), zone)
    history: dict[str, list[Any]] = {term: [] for term in rule.billing.history}
    totals: dict[date, Decimal | str] = {}
    for month, period in periods.items():
        series = {"load": readings.load(meters, period, readings.minutes(meters, period))}
        series |= {"reactive": reactive} if (reactive := readings.reactive(meters, period)) else {}
        terms = rule.terms.read(
            {"rate": versions[0][1], "extra_holidays": site.utility.extra_holidays, **history}, zone
        )
        try:
            statement = statements.calculate(Case(RULE, zone, period, terms, rule.parameters(), series))
        except Refused as refusal:
            totals[month] = str(refusal)
            history = {term: [] for term in history}
            continue
        totals[month] = statement.total
        facts = statements.jsonable(statement.facts, zone)
        for term, source in rule.billing.history.items():
            history[term] += [] if facts.get(source.fact) is None else [facts[source.fact]]
    return totals


def _tariff_amount(period: BillingPeriod) -> Decimal:
    """Without riders, taxes and adjustments, which the other rate is not given either."""
    assert period.current
    own = items.own_lines(period.current)
    return sum((Decimal(line["amount"]) for line in own if not line["code"].startswith("rider.")), Decimal(0))


def compare(site: Site, *, rate: str, against: str = "") -> list[Month]:
    """The last twelve whole months under `rate`, against the site's issued bills or against another rate."""
    zone = site.zone
    this_month = clock.today(site.zone).replace(day=1)
    months = [this_month - count * MONTH for count in range(12, 0, -1)]
    periods = {month: Period.of_days(month, month + MONTH - DAY, zone) for month in months}
    present: dict[date, Decimal | str] = dict.fromkeys(months, "No bill has been issued.")
    if against:
        present = _under_rate(site, against, periods)
    else:
        issued = site.billing_periods.filter(run__month__in=months, current__is_reversal=False).select_related(
            "run", "current"
        )
        for month in months:
            if parts := [each for each in issued if each.run.month == month]:
                periods[month] = Period.spanning([each.period for each in parts])
                present[month] = sum(map(_tariff_amount, parts), Decimal(0))
    other = _under_rate(site, rate, periods)

    def amount(value: Decimal | str) -> Decimal | None:
        return value if isinstance(value, Decimal) else None

    notes = {
        month: next((each for each in (other[month], present[month]) if isinstance(each, str)), "") for month in months
    }
    return [Month(month, amount(present[month]), amount(other[month]), notes[month]) for month in months]
