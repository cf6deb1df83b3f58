"""What a site has registered with MISO, and the firm level that follows from it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from accounts import clock
from accounts.models import User
from common.times import Period
from programs.nipsco.models import Registration
from tariffs.contracts.queries import current_contracts
from tariffs.models import Enrolment
from tariffs.rules.nipsco import contract


def registration_on(enrolment: Enrolment, day: date) -> Registration | None:
    year = contract.planning_year(day)
    found = [each for each in enrolment.registrations.all() if each.planning_year == year and each.first_date <= day]
    return found[-1] if found else None


def firm_parts_kw(enrolment: Enrolment, day: date) -> tuple[Decimal, Decimal]:
    """The firm parts of Rate 831's Tiers 2 and 3."""
    if not (entry := registration_on(enrolment, day)):
        return Decimal(0), Decimal(0)
    return contract.firm_parts_kw(enrolment.contract_on(day), entry.firm_tier2_kw, entry.firm_tier3_kw)


def curtailable_kw(registration: Registration, day: date | None = None) -> Decimal:
    """Under the contract's terms of `day`, which is by default the registration's first."""
    terms = registration.enrolment.contract_on(day or registration.first_date)
    return contract.curtailable_kw(terms, registration.firm_tier2_kw, registration.firm_tier3_kw)


def firm_kw(registration: Registration, day: date | None = None) -> Decimal:
    terms = registration.enrolment.contract_on(day or registration.first_date)
    return Decimal(terms.tier1_kw) + sum(
        contract.firm_parts_kw(terms, registration.firm_tier2_kw, registration.firm_tier3_kw)
    )


@dataclass(frozen=True)
class Resource:
    enrolment: Enrolment
    registration: Registration | None
    # The day whose terms it is shown under. By default, the registration's first.
    day: date | None = None

    @property
    def curtailable_kw(self) -> Decimal | None:
        return curtailable_kw(self.registration, self.day) if self.registration else None

    @property
    def firm_kw(self) -> Decimal | None:
        return firm_kw(self.registration, self.day) if self.registration else None


def resources(user: User) -> list[Resource]:
    today = clock.today(user.utility.zone)
    return [Resource(each, registration_on(each, today), today) for each in current_contracts(user, contract.CODE)]


def firm_levels_kw(enrolment: Enrolment, day: date, hours: list[Period]) -> list[Decimal]:
    return [enrolment.contract_on(day).tier1_kw + sum(firm_parts_kw(enrolment, day))] * len(hours)
