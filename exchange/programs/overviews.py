"""What each program has to offer today, for its page and for the API."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts import clock
from accounts.models import User
from baselines.methods import reference
from baselines.methods.shapes import Shape
from common.times import QUARTER_HOUR, Period, at_clock
from exchange import levels
from exchange.programs import dollars_for_power, nipsco
from exchange.programs.models import Registration
from tariffs import enrolments
from tariffs.models import Enrolment
from tariffs.rules.dollars_for_power import declarations, service, settlement
from tariffs.rules.nipsco import contract


def current_contracts(user: User, program: str) -> list[Enrolment]:
    today = clock.today(user.utility.zone)
    contracts = enrolments.covering(program, today, today).filter(pk__in=Enrolment.visible_to(user))
    return list(contracts.prefetch_related("versions").order_by("site__name"))


@dataclass(frozen=True)
class Rung:
    """Calling at `price` reaches every site that chose it or less, and pays each its own price."""

    price: Decimal
    sites: int
    kw: Decimal
    usd_per_hour: Decimal


def price_ladder(user: User) -> list[Rung]:
    today = clock.today(user.utility.zone)
    offers = [
        (dollars_for_power.price_on(each, today), each.contract_on(today).nomination_kw)
        for each in current_contracts(user, declarations.CODE)
        if service.service_start(each.contract_on(today), each.first_date) <= today
    ]
    rungs = []
    for limit in dollars_for_power.figures(user.utility, today).prices:
        reached = [(price, kw) for price, kw in offers if price <= limit]
        total_kw, usd = (
            sum((kw for _, kw in reached), Decimal(0)),
            sum((price * kw for price, kw in reached), Decimal(0)),
        )
        rungs.append(Rung(limit, len(reached), total_kw, usd))
    return rungs


@dataclass(frozen=True)
class ReferenceShape:
    day: date
    days: list[reference.Verdict]
    alternate_days: list[reference.Verdict]
    by_day: dict[date, Shape]
    # None if five days cannot be had.
    shape: Shape | None
    alternate: Shape | None


def reference_shape(enrolment: Enrolment, day: date) -> ReferenceShape:
    """As it would be for a call on `day`, with the Alternate shape whether or not it is needed."""
    zone = enrolment.site.zone
    noon = at_clock(day, zone, 12)
    case = dollars_for_power.case_for(enrolment, Period(noon, noon + QUARTER_HOUR), noon, with_alternate=True)
    listed = [verdict for verdict in settlement.judge_days(case) if verdict.role != "alternate"]
    alternates = reference.choose_alternate(settlement.history_of(case), settlement.alternate_candidates(case))

    def average(verdicts: list[reference.Verdict]) -> Shape | None:
        kept = [verdict.day for verdict in verdicts if verdict.kept]
        return Shape.average(case.series["load"], kept, zone) if kept else None

    by_day = {
        each.day: Shape.of_day(case.series["load"], each.day, zone) for each in listed if each.on_peak_kwh is not None
    }
    return ReferenceShape(day, listed, alternates, by_day, average(listed), average(alternates))


@dataclass(frozen=True)
class Resource:
    enrolment: Enrolment
    registration: Registration | None
    # The day whose terms it is shown under. By default, the registration's first.
    day: date | None = None

    @property
    def curtailable_kw(self) -> Decimal | None:
        return nipsco.curtailable_kw(self.registration, self.day) if self.registration else None

    @property
    def firm_kw(self) -> Decimal | None:
        return nipsco.firm_kw(self.registration, self.day) if self.registration else None


def resources(user: User) -> list[Resource]:
    today = clock.today(user.utility.zone)
    return [
        Resource(each, levels.registration_on(each, today), today) for each in current_contracts(user, contract.CODE)
    ]
