"""History is kept by billing month, and follows the site."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from metering.operations import meters, prices
from metering.operations.batches import Origin
from negawatt.demo import contracts
from settlements.bills.operations import prior_figures, running
from tariffs.contracts import operations as enrolments
from tariffs.figures import monthly
from tests.bills.accounts import Account, amend, day, rate
from tests.bills.helpers import JUNE, prepare_utility
from tests.world import api_of, browser_of, flat

JULY = date(2025, 7, 1)


@pytest.fixture
def mill(world):
    return Account(world)


def totals(account):
    return [total for *_, total in account.live()]


def test_a_ratchet_follows_the_site_to_its_next_contract_and_across_a_break(world, mill):
    name = rate(world, "Ratchet", per_kw=10, ratchet={"percent": 50, "in_months": [5]})
    mill.plant.report("2025-05-10T00:00", "2025-05-11T00:00", 2400)
    mill.enrol(name, "05-01", "05-31")
    mill.enrol(name, "08-01")
    mill.bill(5, 8)
    assert totals(mill) == [24_000, 12_000]
    assert "of May 2025" in mill.period(8).current.result["lines"][0]["note"]


def test_opening_values_are_not_counted_again_by_a_contract_that_follows_on(world, mill):
    name = rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100, "months": 2})
    mill.enrol(name, "05-01", "05-31", prior_demands_kw=[3000, 0])
    mill.enrol(name, "06-01", prior_demands_kw=[3000, 0])
    mill.bill(5, 6)
    assert totals(mill) == [30_000, 10_000]


@pytest.mark.parametrize(("month", "billed_kw"), [(9, 1000), (10, 1500)])
def test_a_last_part_bill_looks_back_on_the_right_months(world, mill, month, billed_kw):
    name = rate(world, "Ratchet", per_kw=31, ratchet={"percent": 75, "in_months": [month]})
    mill.plant.report("2025-10-01T00:00", "2025-10-02T00:00", 2000)
    mill.enrol(name, "09-16", "10-25", billing_day=16)
    mill.bill(10, 11)
    assert mill.live()[-1] == ("10-16", "10-25", 10 * billed_kw)


def test_rate_261m_takes_october_for_october_in_a_last_part_bill(world):
    mill = Account(world, kw=25_000)
    prepare_utility(world)
    node = world.utility.price_nodes.get(market="day_ahead")
    prices.store_prices(node, flat("2025-09-01T00:00", "2025-11-01T00:00", 0, 60), Origin(None, "a test"))
    reactive = {"reactive": flat("2025-09-01T00:00", "2025-11-01T00:00", 0)}
    meters.store_readings(world.analyst, mill.plant.meter, reactive, "a test")
    mill.plant.report("2025-10-01T00:00", "2025-10-02T00:00", 40_000)
    contract = contracts.enrol(world.analyst, mill.site, "oppd-261m", day("09-16"), billing_day=16, prior_demands_kw=[])
    amend(world, contract, last_date="10-25", override_reason="Agreed")
    mill.bill(10, 11)
    assert Decimal(mill.period(11).current.result["facts"]["billing_demand_kw"]) == Decimal("0.75") * 40_000


def test_a_month_billed_elsewhere_holds_only_a_bill_that_needs_its_figure(world, mill):
    mill.enrol(rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100, "months": 1}), "04-01")
    mill.bill(4)
    mill.run(5)
    running.leave_out(world.analyst, mill.period(5), reason="Billed elsewhere")
    mill.run(6)
    june = mill.period(6)
    assert "May 2025, which has no bill here: “Highest demand (kW)”" in june.hold_reason
    page, url = browser_of(world.analyst), reverse("period-elsewhere", args=[june.pk])
    assert url in page.get(june.get_absolute_url()).text
    assert "cannot be below zero" in page.post(url, {"figure_0": "-1", "source": "The old bill"}).text
    page.post(url, {"figure_0": "1,500", "source": "The old bill"})
    mill.bill(7)
    assert totals(mill) == [10_000, 15_000, 10_000]

    body = {"site": mill.site.pk, "month": "2025-05", "name": "highest_demand_kw", "value": "1200", "source": "Misread"}
    assert api_of(world.analyst).post("/api/v1/prior-figures/", body, format="json").status_code == 201
    assert "of May 2025 is 1,200, not 1,500" in mill.drafts()[0].cause
    mill.bill(5)
    assert totals(mill) == [10_000] * 4


def test_a_month_that_no_ratchet_looks_at_holds_nothing(world, mill):
    mill.enrol(rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100, "in_months": [4]}), "04-01")
    mill.plant.report("2025-04-10T00:00", "2025-04-11T00:00", 2000)
    mill.bill(4, 6)
    assert totals(mill) == [20_000, 20_000]
    assert prior_figures.standing(mill.site) == {}


def amounts(bill, *codes):
    return [sum(Decimal(line["amount"]) for line in bill.result["lines"] if line["code"] == code) for code in codes]


def test_a_month_split_between_two_wppi_contracts_has_its_adjustments_once_and_its_energy_whole(world):
    whole, split = Account(world, "whole"), Account(world, "split")
    for account in (whole, split):
        contract = contracts.enrol(world.analyst, account.site, "wppi-firm", JUNE)
        zero = flat("2025-06-01T00:00", "2025-08-01T00:00", 0)
        meters.store_readings(world.analyst, account.plant.meter, {"reactive": zero}, "a test")
        for month in (JUNE, JULY):
            contracts.enter_month(world.analyst, contract, month)
        pilot = {"values": {"pilot_amount": "700"}, "site": account.site, "source": "Made up"}
        monthly.enter(world.analyst, program="wppi-firm", month=JUNE, **pilot)
    amend(world, contract, last_date="06-15")
    enrolments.enrol(world.analyst, site=split.site, program="wppi-firm", first_date=day("06-16"), terms=contract.terms)
    for account in (whole, split):
        account.bill(6, 7)
    codes = ("dca2", "eca", "pilot")
    first, second, july = (period.current for period in split.site.billing_periods.order_by("start"))
    assert amounts(first, *codes) == amounts(whole.period(6).current, *codes) != [0, 0, 0]
    assert amounts(second, *codes) == [0, 0, 0]
    assert july.total == whole.period(7).current.total


def test_a_first_month_that_was_billed_elsewhere_holds_the_next_and_comes_back_flagged(world, mill):
    mill.enrol(rate(world, "Ratchet", per_kw=10, ratchet={"percent": 100}), "05-01")
    mill.run(5)
    running.leave_out(world.analyst, mill.period(5), reason="Billed elsewhere")
    mill.run(6)
    assert "May 2025, which has no bill here" in mill.period(6).hold_reason
    mill.run(5)
    assert "may have been billed elsewhere" in mill.period(5).draft.review[0]


def test_a_term_that_is_given_again_within_a_month_moves_no_cent(world, mill):
    name = rate(world, "Odd", fixed="100.01", per_kwh="0.0333331", per_kw="7.777")
    contract = mill.enrol(name, "05-01")
    mill.bill(5)
    amend(world, contract, since="05-11", terms={"rate_name": name})
    assert mill.drafts() == []
