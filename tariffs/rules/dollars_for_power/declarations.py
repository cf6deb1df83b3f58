"""The rider's figures, a contract's terms, and the terms of one call."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from baselines.methods.reference import PRIMARY_DAYS, Season
from tariffs.rules.base import Case
from tariffs.rules.shared.spans import LeftOut, Level, Price
from tariffs.rules.terms import CommonTerms, Day, Declared, Instant, NonNegative, Number, Positive, Span

CODE = "dollars-for-power"

AVAILABILITY = "Dollars for Power, Availability"
RATE = "Dollars for Power, Rate"
REFERENCE_SHAPE = "Dollars for Power, Reference Load Shape"
ALTERNATE_SHAPE = "Dollars for Power, Alternate Reference Load Shape"


def condition(number: int) -> str:
    return f"Dollars for Power, Condition {number}"


def _hours_in_order(hours: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= hours[0] < hours[1] <= 24:
        raise ValueError("Give the first hour and the closing hour, from 0 to 24, such as 10 and 22.")
    return hours


OnPeakHours = Annotated[tuple[int, int], AfterValidator(_hours_in_order)]
MonthDay = Annotated[str, Field(pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$")]


class Parameters(Declared):
    low_price: Positive = Field(Decimal("0.40"), title="Lowest price ($/kWh)", description=RATE)
    middle_price: Positive = Field(Decimal("0.80"), title="Middle price ($/kWh)", description=RATE)
    high_price: Positive = Field(Decimal("1.25"), title="Highest price ($/kWh)", description=RATE)
    minimum_nomination_kw: NonNegative = Field(Decimal(50), title="Least nomination (kW)", description=AVAILABILITY)
    minimum_reduction_kw: NonNegative = Field(Decimal(25), title="Least average reduction paid (kW)", description=RATE)
    on_peak_percent: NonNegative = Field(
        Decimal(80), title="Least on-peak energy of a day (% of the average)", description=REFERENCE_SHAPE
    )
    price_notice_days: int = Field(
        5, ge=0, le=366, title="Notice of a change of price (days)", description=condition(4)
    )
    season_first: MonthDay = Field("06-01", title="First day of the season (MM-DD)", description=REFERENCE_SHAPE)
    season_last: MonthDay = Field("09-30", title="Last day of the season (MM-DD)", description=REFERENCE_SHAPE)
    expires: Day = Field(date(2012, 12, 31), title="Last day of the rider", description=condition(10))

    @property
    def prices(self) -> tuple[Decimal, ...]:
        return self.low_price, self.middle_price, self.high_price

    @property
    def season(self) -> Season:
        first, last = ((int(text[:2]), int(text[3:])) for text in (self.season_first, self.season_last))
        return Season(first, last)


class Contract(Declared):
    base_schedule: str = Field(
        title="Base schedule", description="Cp 1, Cp 3, Cp 3A, Cg 3, Cg 3A or Cg 3C.", max_length=40
    )
    nomination_kw: NonNegative = Field(title="Nominated reduction (kW)")
    price: Positive = Field(title="Price first chosen ($/kWh)", description="0.40, 0.80 or 1.25, unless superseded.")
    equipment_date: Day = Field(
        title="Equipment in place on",
        description="Service starts with the next billing period after this and the contract.",
    )
    billing_day: int = Field(1, ge=1, le=28, title="Billing periods start on day", description="Of the month, 1 to 28.")
    on_peak_hours: OnPeakHours = Field(
        title="On-peak hours of the base rate", description="The first hour and the closing hour, such as 10, 22."
    )
    active_from: Day | None = Field(None, title="Account active from", description="Earlier days are not usable.")
    firm_kw: NonNegative | None = Field(
        None, title="Firm Service Level (kW)", description="For Cp 3, Cp 3A, Cg 3A and Cg 3C only."
    )


class Request(Declared):
    """When the site was asked to reduce."""

    notified: Instant
    # If the site was reducing in the two hours before the notice: the end of the clear two hours that stand in.
    scaled_until: Instant | None = None


class Addition(Request, Span):
    """Time that was added to the call. It is worked out by itself."""


class Terms(Request, CommonTerms):
    price: NonNegative
    on_peak_hours: OnPeakHours
    primary_days: Annotated[tuple[Day, ...], Field(max_length=PRIMARY_DAYS)]
    substitute_days: tuple[Day, ...]
    participated_days: tuple[Day, ...] = ()
    active_from: Day | None = None
    season_cthi: dict[Day, Number] = {}
    firm_kw: NonNegative = Decimal(0)
    additions: tuple[Addition, ...] = ()
    # Where the price is not `price`, and the Firm Service Level not `firm_kw`.
    prices: tuple[Price, ...] = ()
    firm_levels: tuple[Level, ...] = ()
    # What mandatory events of other programs required.
    required_levels: tuple[Level, ...] = ()
    left_out: tuple[LeftOut, ...] = ()

    @model_validator(mode="after")
    def _lists_each_day_once(self) -> Self:
        days = self.primary_days + self.substitute_days
        if len(set(days)) < len(days):
            raise ValueError("A day is listed twice among primary_days and substitute_days.")
        return self


CallCase = Case[Terms, Parameters]
