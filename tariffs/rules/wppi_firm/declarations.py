"""The schedule's figures, a member's contract, and what is entered each month."""

from decimal import Decimal

from pydantic import Field

from tariffs.rules.billing import BillingContract, MeterNumber
from tariffs.rules.terms import CommonTerms, Count, Day, Declared, Flag, Hour, NonNegative, Number, Positive, figure
from tariffs.rules.wppi_pca import DCA, ECA, DemandRates

CODE = "wppi-firm"
AVAILABILITY = "Firm Requirements, Availability"
CUSTOMER = "Firm Requirements, Customer Charge"
METERING = "Firm Requirements, Wholesale Metering Point Charge"
ENERGY = "Firm Requirements, Energy Charge"
VOLTAGE = "Firm Requirements, Voltage Level Adjustment"
PERIODS = "Firm Requirements, Pricing Periods"
REACTIVE = "Firm Requirements, Reactive Energy"
PAYMENT = "Firm Requirements, Prompt Payment of Bills"
PILOT = "Pilot Schedule for Market Energy Rates, Application of Wholesale and Retail Rates"
SOLAR = "Purchase of Solar Photovoltaic Energy, Rate for Solar PV Energy"
SOLAR_AVAILABILITY = "Purchase of Solar Photovoltaic Energy, Availability"
SOLAR_REPORT = "Purchase of Solar Photovoltaic Energy, Special Terms and Provisions, c"
GENERATION = "Purchase of Excess Distributed Generation, Rate for Distributed Generation"
GENERATION_AVAILABILITY = "Purchase of Excess Distributed Generation, Availability"


class Parameters(DemandRates):
    customer_charge: NonNegative = figure("300", "Customer charge ($ a month)", CUSTOMER)
    metering_charge: NonNegative = figure("400", "Metering point charge ($ a point a month)", METERING)
    on_peak_rate: NonNegative = figure("0.04152", "On-peak energy ($/kWh)", ENERGY)
    off_peak_rate: NonNegative = figure("0.02813", "Off-peak energy ($/kWh)", ENERGY)
    peak_start_hour: Hour = figure(8, "On-peak starts (hour of the day)", PERIODS)
    peak_end_hour: Hour = figure(20, "On-peak ends (hour of the day)", PERIODS)
    standard_voltage_kv: Positive = figure("69", "Voltage that the rates are for (kV)", VOLTAGE)
    high_voltage_discount_percent: NonNegative = figure("1", "Discount above that voltage (%)", VOLTAGE)
    low_voltage_percent: NonNegative = figure("3.2", "Added below it, for members from before 2006 (%)", VOLTAGE)
    uncompensated_percent: NonNegative = figure("1", "Added for uncompensated secondary metering (%)", VOLTAGE)
    solar_rate: NonNegative = figure("0.30", "Solar credit ($/kWh)", SOLAR)
    solar_cap_kw: NonNegative = figure("341", "Solar nameplate of all members, at most (kW)", SOLAR_AVAILABILITY)
    solar_report_day: int = Field(5, ge=1, le=15, title="Solar report is due (business day)", description=SOLAR_REPORT)
    generator_above_kw: NonNegative = figure("20", "Excess is bought from units above (kW)", GENERATION_AVAILABILITY)
    due_day: int = Field(28, ge=1, le=28, title="A bill is due no sooner than (day of the month)", description=PAYMENT)
    due_days: Count = figure(15, "A bill is due no sooner than (days after its date)", PAYMENT)


class _Delivery(Declared):
    metering_points: int = Field(ge=1, le=1000, title="Wholesale metering points")
    voltage_kv: Positive = Field(title="Delivery voltage (kV)")
    joined_before_2006: Flag = Field(False, title="The member joined before 2006")
    uncompensated_secondary: Flag = Field(
        False, title="Metering is uncompensated secondary", description="Transformer losses are not made up for."
    )
    prior_demand_kw: NonNegative = Field(
        Decimal(0), title="Billed demand of the month before the first bill (kW)", description="DCA2 falls on it."
    )
    prior_kwh: Number = Field(
        Decimal(0), title="Energy of the month before the first bill (kWh)", description="The ECA falls on it."
    )


class SiteMonthly(Declared):
    pilot_amount: Number = Field(Decimal(0), title="Market-rate pilot contracts, passed through ($)", description=PILOT)


class Terms(CommonTerms, _Delivery, SiteMonthly):
    invoice_date: Day
    dca1: Number = Decimal(0)
    dca2: Number = Decimal(0)
    eca: Number = Decimal(0)
    # Only reported: the Rate Volatility Fund after this month's adjustment.
    new_fund: NonNegative | None = None


class Monthly(Declared):
    """The power cost adjustment's inputs. Demands and sales are sums over all members, adjusted for voltage."""

    budgeted_demand_kw: NonNegative = Field(title="All members' budgeted demand (kW)", description=DCA)
    actual_demand_kw: Positive = Field(title="All members' actual demand (kW)", description=DCA)
    members_prior_demand_kw: Positive = Field(title="All members' demand in the prior month (kW)", description=DCA)
    prior_budgeted_cost: NonNegative = Field(title="Budgeted demand cost of the prior month ($)", description=DCA)
    prior_actual_cost: Number = Field(title="Actual demand cost of the prior month ($)", description=DCA)
    fund: NonNegative = Field(title="Rate Volatility Fund before this month ($)", description=DCA)
    prior_energy_cost: Number = Field(title="Energy cost of the prior month ($)", description=ECA)
    members_prior_kwh: Positive = Field(title="All members' energy in the prior month (kWh)", description=ECA)


class Contract(_Delivery, BillingContract):
    long_term_contract: Flag = Field(False, title="The member has a Long Term Power Supply Contract")
    deducted_meter: MeterNumber = Field(
        "",
        title="Meter of the load billed elsewhere",
        description="Load under the market-rate pilot, and incremental energy under New Load Market Pricing.",
    )
    solar_meter: MeterNumber = Field("", title="Meter of the solar energy bought", description="As positive kWh.")
    solar_nameplate_kw: NonNegative = Field(Decimal(0), title="Nameplate of that solar (kW)")
    generation_meter: MeterNumber = Field(
        "", title="Meter of the excess generation bought", description="Each hour's excess, as positive kWh."
    )
    smallest_generator_kw: NonNegative = Field(Decimal(0), title="Smallest unit on that meter (kW)")
