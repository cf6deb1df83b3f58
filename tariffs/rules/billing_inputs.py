"""What a bill's rule declares of its inputs, and what is added to a bill after the tariff's own lines."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, Literal
from zoneinfo import ZoneInfo

from pydantic import Field

from common.times import DAY, Period
from tariffs.rules.terms import Day, Declared, Flag, Number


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
    """A bill's terms are gathered by name. Each comes from whichever of these has a field of that name: the contract,
    `standing`, `monthly`, `site_monthly`, `history`, or what `prepare` returns."""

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
