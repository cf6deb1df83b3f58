"""The sheet's figures, a contract's terms, and the terms of one acceptance."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tariffs.rules.base import Case
from tariffs.rules.shared.spans import LeftOut, Level
from tariffs.rules.terms import CommonTerms, Day, Declared, Flag, Instant, NonNegative, Number, Positive, Span

CODE = "wps-ope"

AVAILABILITY = "Sheet E12.40, Availability"
AVERAGE_SHAPE = "Sheet E12.41, Average Load Shape"
NEGOTIATED_SHAPE = "Sheet E12.42, Negotiated Load Shape"
COMPENSATION = "Sheet E12.42, Customer Compensation"
PENALTY = "Sheet E12.43, Non-Compliance Penalties"
WAIVER = "Sheet E12.43, Note on waivers"
DENIAL = "Sheet E12.44, Term 3"
CP_I2_ELIGIBILITY = "Sheet E12.44, Term 7"
MANDATORY_EVENT = CP_I2_ELIGIBILITY
RAISED_REFERENCE = "Sheet E12.44, Terms 3 and 6"
CP_I2_INTERRUPTION = "Sheet E12.44, Term 8"


class Parameters(Declared):
    schedules: tuple[str, ...] = Field(
        ("Cp", "Cg-20", "Cp-I2"),
        min_length=1,
        title="Base schedules that qualify, one to a line",
        description=AVAILABILITY,
    )
    minimum_reducible_kw: NonNegative = Field(Decimal(500), title="Least reducible load (kW)", description=AVAILABILITY)
    margin_percent: NonNegative = Field(
        Decimal(10), title="Paid beyond the nomination (% of it)", description=COMPENSATION
    )
    margin_limit_kw: NonNegative = Field(
        Decimal(1000), title="Paid beyond the nomination, at most (kW)", description=COMPENSATION
    )
    tolerance_percent: Annotated[NonNegative, Field(le=100)] = Field(
        Decimal(30), title="Shortfall tolerated (% of the nomination)", description=PENALTY
    )
    tolerance_limit_kw: NonNegative = Field(
        Decimal(1000), title="Shortfall tolerated, at most (kW)", description=PENALTY
    )
    penalty_percent: NonNegative = Field(Decimal(110), title="Penalty (% of the price)", description=PENALTY)


class Contract(Declared):
    base_schedule: str = Field(
        title="Base schedule",
        description="The site's own rate. Cp, Cg-20 and Cp-I2 qualify, unless Tariff rates lists others.",
        max_length=40,
    )
    reducible_kw: NonNegative = Field(
        title="Contracted reducible load (kW)",
        description="The most that the site may commit at any moment. On Cp-I2 it includes firm load.",
    )
    load_shape: Literal["average", "negotiated"] = Field(
        "average",
        title="Load shape",
        description="Average: from last week's readings. Negotiated: values that both sides agree on.",
    )
    firm_kw: NonNegative | None = Field(
        None, title="Firm level (kW)", description="Cp-I2 only: the load that the site may keep in an interruption."
    )


class ShapeDay(Declared):
    """A day of a weekly shape as it was published. One that is averaged has its 96 values."""

    day: Day
    reason: str = ""
    kwh: Number | None = None
    estimated: Flag = False
    kw: tuple[Number, ...] = ()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.kw) not in (0, 96):
            raise ValueError(f"kw has 96 values, not {len(self.kw)}.")
        return self


class Nomination(Declared):
    """The kW of a site's acceptances of one offer, and where their baseline comes from."""

    nomination_kw: Positive
    reference_intervals: tuple[Instant, Instant] | None = None
    negotiated_shape_kw: tuple[Number, ...] = ()
    agreed_days: tuple[Day, ...] = ()
    # The weekly shape that the site was sent. It stands in place of that week's readings.
    sent_days: tuple[ShapeDay, ...] = ()
    # The shape from later readings, if an analyst applied them. It sets the credit, and cannot add a penalty.
    applied_days: tuple[ShapeDay, ...] = ()
    # The offer's own reference intervals, if the site was reducing in them and so has others.
    posted_reference_intervals: tuple[Instant, Instant] | None = None
    # The reference was raised, and an analyst chose to settle on the shape as it is.
    unscaled: Flag = False

    @model_validator(mode="after")
    def _has_one_baseline(self) -> Self:
        if not self.reference_intervals and not self.negotiated_shape_kw:
            raise ValueError("Give either reference_intervals or negotiated_shape_kw.")
        if len(self.negotiated_shape_kw) not in (0, 24, 96):
            raise ValueError(f"negotiated_shape_kw has 24 or 96 values, not {len(self.negotiated_shape_kw)}.")
        if self.agreed_days and self.negotiated_shape_kw:
            raise ValueError("agreed_days make an Average Load Shape, so they cannot go with negotiated_shape_kw.")
        if len(set(self.agreed_days)) < len(self.agreed_days):
            raise ValueError("agreed_days names a day twice.")
        for name, days in (("sent_days", self.sent_days), ("applied_days", self.applied_days)):
            if days and not any(day.kw for day in days):
                raise ValueError(f"{name} needs at least one day with its kw.")
            if days and (self.agreed_days or self.negotiated_shape_kw):
                raise ValueError(f"{name} are a weekly shape, so they cannot go with an agreed one.")
        return self


class EarlierAcceptance(Nomination, Span):
    pass


class Terms(Nomination, CommonTerms):
    price: NonNegative
    penalty: Flag = False
    waived: Flag = False
    firm_kw: NonNegative = Decimal(0)
    # The site's other acceptances that overlap this one; the earlier ones in the order accepted.
    earlier_acceptances: tuple[EarlierAcceptance, ...] = ()
    later_acceptances: tuple[Span, ...] = ()
    # Where the Cp-I2 firm level is not `firm_kw`.
    firm_levels: tuple[Level, ...] = ()
    # What mandatory events of other programs required.
    required_levels: tuple[Level, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    # If the nomination was accepted in several parts: this part, and the sum of those before it.
    part_kw: Positive | None = None
    earlier_parts_kw: NonNegative = Decimal(0)

    @model_validator(mode="after")
    def _part_is_within_the_nomination(self) -> Self:
        if self.earlier_parts_kw + (self.part_kw or self.nomination_kw) > self.nomination_kw:
            raise ValueError("part_kw and earlier_parts_kw cannot add up to more than nomination_kw.")
        return self


ExchangeCase = Case[Terms, Parameters]
