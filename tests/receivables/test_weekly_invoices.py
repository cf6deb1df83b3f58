from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from common.times import dates
from metering.operations import meters, prices
from metering.operations.batches import Origin
from programs.nipsco import weekly_invoices
from settlements.bills.models import Charge
from settlements.receivables.models import Week, WeeklyInvoice
from tariffs.cases import casefiles, statements
from tariffs.contracts import operations as enrolments
from tests.bills.helpers import catch_up, issue, put_on_tariff, run_month
from tests.receivables.helpers import account, go_to, mail_to, stored_bill
from tests.world import browser_of, flat

START, END = "2025-06-01T00:00", "2025-07-15T00:00"
# 2,000 kW of Tier 3 at $50/MWh.
A_DAY = Decimal(2400)


def steelworks(world, tier3_kw=5000, kw=12_000, until=END):
    for market in ("day_ahead", "real_time"):
        node = prices.add_node(world.analyst, name="NIPS", market=market)
        prices.store_prices(node, flat(START, END, 50, 60), Origin(None, "a test"))
    plant = world.plant("steel", program=None)
    terms = {"tier1_kw": 10_000, "tier3_kw": tier3_kw, "day_ahead_node": "NIPS", "real_time_node": "NIPS"}
    plant.enrolment = enrolments.enrol(
        world.analyst, site=plant.site, program="nipsco-831", first_date=date(2025, 6, 1), terms=terms
    )
    report(plant, until, kw)
    return plant


def report(plant, until, kw=12_000):
    readings = {"load": flat(START, until, kw), "reactive": flat(START, until, 1000)}
    meters.store_readings(plant.world.analyst, plant.meter, readings, "a test")
    plant.meter.findings.update(blocks=False)


def invoiced():
    weekly_invoices.invoice_due()
    return [(each.number, each.first_date.day, each.amount / A_DAY) for each in WeeklyInvoice.objects.order_by("pk")]


def test_weeks_end_on_sunday_or_with_the_billing_period():
    weeks = weekly_invoices.weeks_of(dates(date(2025, 7, 1), date(2025, 7, 15)))
    assert [(first.day, last.day) for first, last in weeks] == [(1, 6), (7, 13), (14, 15)]


def test_each_ended_week_is_invoiced_once_and_credited_inside_its_period(world):
    plant = steelworks(world)
    june, july = [(1, 1, 1), (2, 2, 7), (3, 9, 7), (4, 16, 7), (5, 23, 7), (6, 30, 1)], [(7, 1, 6), (8, 7, 7)]
    assert invoiced() == invoiced() == june + july
    assert account(plant).balance == 43 * A_DAY
    assert sum(each.amount for each in Charge.objects.filter(kind="already_invoiced", day__month=6)) == -30 * A_DAY
    assert len(mail_to(plant.viewer, "invoice.issued")) == 8

    invoice, browser = WeeklyInvoice.objects.get(number=2), browser_of(plant.viewer)
    assert "$16,800.00" in browser.get(invoice.get_absolute_url()).text
    case = casefiles.parse_case(browser.get(reverse("weekly-invoice-case", args=[invoice.pk])).text)
    assert [line.amount for line in statements.calculate(case).lines if line.code == weekly_invoices.LINE] == [
        invoice.amount
    ]


def test_a_week_is_held_until_its_readings_are_in_and_the_analyst_is_told_once(world):
    plant = steelworks(world, until="2025-06-08T12:00")
    go_to("2025-06-09")
    assert invoiced() == [(1, 1, 1)]
    assert "Held" in browser_of(world.analyst).get(reverse("weeks")).text
    assert mail_to(world.analyst, "invoice.held") == []
    go_to("2025-06-11")
    assert invoiced() == invoiced() == [(1, 1, 1)]
    assert len(mail_to(world.analyst, "invoice.held")) == 1
    report(plant, END)
    assert invoiced() == [(1, 1, 1), (2, 2, 7)]
    assert not Week.objects.exclude(hold_reason="").exists()


def test_no_week_is_invoiced_or_held_once_its_monthly_bill_is_issued(world):
    plant = steelworks(world, until="2025-06-08T12:00")
    invoiced()
    stored_bill(plant, 1000, month=6)
    report(plant, END)
    assert invoiced() == [(1, 1, 1), (2, 1, 6), (3, 7, 7)]
    assert not Week.objects.exclude(hold_reason="").exists()


@pytest.mark.parametrize("options", [{"tier3_kw": 0}, {"kw": 9000}])
def test_without_tier_3_energy_there_is_no_invoice(world, options):
    steelworks(world, **options)
    assert invoiced() == []
    assert not Week.objects.exclude(hold_reason="").exists()


def test_a_doubtful_reading_holds_its_week(world):
    plant = steelworks(world)
    assert plant.meter.findings.update(blocks=True)
    assert invoiced() == []


def test_weekly_invoices_and_the_monthly_bill_together_charge_tier_3_once(world):
    plant = world.plant("steel", program=None)
    put_on_tariff(world, plant, "nipsco-831", tier1_kw=10_000, tier2_kw=5000, tier3_kw=20_000)
    run_month(world)
    weekly_invoices.invoice_due()
    catch_up()
    bill = issue(world, plant)
    june = sum(each.amount for each in WeeklyInvoice.objects.filter(first_date__month=6))
    lines = bill.result["lines"]
    assert sum(Decimal(line["amount"]) for line in lines[-len(bill.items) :]) == -june
    # Each of the six weeks is rounded by itself.
    assert abs(
        next(Decimal(line["amount"]) for line in lines if line["code"] == weekly_invoices.LINE) - june
    ) <= Decimal("0.03")
    weekly_invoices.invoice_due()
    catch_up()
    assert bill.billing_period.bills.count() == 1
