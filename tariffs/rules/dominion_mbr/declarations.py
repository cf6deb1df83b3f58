"""The schedule's figures, a site's contract, and what the utility enters."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from tariffs.rules.billing import BillingContract, DayAheadNode
from tariffs.rules.terms import (
    CommonTerms,
    Count,
    Day,
    Declared,
    DemandMinutes,
    Flag,
    Hour,
    Instant,
    Month,
    NonNegative,
    Number,
    Positive,
    Years,
    figure,
)

CODE = "dominion-mbr"
APPLICABILITY = "Schedule MBR, I.A, Applicability and Availability"
STATEMENT = "Schedule MBR, I.B, Applicability and Availability"
CAP = "Schedule MBR, I.D, Applicability and Availability"
CUSTOMER = "Schedule MBR, II.A.1, Basic Customer Charge"
DISTRIBUTION = "Schedule MBR, II.A.2, Distribution Demand Charge"
REACTIVE = "Schedule MBR, II.A.3, rkVA Demand Charge"
DISTRIBUTION_KWH = "Schedule MBR, II.A.4, Distribution kWh Charges"
GENERATION_DEMAND = "Schedule MBR, II.B.1.a, Generation Demand Charge"
GENERATION_ENERGY = "Schedule MBR, II.B.1.b, Generation Energy Charge"
ANCILLARY = "Schedule MBR, II.B.1.c, PJM Ancillary Service Charges"
ADMIN = "Schedule MBR, II.B.1.d, PJM Administrative Fees"
MARGIN = "Schedule MBR, II.B.1.e, Margin"
TRANSMISSION = "Schedule MBR, II.B.2, Transmission Service Charges"
MINIMUM = "Schedule MBR, II.C, minimum charge"
DISTRIBUTION_KW = "Schedule MBR, III, Determination of Distribution Demand"
GENERATION_KW = "Schedule MBR, VI, Determination of Generation Demand"
CAPACITY = "Schedule MBR, VII, Determination of Generation Demand Billing Rate"
LOSSES = "Schedule MBR, VIII, Determination of Generation Energy"
RIDERS = "Schedule MBR, X, Electricity Supply Service Rider Charges"
SUPPLY_KW = "Schedule MBR, XI, Determination of On-Peak Electricity Supply Demand"
HOURS = "Schedule MBR, XII, Determination of On-Peak and Off-Peak Hours"
PRORATION = "Schedule MBR, XVIII.B, Meter Reading and Billing and Payment"
STANDBY = "Schedule MBR, XIX, Standby, Maintenance or Parallel Operation Service"
ENROLMENT = "Schedule MBR, XXIII, Enrollment Period"
TERM = "Schedule MBR, XXIV, Term of Contract"


class Parameters(Declared):
    secondary_customer_charge: NonNegative = figure("112.58", "Customer charge, secondary ($ a month)", CUSTOMER)
    primary_customer_charge: NonNegative = figure("119.91", "Customer charge, other voltages ($ a month)", CUSTOMER)
    secondary_demand_rate: NonNegative = figure("1.992", "Distribution demand, secondary ($/kW)", DISTRIBUTION)
    primary_first_rate: NonNegative = figure("0.940", "Distribution demand, primary, first block ($/kW)", DISTRIBUTION)
    primary_rest_rate: NonNegative = figure("0.709", "Distribution demand, primary, the rest ($/kW)", DISTRIBUTION)
    primary_first_kw: NonNegative = figure("5000", "Size of that first block (kW)", DISTRIBUTION)
    reactive_rate: NonNegative = figure("0.141", "Reactive demand ($/kVAr)", REACTIVE)
    secondary_energy_rate: NonNegative = figure("0.000066", "Distribution energy, secondary ($/kWh)", DISTRIBUTION_KWH)
    primary_energy_rate: NonNegative = figure(
        "0.000055", "Distribution energy, other voltages ($/kWh)", DISTRIBUTION_KWH
    )
    non_exempt_rate: NonNegative = figure("0", "Distribution energy, added unless exempt ($/kWh)", DISTRIBUTION_KWH)
    margin_rate: NonNegative = figure("0.00085", "Margin ($/kWh)", MARGIN)
    margin_step_rate: NonNegative = figure("0.00002", "Margin added per point of load factor ($/kWh)", MARGIN)
    margin_load_factor_percent: NonNegative = figure("85", "The margin rises below a load factor of (%)", MARGIN)
    demand_minutes: DemandMinutes = figure(30, "Demand interval (minutes)", DISTRIBUTION_KW)
    ratchet_months: int = Field(11, ge=0, le=11, title="Ratchets look back (months)", description=DISTRIBUTION_KW)
    minimum_distribution_kw: NonNegative = figure("500", "Least distribution demand (kW)", DISTRIBUTION_KW)
    power_factor_percent: NonNegative = figure("85", "Power factor minimum, as a share of kVA (%)", DISTRIBUTION_KW)
    contract_demand_percent: NonNegative = figure("70", "Contract demand, as a share of projected (%)", DISTRIBUTION_KW)
    supply_ratchet_percent: NonNegative = figure("75", "Supply demand's ratchet on summer months (%)", SUPPLY_KW)
    minimum_supply_kw: NonNegative = figure("100", "Least supply demand (kW)", SUPPLY_KW)
    summer_months: tuple[Month, ...] = figure((6, 7, 8, 9), "Summer months (1 is January)", HOURS)
    summer_peak_start_hour: Hour = figure(10, "On-peak starts in summer (hour of the day)", HOURS)
    other_peak_start_hour: Hour = figure(7, "On-peak starts in other months (hour of the day)", HOURS)
    peak_end_hour: Hour = figure(22, "On-peak ends (hour of the day)", HOURS)
    rate_days: int = Field(30, ge=1, le=31, title="The rates are for a period of (days)", description=PRORATION)
    minimum_peak_kw: NonNegative = figure("5000", "Least peak demand to enrol (kW)", APPLICABILITY)
    program_cap_kw: NonNegative = figure("400000", "Load of all participants, at most (kW)", CAP)
    closing_date: Day = figure(date(2022, 10, 31), "Requests for service close (date)", ENROLMENT)
    latest_start_date: Day = figure(date(2022, 12, 31), "Service must begin by (date)", ENROLMENT)
    expiry_date: Day = figure(date(2025, 12, 31), "The schedule is withdrawn (date)", ENROLMENT)
    term_years: Years = figure(3, "First term (years)", TERM)
    renewal_years: Years = figure(1, "Each renewal (years)", TERM)
    notice_days: Count = figure(60, "Notice before the end of a term (days)", TERM)


class _Service(Declared):
    voltage: Literal["secondary", "primary", "transmission"] = Field(title="Service voltage")
    contract_demand_kw: NonNegative = Field(
        Decimal(0), title="Contract demand (kW)", description="The sheet sets it at 70% of the projected demand."
    )
    power_factor_minimum: Flag = Field(False, title="A minimum demand for low power factor is established")
    exempt: Flag = Field(False, title="Exempt from, or opted out of, the second distribution kWh charge")
    standby: Flag = Field(False, title="Standby, maintenance or parallel operation service")
    standby_demand_kw: NonNegative = Field(
        Decimal(0),
        title="Standby demand reached before the first bill (kW)",
        description="Only if earlier months have raised it above the contract demand.",
    )
    minimum_charge: NonNegative | None = Field(None, title="Minimum charge ($ per 30 days)", description="If agreed.")
    facilities_credit: NonNegative | None = Field(
        None,
        title="Facilities credit to repay ($)",
        description="Less any contributions. The minimum charge ends once revenue exceeds it.",
    )
    prior_revenue: Number = Field(
        Decimal(0), title="Revenue before the first bill ($)", description="Without taxes, fuel and facilities charges."
    )
    prior_demands_kw: tuple[NonNegative, ...] = Field(
        (), title="Measured demands before the first bill (kW)", description="Up to 11 months, oldest first."
    )
    prior_on_peak_demands_kw: tuple[NonNegative, ...] = Field(
        (), title="On-peak demands before the first bill (kW)", description="Up to 11 months, oldest first."
    )


class _AllVoltages(Declared):
    weather_factor: Positive = Field(title="Weather normalization factor (ratio)", description=GENERATION_KW)
    ucap_factor: Positive = Field(title="UCAP obligation factor (ratio)", description=GENERATION_KW)
    capacity_price: Number = Field(title="PJM final zonal net load price ($/MW-day)", description=CAPACITY)
    transmission_demand_rate: Number = Field(title="Transmission riders, demand ($/kW)", description=TRANSMISSION)
    transmission_energy_rate: Number = Field(title="Transmission riders, energy ($/kWh)", description=TRANSMISSION)
    fuel_rider_rate: Number = Field(Decimal(0), title="Fuel rider, shown only ($/kWh)", description=RIDERS)


class Standing(_AllVoltages):
    """The sheet takes some figures from class GS-3 at secondary voltage, and from GS-4 at the others."""

    gs3_capacity_loss_factor: Positive = Field(
        title="Capacity loss factor, secondary (ratio)", description=GENERATION_KW
    )
    gs4_capacity_loss_factor: Positive = Field(
        title="Capacity loss factor, other voltages (ratio)", description=GENERATION_KW
    )
    gs3_energy_loss_factor: Positive = Field(title="Energy loss factor, secondary (ratio)", description=LOSSES)
    gs4_energy_loss_factor: Positive = Field(title="Energy loss factor, other voltages (ratio)", description=LOSSES)
    gs3_generation_rider_rate: Number = Field(
        Decimal(0), title="Generation riders, secondary, shown only ($/kW)", description=RIDERS
    )
    gs4_generation_rider_rate: Number = Field(
        Decimal(0), title="Generation riders, other voltages, shown only ($/kW)", description=RIDERS
    )


class Monthly(Declared):
    ancillary_rate: Number = Field(title="PJM ancillary service charges factor ($/kWh)", description=ANCILLARY)
    admin_rate: Number = Field(title="PJM administrative fees factor ($/kWh)", description=ADMIN)


class _Peaks(Declared):
    network_peak_kw: NonNegative = Field(
        title="Network service peak load (kW)", description="The site's load in the zone's peak hour of last year."
    )
    coincident_peaks_kw: tuple[Number, ...] = Field(
        (), title="Coincident peaks with PJM (kW)", description="All five. Without them, the period's demand is used."
    )


def _check_tests(tests: list[tuple[datetime, datetime]]) -> None:
    if any(end <= start for start, end in tests):
        raise ValueError("Each test must end after it starts.")


class SiteMonthly(_Peaks):
    test_times: tuple[Instant, ...] = Field(
        (), title="Approved equipment tests", description="The start and then the end of each, as 2025-06-12T10:15."
    )

    @field_validator("test_times")
    @classmethod
    def _come_in_pairs(cls, times: tuple[datetime, ...]) -> tuple[datetime, ...]:
        if len(times) % 2:
            raise ValueError("Give a start and an end for each test.")
        _check_tests(list(zip(times[::2], times[1::2], strict=True)))
        return times


class Terms(CommonTerms, _Service, _AllVoltages, Monthly, _Peaks):
    capacity_loss_factor: Positive
    energy_loss_factor: Positive
    generation_rider_rate: Number = Decimal(0)
    test_periods: tuple[tuple[Instant, Instant], ...] = ()

    @field_validator("test_periods")
    @classmethod
    def _run_forward(cls, tests: tuple[tuple[datetime, datetime], ...]) -> tuple[tuple[datetime, datetime], ...]:
        _check_tests(list(tests))
        return tests


class Contract(_Service, BillingContract):
    node: DayAheadNode = Field(min_length=1, title="PJM load zone", description="Its day-ahead price is billed.")
    peak_demand_kw: NonNegative = Field(title="Highest measured demand of the last 12 months (kW)")
    load_letter_kw: NonNegative = Field(
        Decimal(0), title="Projected demand in the load letter (kW)", description="If there is one."
    )
    requested_on: Day | None = Field(
        None, title="Service was requested on", description="If empty, the contract's first day or today, if sooner."
    )
    non_residential: Flag = Field(True, title="The customer is non-residential")
    takes_supply: Flag = Field(True, title="The site takes both supply and delivery from the utility")
    statement_signed: Flag = Field(False, title="An officer has signed the acknowledgement statement")
