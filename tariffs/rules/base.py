"""What every rule is made of: a case goes in, a statement comes out."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import Any, Generic, Literal, TypeVar
from zoneinfo import ZoneInfo

from common.amounts import WIDE, Exact, cents
from common.errors import Refused
from common.times import MINUTE, Period, floor_to, stamp
from metering.series import Series
from tariffs.rules.billing_inputs import Adjustment, Billing, Rider
from tariffs.rules.contract_rules import ContractRules
from tariffs.rules.terms import Declared, Flag, Number, Span

TermsT = TypeVar("TermsT", bound=Declared)
ParametersT = TypeVar("ParametersT", bound=Declared)

# The rules of release 0.1.0, whose stored cases name no revision.
FIRST_REVISION = 1


class Interruption(Span):
    kind: Literal["economic", "capacity"]
    price: Number | None = None
    buys_through: Flag = False


@dataclass(frozen=True)
class Change:
    """The terms and parameters that hold from a day inside a billing period."""

    first_date: date
    terms: Any
    parameters: Any


@dataclass(frozen=True)
class Case(Generic[TermsT, ParametersT]):
    """One calculation with all of its inputs."""

    rule: str
    zone: ZoneInfo
    period: Period
    terms: TermsT
    parameters: ParametersT
    series: Mapping[str, Series] = field(default_factory=dict)
    interruptions: Sequence[Interruption] = ()
    # The parts of `load`, for a rule that keeps premises apart.
    premises: Sequence[Series] = ()
    # The days of the whole billing cycle, where the service starts or ends inside it.
    cycle_days: int | None = None
    changes: Sequence[Change] = ()
    riders: Sequence[Rider] = ()
    adjustments: Sequence[Adjustment] = ()
    # The revision of the rule to calculate by. None is the latest.
    revision: int | None = None
    # The month in which the whole cycle ends, where a last part bill ends in the month before it.
    billing_month: date | None = None

    @property
    def history_month(self) -> date:
        """The first day of the month that follows the last of each list of prior months."""
        return (self.billing_month or (self.period.end - MINUTE).astimezone(self.zone).date()).replace(day=1)

    def is_revised(self, revision: int) -> bool:
        """Whether the correction that made this revision applies. A statement issued before it keeps its amount."""
        return self.revision is None or self.revision >= revision


@dataclass(frozen=True)
class Behind:
    """What a line rests on: a sentence or two, and a table. Cells may be text, dates, instants or exact numbers."""

    text: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[Any]] = ()


@dataclass(frozen=True)
class Part:
    """Some of a period's days, from the first of them."""

    first_date: date
    share: Fraction


@dataclass(frozen=True)
class Line:
    """An amount, rounded once. Positive means that the customer owes it."""

    code: str
    label: str
    amount: Decimal
    quantity: Decimal
    unit: str
    rate: Decimal
    clause: str
    note: str = ""
    # Called only when someone opens the line, so a bill run does not pay for it.
    behind: Callable[[], Behind] | None = field(default=None, compare=False, repr=False)
    # The days that it is charged for, if they are not the whole period.
    part: Part | None = field(default=None, compare=False, repr=False)
    # Of a percentage: the lines that it is taken on.
    taken_on: tuple["Line", ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True)
class Share:
    factor: Fraction
    note: str


@dataclass(frozen=True)
class Statement:
    """`facts` and `intervals` are what the lines rest on. `workings` explains, and moves no money by itself."""

    lines: Sequence[Line]
    facts: Mapping[str, Any]
    intervals: Sequence[Any] = ()
    workings: Mapping[str, Any] = field(default_factory=dict)
    # What riders can be charged on. A bill gives at least `kwh` and `demand_kw`.
    quantities: Mapping[str, Exact] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    # What a rider per kW is multiplied by, where the tariff has its own way to prorate.
    demand_share: Share | None = field(default=None, repr=False)

    @property
    def total(self) -> Decimal:
        return total_of(self.lines)


def total_of(lines: Iterable[Line]) -> Decimal:
    return cents(reduce(WIDE.add, [line.amount for line in lines], Decimal(0)))


@dataclass(frozen=True)
class Rule:
    """A tariff, as the rest of the product sees it."""

    code: str
    title: str
    series: tuple[str, ...]
    terms: type[Declared]
    parameters: type[Declared]
    # None for a tariff that is only a contract here, on which other rules rest.
    calculate: Callable[[Case], Statement] | None
    takes_interruptions: bool = False
    # A tariff that sites enrol in declares the contract's terms, and refuses a contract that does not qualify.
    contract: type[Declared] | None = None
    check_contract: Callable[[Any, Any], None] | None = None
    # Programs that a site cannot be in at the same time.
    excludes: tuple[str, ...] = ()
    aggregates_premises: bool = False
    # `reactive` is the kVArh of `load`. A series whose name ends in `prices` is in $/MWh.
    optional_series: tuple[str, ...] = ()
    keeps_premises: bool = False
    # Of these series, a coarser part is spread evenly, where it would otherwise coarsen the sum.
    spreads: tuple[str, ...] = ()
    # A tariff that makes a monthly bill. A site is on one of these at a time.
    billing: Billing | None = None
    contract_rules: ContractRules | None = None
    # What each revision after the first corrected, in a customer's words.
    corrections: Mapping[int, str] = field(default_factory=dict)
    # For a rule that has no contracts: the program that it serves.
    part_of: str = ""

    @property
    def program_code(self) -> str:
        return self.part_of or self.code

    @property
    def revision(self) -> int:
        return max(self.corrections, default=FIRST_REVISION)


def is_on_schedule(schedule: str, schedules: Sequence[str]) -> bool:
    """Whatever its capitals, spaces and hyphens."""
    first, *others = ("".join(filter(str.isalnum, name)).casefold() for name in (schedule, *schedules))
    return first in others


def check_quarter_hour(moment: datetime, zone: ZoneInfo, field: str) -> None:
    if floor_to(moment) != moment:
        written = f"{moment.astimezone(zone):%H:%M:%S}".removesuffix(":00")
        raise Refused(f"{written} is not on a quarter hour. Use :00, :15, :30 or :45.", field)


def check_event_period(period: Period, zone: ZoneInfo) -> None:
    check_quarter_hour(period.start, zone, "start")
    check_quarter_hour(period.end, zone, "end")
    if period.end <= period.start:
        raise Refused(f"The end must be after the start, {stamp(period.start, zone)}.", "end")
