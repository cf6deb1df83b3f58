"""The tools with which a monthly bill's rule writes its lines."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from common.amounts import WIDE, Exact, cents, quotient, trimmed
from tariffs.rules.base import Behind, Case, Line, total_of
from tariffs.rules.terms import Declared

# Contract terms that name something which the utility keeps. Forms offer what there is, and enrolment checks it.
RateName = Annotated[str, Field(max_length=100, json_schema_extra={"names": "rate"})]
DayAheadNode = Annotated[str, Field(max_length=100, json_schema_extra={"names": "day_ahead"})]
RealTimeNode = Annotated[str, Field(max_length=100, json_schema_extra={"names": "real_time"})]
MeterNumber = Annotated[str, Field(max_length=60, json_schema_extra={"names": "meter"})]


class BillingContract(Declared):
    """A field `rate_name` gives the term `rate`, as it stands on each day of the period."""

    billing_day: int = Field(1, ge=1, le=28, title="Billing periods start on day", description="Of the month, 1 to 28.")


def service_share(case: Case) -> Fraction:
    """Less than 1 where the service starts or ends inside the billing cycle."""
    return Fraction(len(case.period.days(case.zone)), case.cycle_days) if case.cycle_days else Fraction(1)


def _prorated(amount: Exact, note: str, share: Fraction, share_note: str) -> tuple[Fraction, str]:
    return Fraction(amount) * share, f"{note}. {share_note}" if note else share_note


class Lines(list[Line]):
    """A bill's lines as they are written. Each is rounded once."""

    def __init__(self, case: Case) -> None:
        # The share and its note, in a part cycle.
        self._part: tuple[Fraction, str] | None = None
        if case.cycle_days and (share := service_share(case)) != 1:
            self._part = share, f"For {share * case.cycle_days} of the cycle's {case.cycle_days} days"

    def charge(
        self,
        code: str,
        label: str,
        quantity: Exact,
        unit: str,
        rate: Exact,
        clause: str,
        *,
        monthly: bool = False,
        note: str = "",
        behind: Callable[[], Behind] | None = None,
    ) -> None:
        """Quantity × rate. A credit has a negative rate. A `monthly` charge is prorated in a part cycle."""
        amount: Exact
        if type(quantity) is Decimal and type(rate) is Decimal:
            amount = WIDE.multiply(quantity, rate)
        else:
            amount = Fraction(quantity) * Fraction(rate)
        if monthly and self._part:
            amount, note = _prorated(amount, note, *self._part)
        self.append(Line(code, label, cents(amount), trimmed(quantity), unit, trimmed(rate), clause, note, behind))

    def summed(
        self,
        code: str,
        label: str,
        quantity: Exact,
        unit: str,
        amount: Exact,
        clause: str,
        *,
        monthly: bool = False,
        note: str = "",
        behind: Callable[[], Behind] | None = None,
    ) -> None:
        """An amount summed over hours or tiers at several prices. The rate shown is their average."""
        rate = quotient(amount, quantity, 6) if quantity else Decimal(0)
        if quantity:
            note = f"{note}. The rate is an average" if note else "The rate is an average"
        if monthly and self._part:
            amount, note = _prorated(amount, note, *self._part)
        self.append(Line(code, label, cents(amount), trimmed(quantity), unit, rate, clause, note, behind))

    def percent(
        self, code: str, label: str, percent: Exact, of: Iterable[Line], clause: str, *, note: str = ""
    ) -> None:
        """Taken on the other lines' rounded amounts."""
        taken = list(of)

        def behind() -> Behind:
            return Behind(
                "The lines that it is taken on.", ["Line", "Amount ($)"], [[each.label, each.amount] for each in taken]
            )

        self.charge(code, label, total_of(taken), "$", Fraction(percent) / 100, clause, note=note, behind=behind)
        self[-1] = replace(self[-1], taken_on=tuple(taken))
