"""WPPI Energy's power cost adjustment: the month's three factors, and the Rate Volatility Fund."""

from decimal import Decimal
from fractions import Fraction

from common.amounts import cents, rounded
from tariffs.rules.base import Case, Rule, Statement
from tariffs.rules.shared.demand import part
from tariffs.rules.terms import CommonTerms, Declared, Month, NonNegative, Number, Positive, figure

CODE = "wppi-pca"
TRANSMISSION = "Firm Requirements, Transmission Demand Charge"
DEMAND = "Firm Requirements, Demand Charge"
DCA = "Firm Requirements, Demand Cost Adjustment"
ECA = "Firm Requirements, Energy Cost Adjustment"


class DemandRates(Declared):
    """The firm schedule's demand charges, whose sum is the adjustment's base."""

    transmission_demand_rate: NonNegative = figure("6.519", "Transmission demand charge ($/kW)", TRANSMISSION)
    summer_demand_rate: NonNegative = figure("20.599", "Demand charge in summer months ($/kW)", DEMAND)
    shoulder_demand_rate: NonNegative = figure("16.599", "Demand charge in shoulder months ($/kW)", DEMAND)
    other_demand_rate: NonNegative = figure("14.599", "Demand charge in other months ($/kW)", DEMAND)
    summer_months: tuple[Month, ...] = figure((7, 8), "Summer months (1 is January)", DEMAND)
    shoulder_months: tuple[Month, ...] = figure((6, 9), "Shoulder months (1 is January)", DEMAND)

    def demand_rate(self, month: int) -> Decimal:
        if month in self.summer_months:
            return self.summer_demand_rate
        return self.shoulder_demand_rate if month in self.shoulder_months else self.other_demand_rate


class Parameters(DemandRates):
    band_percent: NonNegative = figure("5", "Most of the budget that DCA2 passes on (%)", DCA)
    energy_base_rate: NonNegative = figure("0.03349", "Base of the energy cost adjustment ($/kWh)", ECA)


class Terms(CommonTerms):
    budgeted_demand_kw: NonNegative
    actual_demand_kw: Positive
    prior_demand_kw: Positive
    prior_budgeted_cost: NonNegative
    prior_actual_cost: Number
    fund: NonNegative
    prior_energy_cost: Number
    prior_kwh: Positive


def calculate(case: Case[Terms, Parameters]) -> Statement:
    terms = case.terms
    sheet = case.parameters
    base = Fraction(sheet.demand_rate(case.period.days(case.zone)[-1].month)) + Fraction(sheet.transmission_demand_rate)
    dca1 = (Fraction(terms.budgeted_demand_kw) / Fraction(terms.actual_demand_kw) - 1) * base

    over_usd = Fraction(terms.prior_actual_cost) - Fraction(terms.prior_budgeted_cost)
    band_usd = part(sheet.band_percent, terms.prior_budgeted_cost)
    passed_usd = max(-band_usd, min(over_usd, band_usd))
    if Fraction(terms.fund) + passed_usd - over_usd < 0:
        passed_usd = over_usd

    eca = Fraction(terms.prior_energy_cost) / Fraction(terms.prior_kwh) - Fraction(sheet.energy_base_rate)
    return Statement(
        lines=[],
        facts={
            "dca1": rounded(dca1, 3),
            "dca2": rounded(passed_usd / Fraction(terms.prior_demand_kw), 3),
            "eca": rounded(eca, 5),
            "fund": cents(Fraction(terms.fund) + passed_usd - over_usd),
            "estimated": False,
        },
        workings={"base_rate": base, "over_budget_usd": over_usd, "passed_on_usd": passed_usd, "clauses": [DCA, ECA]},
    )


RULES = [Rule(CODE, "WPPI power cost adjustment", (), Terms, Parameters, calculate, part_of="wppi-firm")]
