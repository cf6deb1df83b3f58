"""What a monthly bill's rule declares, and the tools with which it writes its lines.

The product builds a bill's terms by name. Each term comes from whichever of these has a field of that name: the
contract, `standing`, `monthly`, `site_monthly`, `history`, or what `prepare` returns.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from common.amounts import WIDE, Exact, cents, quotient, trimmed
from common.times import DAY, Period
from tariffs.rules.base import Behind, Case, Line, total_of
from tariffs.rules.terms import Day, Declared, Flag, Number

# Contract terms that name something which the utility keeps. Forms offer what there is, and enrolment checks it.
RateName = Annotated[str, Field(max_length=100, json_schema_extra={"names": "rate"})]
DayAheadNode = Annotated[str, Field(max_length=100, json_schema_extra={"names": "day_ahead"})]
RealTimeNode = Annotated[str, Field(max_length=100, json_schema_extra={"names": "real_time"})]
MeterNumber = Annotated[str, Field(max_length=60, json_schema_extra={"names": "meter"})]


class BillingContract(Declared):
    """A field `rate_name` gives the term `rate`, as it stands on each day of the period."""

    billing_day: int = Field(1, ge=1, le=28, title="Billing periods start on day", description="Of the month, 1 to 28.")


@dataclass(frozen=True)
class History:
    """A list term that holds one fact of each of the last `months` billing months, oldest first.

    A contract field of the term's name holds the opening values, which end with the month before the first bill.
    With `months` of 1 and `is_list` false, the term is the prior month's fact itself.
    """

    fact: str
    months: int = 11
    is_list: bool = True
    # Of a month with several bills. A `running` figure is that of the last bill before this one, in any month.
    combine: Literal["greatest", "sum", "daily_mean", "running"] = "greatest"
    # What an analyst is asked for, if the month was billed elsewhere.
    title: str = ""
    # The fact that stands for it on a bill under another tariff.
    elsewhere: str = ""
    # Given the values gathered, the parameters, a month and how many months back it is: can it move the bill?
    # The values also have the contract's `first_date`, and the `period_first_date`.
    counts: Callable[[Mapping[str, Any], Any, date, int], bool] = lambda values, parameters, month, back: True


@dataclass(frozen=True)
class Context:
    """What `prepare` may look at besides the terms gathered so far."""

    contract: Any
    first_date: date
    period: Period
    zone: ZoneInfo
    invoice_date: date
    # The agreed baseline's values for the bill's month, if the rule asks for one.
    baseline: Any
    # Another rule's `Parameters`, by its code, as they stand for this bill.
    parameters_of: Callable[[str], Any]


def _in_20_days(invoice_date: date, parameters: Any, holidays: Collection[date]) -> tuple[date, date]:
    return invoice_date + 20 * DAY, invoice_date + 20 * DAY


@dataclass(frozen=True)
class Billing:
    # Entered by the utility for all its sites, and standing from a date until superseded: a fuel rate.
    standing: type[Declared] = Declared
    # Entered anew for each month, once for all sites (a cost adjustment) or for each site (its MISO charges).
    monthly: type[Declared] = Declared
    site_monthly: type[Declared] = Declared
    history: Mapping[str, History] = field(default_factory=dict)
    # Each series other than `load`, `reactive` and `cbl`, and the contract field that names its node or its meter.
    # A node's market is that of the field's type.
    sources: Mapping[str, str] = field(default_factory=dict)
    # An agreed baseline that the bill cannot do without. "cbl" also supplies the series `cbl`.
    baseline: Literal["cbl", "alliant", "nlmp"] | None = None
    # Turns what was gathered into the rule's terms, where they are not the same. Names that are no term are dropped.
    prepare: Callable[[dict[str, Any], Context], dict[str, Any]] | None = None
    # The programs whose called interruptions the case carries.
    interrupted_by: tuple[str, ...] = ()
    # The quantities, in `Statement.quantities`, that a rider may be charged on besides `kwh` and `demand_kw`.
    quantities: Mapping[str, str] = field(default_factory=dict)
    # The due date, and the last day before the bill is late. Where the sheet is silent, both are 20 days on.
    due: Callable[[date, Any, Collection[date]], tuple[date, date]] = _in_20_days
    # The percentage of an unpaid bill that is added once it is late, given the parameters.
    late_percent: Callable[[Any], Decimal] | None = None
    # Terms that are amounts of a whole month. Where two contracts share the month, only the first bill has them.
    once_a_month: tuple[str, ...] = ()


class Rider(Declared):
    """A dated rider or tax. It comes after the tariff's own lines, and after the riders before it."""

    # Its line's code. With none, that is `rider.N`, by its place among the case's riders.
    code: str = Field("", pattern=r"^(rider\.[a-z][a-z0-9_]*)?$")
    label: str
    kind: Literal["amount", "per_kwh", "per_kw", "percent"]
    value: Number
    # For a rate: one of the statement's quantities. By default all load, or the billed demand.
    quantity: str = ""
    # For a percentage: line codes, or prefixes such as `base.`. With none, all the lines before it.
    lines: tuple[str, ...] = ()
    # For a percentage: other percentages are left out, unless `lines` has their very code.
    skips_percentages: Flag = False
    # A production rider falls only on `production_kwh` and `production_kw`, where a rule gives those.
    production: Flag = False
    first_date: Day | None = None
    last_date: Day | None = None
    source: str = ""


class Adjustment(Declared):
    """An amount that comes last and bears no tax: an event's credit or penalty, or one entered by hand."""

    code: str = "adjustment"
    label: str
    amount: Number
    reference: str = ""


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


@dataclass(frozen=True)
class Party:
    """A contract, as the conditions of enrolment see it."""

    contract: Any
    first_date: date
    last_date: date | None
    customer_id: int


@dataclass(frozen=True)
class Application:
    applicant: Party
    today: date
    parameters: Any
    # In this program: other sites' contracts whose dates overlap, and this site's own earlier ones, oldest first.
    others: Sequence[Party] = ()
    earlier: Sequence[Party] = ()
    # The contract as it stands, if this is an amendment of it.
    amends: Party | None = None
    # Each version of the site's contracts in this program, with its own dates, through the one that is being checked.
    versions: Sequence[Party] = ()


@dataclass(frozen=True)
class Unmet:
    """A condition that fails. The message names the clause."""

    message: str
    field: str | None = None


@dataclass(frozen=True)
class Deadline:
    day: date
    what: str


@dataclass(frozen=True)
class ContractRules:
    """Eligibility, program caps, terms and notices. The utility can override a condition, with a recorded reason."""

    conditions: Callable[[Application], Sequence[Unmet]] = lambda application: ()
    # Given the contract, its parameters and today: the coming dates by which someone must act.
    deadlines: Callable[[Party, Any, date], Sequence[Deadline]] = lambda party, parameters, today: ()
    # Given the same: the earliest last day of service if notice is given today. None if no notice is owed.
    earliest_end: Callable[[Party, Any, date], date | None] = lambda party, parameters, today: None
    # Given the same, and a calendar year's kWh (None if it has gaps): what the analyst should know or watch.
    flags: Callable[[Party, Any, date, Callable[[int], Fraction | None]], Sequence[str]] = lambda *_: ()
