"""Each corrected rule gives the right amount, and its first revision still gives what was issued."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

import pytest

from common.errors import Refused
from common.times import Period
from tariffs.cases import casefiles, packing
from tariffs.cases.statements import calculate
from tariffs.rules import rule_named
from tariffs.rules.base import Change
from tariffs.rules.billing_inputs import Rider
from tests.rates.cases import amounts, case_of, interruption, one_price, priced
from tests.rules import test_dominion_mbr as dominion
from tests.rules.alone import level
from tests.world import at

PER_KW = Rider(label="Grid", kind="per_kw", value=Decimal(2))


def both(case, code):
    return [amounts(calculate(replace(case, revision=revision))).get(code) for revision in (1, None)]


def test_each_seasons_demand_is_charged_for_its_own_days():
    by_month = [[int(month in (6, 7, 8, 9))] * 24 for month in range(1, 13)]
    demand = {"periods": [priced("6.20", name="Winter"), priced("12.40", name="Summer")]}
    rate = {"tou_demand": demand | {"weekday": by_month, "weekend": by_month}}
    case = case_of(rate, span=("2025-05-16T00:00", "2025-06-16T00:00"))
    assert both(case, "tou_demand") == ["18600.00", f"{200 * 16 + 400 * 15}.00"]
    assert sum(row[-1] for row in calculate(case).lines[0].behind().rows) == 9200
    assert both(case_of(rate, span=("2025-06-16T00:00", "2025-07-16T00:00")), "tou_demand") == ["12400.00"] * 2


def test_a_rider_per_kw_is_on_the_demand_after_its_ratchet():
    rate = {"flat_demand": {"seasons": [priced("10")], "ratchet": {"percent": 50}}}
    assert both(replace(case_of(rate, prior_demands_kw=[3000]), riders=[PER_KW]), "rider.1") == ["2000.00", "3000.00"]


def test_dominion_counts_riders_but_not_taxes_toward_its_minimum():
    riders = [
        Rider(label="Fund", kind="amount", value=Decimal(900)),
        Rider(label="Tax", kind="percent", value=Decimal(10)),
    ]
    case = replace(dominion.case(minimum_charge=500_000), riders=riders)
    assert [calculate(replace(case, revision=each)).total for each in (1, None)] == [550_990, 550_000]


def test_dominion_charges_a_rider_per_kw_by_its_days_on_the_ratcheted_demand():
    july = Period(at("2025-07-01T00:00"), at("2025-08-01T00:00"))
    case = replace(dominion.case(july, prior_demands_kw=[9000]), riders=[PER_KW])
    assert both(case, "rider.1") == ["16000.00", "18600.00"]


def test_dominions_load_factor_is_at_least_zero():
    load = level(dominion.JUNE, -1000)
    load.values[: 4 * 60 // load.interval_minutes] *= -1
    found = [calculate(replace(dominion.case(series={"load": load}), revision=each)) for each in (1, None)]
    assert found[0].facts["load_factor"] < found[1].facts["load_factor"] == 0


def test_lcmpe_bills_the_buy_through_of_its_base_rate():
    rate = {"energy": one_price("0.01"), "interruptible": {"credit_per_kw": 1, "buy_through": "on_top"}}
    base = case_of(rate, firm_kw=400, interruptions=[interruption("14:00", "16:00", "0.50")])
    rule = rule_named("nv-lcmpe")
    terms = rule.terms.read({"rate": rate, "firm_kw": 400, "bter_rate": 0, "deaa_rate": 0}, base.zone)
    case = casefiles.parse_case(
        casefiles.write_case(replace(base, rule=rule.code, terms=terms, parameters=rule.parameters()))
    )
    assert amounts(calculate(case))["base.buy_through"] == "600.00"
    assert rule.billing.interrupted_by == rule_named("standard").billing.interrupted_by


def test_a_case_records_its_revision_and_a_stored_one_without_it_is_the_first():
    case = case_of({"fixed_charge": 5})
    text = casefiles.write_case(case)
    assert (casefiles.parse_case(text).revision, packing.unpack(packing.pack(case)).revision) == (2, 2)
    as_released = text.replace("revision = 2\n", "")
    assert (casefiles.parse_case(as_released).revision, casefiles.stored_case(as_released).revision) == (None, 1)
    assert casefiles.parse_case(casefiles.with_revision(as_released)).revision == 1
    with pytest.raises(Refused, match="needs revision 3 of standard"):
        casefiles.parse_case(text.replace("revision = 2", "revision = 3"))


def test_a_case_keeps_a_term_that_is_removed_inside_its_period():
    case = case_of({"fixed_charge": 5}, firm_kw=400)
    change = Change(date(2025, 7, 10), case.terms.model_copy(update={"firm_kw": None}), case.parameters)
    assert casefiles.parse_case(casefiles.write_case(replace(case, changes=[change]))).changes == [change]


def test_a_tax_names_riders_by_code_whatever_their_labels_and_places():
    def rider(code, kind, value, **more):
        return Rider(code=f"rider.{code}", label="Same name", kind=kind, value=Decimal(value), **more)

    others = [rider("fund", "amount", 500), rider("fuel", "amount", 3000), rider("fee", "percent", 2, lines=("fixed",))]

    def tax(**more):
        case = replace(case_of({"fixed_charge": 1000}), riders=[*others, rider("tax", "percent", 10, **more)])
        return amounts(calculate(case))["rider.tax"]

    assert tax(lines=("fixed", "rider.fuel")) == tax(lines=("fixed", "rider.2")) == "400.00"
    assert (tax(), tax(skips_percentages=True)) == ("452.00", "450.00")
    assert tax(skips_percentages=True, lines=("rider.", "rider.fee")) == "352.00"
