"""NV Energy, Schedule LCMPE, Large Customer Market Price Energy: the base schedule, with energy under an agreement."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import dropwhile
from typing import Any, Literal

from dateutil.relativedelta import relativedelta
from pydantic import Field

from common.amounts import Exact, cents, number, rounded, usd
from common.errors import Refused
from metering.series import Series
from tariffs.rules.base import Behind, Case, Rule, Statement
from tariffs.rules.billing import DayAheadNode, Lines, RateName, service_share
from tariffs.rules.billing_inputs import Billing, Context, History
from tariffs.rules.contract_rules import Application, ContractRules, Deadline, Party, Unmet
from tariffs.rules.shared import hourly
from tariffs.rules.standard import CORRECTIONS, HISTORY, INTERRUPTED_BY, RateContract, RateTerms, bill_base
from tariffs.rules.standard.calendar import check_on_the_clock
from tariffs.rules.terms import Declared, Flag, NonNegative, Number

CODE = "nv-lcmpe"
SHEET = "Schedule LCMPE"
APPLICABLE = f"{SHEET}, Applicable"
RATES = f"{SHEET}, Rates"
UEC = f"{SHEET}, Special Condition 1"
# The average reaches back a year, but the month that first reached the threshold may lie much further back.
REMEMBERED_MONTHS = 120


class Parameters(Declared):
    threshold_kw: NonNegative = Field(Decimal(10_000), title="Load threshold (average kW)", description=f"{RATES} A, D")
    average_months: int = Field(12, ge=1, le=60, title="Rolling average (months)", description=f"{RATES} D")
    uec_quarter_limit: NonNegative = Field(
        Decimal(25_000), title="UEC is refundable above ($/quarter)", description=UEC
    )


class Standing(Declared):
    uec_rate: NonNegative = Field(title="Universal Energy Charge ($/kWh)", description=UEC)
    public_program_rate: Number = Field(title="Public Program Costs ($/kWh)", description=f"{RATES} B.7")
    tax_percent: NonNegative = Field(
        Decimal(0), title="Franchise fees, taxes and mill assessment (%)", description=f"{RATES} B.6"
    )
    generation_credit_kwh: NonNegative = Field(
        Decimal(0), title="Generation credit on energy ($/kWh)", description=f"{RATES} B.1"
    )
    generation_credit_kw: NonNegative = Field(
        Decimal(0), title="Generation credit on demand ($/kW)", description=f"{RATES} B.1"
    )
    residual_bter_rate: Number = Field(Decimal(0), title="BTER less Net-BTER ($/kWh)", description=f"{RATES} C.1")
    bter_rate: Number | None = Field(None, title="BTER, below the threshold ($/kWh)", description=f"{RATES} A, D")
    deaa_rate: Number | None = Field(None, title="DEAA, below the threshold ($/kWh)", description=f"{RATES} A, D")


class Terms(RateTerms, Standing):
    uec_rate: NonNegative = Decimal(0)
    public_program_rate: Number = Decimal(0)
    esa_price: Number | None = None
    prior_average_kw: tuple[Number, ...] = ()
    threshold_waived: Flag = False
    prior_uec_usd: tuple[Number, ...] = ()


class Contract(RateContract):
    rate_name: RateName = Field(
        title="Rate", description="The otherwise applicable schedule, entered without its BTER and DEAA."
    )
    esa_price: Number | None = Field(
        None, title="Agreement's energy price ($/kWh)", description="Leave it empty if energy is priced by the hour."
    )
    price_node: DayAheadNode | None = Field(
        None, title="Price node", description="The agreement's hourly prices, if it has no fixed price."
    )
    expected_average_kw: NonNegative = Field(
        title="Expected average load (kW)", description="The yearly average that the customer has shown it will have."
    )
    supply: Literal["not_fully_bundled", "approved_to_leave", "fully_bundled"] = Field(
        "not_fully_bundled",
        title="Supply before this schedule",
        description="Approval to leave is the Commission's, under NRS Chapter 704B.",
    )
    impact_fee_paid: Flag = Field(False, title="Any impact fee under NRS 704B is paid in full")
    is_residential: Flag = Field(False, title="The service is residential")
    agreement_approved: Flag = Field(False, title="The Commission has approved the Energy Supply Agreement")
    threshold_waived: Flag = Field(False, title="The agreement waives the load threshold once it has been met")
    uec_exempt: Flag = Field(
        False, title="Exempt from the UEC", description="As government and electrolytic manufacturing generally are."
    )
    public_programs_exempt: Flag = Field(False, title="Exempt from Public Program Costs")
    prior_average_kw: tuple[Number, ...] = Field(
        (),
        title="Earlier average loads (kW)",
        description="Monthly, from the first month that reached the threshold to the one before the first bill.",
    )
    prior_uec_usd: tuple[Number, ...] = Field(
        (), title="Earlier UEC ($)", description="Of the two months before the first bill, oldest first."
    )


def _last(values: tuple[Decimal, ...], count: int) -> tuple[Decimal, ...]:
    return values[max(len(values) - count, 0) :]


class _Bill:
    def __init__(self, case: Case[Terms, Parameters]) -> None:
        self.case = case
        self.terms = case.terms
        self.lines = Lines(case)
        load = case.series["load"]
        check_on_the_clock(case.period, case.zone, load.interval_minutes)
        self.load: Series = load.window(case.period).require("load", case.zone)
        self.kwh, self.estimated = self.load.total(), hourly.any_estimated(self.load)
        self.month = case.history_month
        self.average_kw = rounded(self.kwh * 60 / case.period.minutes, 3)
        self.averages_kw = [*_last(self.terms.prior_average_kw, case.parameters.average_months - 1), self.average_kw]
        self.mean_kw = sum(map(Fraction, self.averages_kw), Fraction(0)) / len(self.averages_kw)
        # The list starts with a month that reached the threshold, so with any month in it the test has been met.
        self.is_waived = self.terms.threshold_waived and bool(self.terms.prior_average_kw)
        self.applies = self.is_waived or self.mean_kw >= case.parameters.threshold_kw

    def behind_threshold(self) -> Behind:
        verdict = "reaches" if self.mean_kw >= self.case.parameters.threshold_kw else "is below"
        months = [self.month - relativedelta(months=back) for back in reversed(range(len(self.averages_kw)))]
        return Behind(
            f"On all metered energy. The mean of these months, {number(self.mean_kw)} kW, {verdict} the threshold of "
            f"{number(self.case.parameters.threshold_kw)} kW."
            + (" The agreement waives that test." if self.is_waived else ""),
            ["Month", "Average load (kW)"],
            [[f"{month:%B %Y}", kw] for month, kw in zip(months, self.averages_kw, strict=True)],
        )

    def per_kwh(self, code: str, label: str, rate: Decimal, clause: str, *, by_threshold: bool = False) -> None:
        def behind() -> Behind:
            return self.behind_threshold() if by_threshold else Behind("On all metered energy, net of any exports.")

        if rate:
            self.lines.charge(code, label, self.kwh, "kWh", rate, clause, behind=behind)

    def add_generation_credit(self, demand_kw: Decimal) -> None:
        terms = self.terms
        share = service_share(self.case)
        on_energy = -self.kwh * Fraction(terms.generation_credit_kwh)
        on_demand = -Fraction(demand_kw) * Fraction(terms.generation_credit_kw) * share

        def behind() -> Behind:
            rows: list[list[Any]] = [["Energy (kWh)", "", self.kwh, -terms.generation_credit_kwh, on_energy]]
            if terms.generation_credit_kw:
                blocks = self.load.summed(terms.rate.demand_window_minutes, self.case.period)
                set_at = blocks.start + int(blocks.values.argmax()) * blocks.step
                rows.append(["Highest demand (kW)", set_at, demand_kw, -terms.generation_credit_kw, on_demand])
            text = "Takes the cost of generation out of the base schedule."
            if share != 1:
                text += " The part on demand is prorated by days of service."
            return Behind(text, ["On", "Set at", "Quantity", "Rate ($)", "Amount ($)"], rows)

        code = "generation_credit"
        label = "Generation credit"
        clause = f"{RATES} B.1"
        if terms.generation_credit_kw:
            note = f"Includes the credit on {number(demand_kw)} kW"
            self.lines.summed(code, label, self.kwh, "kWh", on_energy + on_demand, clause, note=note, behind=behind)
        elif terms.generation_credit_kwh:
            self.lines.charge(code, label, self.kwh, "kWh", -terms.generation_credit_kwh, clause, behind=behind)

    def add_agreement_energy(self) -> None:
        code = "esa_energy"
        label = "Energy under the supply agreement"
        clause = f"{RATES} B.8"
        if self.terms.esa_price is not None:
            self.per_kwh(code, label, self.terms.esa_price, clause, by_threshold=True)
            return
        if "prices" not in self.case.series:
            raise Refused("The schedule applies, so the bill needs esa_price or the prices series.", "esa_price")
        check_on_the_clock(self.case.period, self.case.zone, 60)
        prices = hourly.prices(self.case)
        used = self.load.summed(60, self.case.period).values.tolist()
        self.estimated |= prices.estimated

        def behind() -> Behind:
            return hourly.hour_by_hour(self.case, "Each hour's energy at that hour's price.", {"Load": used}, prices)

        self.lines.summed(code, label, self.kwh, "kWh", prices.cost_usd(used), clause, behind=behind)

    def add_bundled_energy(self) -> None:
        for code, label in (("bter", "Base tariff energy rate"), ("deaa", "Deferred energy accounting adjustment")):
            if (rate := getattr(self.terms, f"{code}_rate")) is None:
                raise Refused(
                    f"{code}_rate is required: the average load of {number(self.mean_kw)} kW is below the threshold.",
                    f"{code}_rate",
                )
            self.per_kwh(code, label, rate, f"{RATES} A, D", by_threshold=True)


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    figures = case.parameters
    bill = _Bill(case)
    base = bill_base(case, needs_demand=bill.applies and bool(terms.generation_credit_kw))
    lines = bill.lines
    warnings = list(base.warnings)
    lines += base.lines
    if bill.applies:
        bill.add_generation_credit(base.demand_kw)
        bill.add_agreement_energy()
        label = "Base tariff energy rate, less the Net-BTER"
        bill.per_kwh("bter", label, terms.residual_bter_rate, f"{RATES} C.1", by_threshold=True)
    else:
        bill.add_bundled_energy()
        warnings.append(
            f"The average load of {number(bill.mean_kw)} kW is below {number(figures.threshold_kw)} kW, so the "
            f"otherwise applicable schedule is billed ({RATES} A, D)."
        )
    bill.per_kwh("public_programs", "Public program costs", terms.public_program_rate, f"{RATES} B.7")
    if terms.tax_percent:
        lines.percent("taxes", "Franchise fees, taxes and mill assessment", terms.tax_percent, lines, f"{RATES} B.6")
    bill.per_kwh("uec", "Universal Energy Charge", terms.uec_rate, UEC)

    uec_usd = cents(bill.kwh * Fraction(terms.uec_rate))
    quarter_usd = sum(map(Fraction, _last(terms.prior_uec_usd, (bill.month.month - 1) % 3)), Fraction(uec_usd))
    refundable_usd = cents(max(quarter_usd - Fraction(figures.uec_quarter_limit), Fraction(0)))
    if refundable_usd:
        warnings.append(
            f"This quarter's UEC has come to {usd(quarter_usd)}. The {usd(refundable_usd)} above "
            f"{usd(figures.uec_quarter_limit)} may be refunded by the Commission ({UEC})."
        )
    facts = base.facts | {
        "applies": bill.applies,
        "average_kw": bill.average_kw,
        "rolling_average_kw": bill.mean_kw,
        "uec_usd": uec_usd,
        "uec_refundable_usd": refundable_usd,
        "estimated": bill.estimated or base.facts["estimated"],
    }
    quantities: dict[str, Exact] = {"kwh": bill.kwh, "demand_kw": base.ratcheted_kw}
    return Statement(list(lines), facts, quantities=quantities, warnings=warnings)


def prepare(gathered: dict[str, Any], context: Context) -> dict[str, Any]:
    figures = context.parameters_of(CODE)
    contract = context.contract
    counted = tuple(dropwhile(lambda kw: Decimal(kw) < figures.threshold_kw, gathered.get("prior_average_kw", ())))
    exempt = {"uec_rate": contract.uec_exempt, "public_program_rate": contract.public_programs_exempt}
    return (
        gathered
        | {"prior_average_kw": _last(counted, max(figures.average_months - 1, 1))}
        | {name: Decimal(0) for name, is_exempt in exempt.items() if is_exempt}
    )


def _is_averaged(values: Mapping[str, Any], figures: Parameters, month: date, back: int) -> bool:
    return back < figures.average_months


def check_contract(contract: Contract, _: Parameters) -> None:
    if contract.esa_price is None and not contract.price_node:
        raise Refused(
            f"Give the agreement's energy price, or the node of its hourly prices ({RATES} B.8).", "esa_price"
        )


def _unmet(application: Application) -> Iterator[Unmet]:
    contract = application.applicant.contract
    threshold_kw = application.parameters.threshold_kw
    if contract.is_residential:
        yield Unmet(f"The schedule is not for residential service ({APPLICABLE}).", "is_residential")
    if contract.supply == "fully_bundled":
        yield Unmet(f"The schedule is not for a fully bundled retail customer ({APPLICABLE}).", "supply")
    if contract.supply == "approved_to_leave" and not contract.impact_fee_paid:
        yield Unmet(f"The impact fee under NRS 704B must first be paid in full ({APPLICABLE}).", "impact_fee_paid")
    if contract.expected_average_kw < threshold_kw:
        yield Unmet(
            f"The site must expect an average load of at least {number(threshold_kw)} kW, "
            f"not {number(contract.expected_average_kw)} kW ({APPLICABLE}).",
            "expected_average_kw",
        )
    if not contract.agreement_approved:
        yield Unmet(
            f"The Commission must approve the Energy Supply Agreement ({SHEET}, Special Condition 3).",
            "agreement_approved",
        )


def deadlines(party: Party, figures: Parameters, today: date) -> list[Deadline]:
    if party.last_date is None or party.last_date < today:
        return []
    return [Deadline(party.last_date, f"The Energy Supply Agreement ends ({SHEET}, Special Condition 4)")]


RULES = [
    Rule(
        code=CODE,
        title="Large Customer Market Price Energy",
        series=("load",),
        optional_series=("prices", "reactive"),
        terms=Terms,
        parameters=Parameters,
        calculate=calculate,
        takes_interruptions=True,
        contract=Contract,
        check_contract=check_contract,
        billing=Billing(
            standing=Standing,
            history={
                **HISTORY,
                "prior_average_kw": History(
                    "average_kw",
                    REMEMBERED_MONTHS,
                    combine="daily_mean",
                    title="Average load (kW)",
                    counts=_is_averaged,
                ),
                # It moves only a warning, so no bill waits for it.
                "prior_uec_usd": History("uec_usd", 2, combine="sum", title="UEC ($)", counts=lambda *_: False),
            },
            sources={"prices": "price_node"},
            prepare=prepare,
            interrupted_by=INTERRUPTED_BY,
        ),
        contract_rules=ContractRules(lambda application: list(_unmet(application)), deadlines),
        corrections={2: f"{CORRECTIONS[2]} Energy above the firm demand during an interruption is now charged."},
    )
]
