"""A site passes to a new customer, and each of the two has only its own time there."""

from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.models import AuditEntry, Site
from common.errors import Conflict, Refused
from common.times import Period
from metering.imports import uploads
from metering.models import SiteTransfer
from metering.operations import exchanges, meters
from metering.queries import loads
from negawatt.transfers import operations
from tariffs.contracts import operations as enrolments
from tests.bills.helpers import catch_up, issued_bill, period_of, run_month
from tests.events.programs import rate_831_plant
from tests.world import api_of, at, browser_of, flat, plain_file

DAYS = Period(at("2025-07-01T00:00"), at("2025-07-11T00:00"))
SIXTH = date(2025, 7, 6)


@pytest.fixture
def buyer(world):
    return world.plant("mill", program=None)


def sell(world, buyer, day=SIXTH, site=None, **options):
    options = {"name": "River Works", "reason": "The plant was sold"} | options
    site = site or world.foundry.site
    return operations.transfer(world.analyst, site=site, customer=buyer.customer, first_date=day, **options)


def days_read(*sites):
    """Of ten days at 1 kW."""
    return [loads.site_load(site, [DAYS]).total() / 24 for site in sites]


def dates_of(site):
    return list(site.enrolments.values_list("first_date", "last_date"))


def upload_ten_days(world):
    uploads.import_now(world.analyst, world.foundry.meter, file=plain_file("2025-07-01T00:00", [0.25] * 960))


@pytest.mark.parametrize("is_entered_late", [False, True])
def test_readings_go_to_the_customer_of_their_day(world, buyer, is_entered_late):
    if is_entered_late:
        upload_ten_days(world)
    row = sell(world, buyer)
    if not is_entered_late:
        upload_ten_days(world)
    assert days_read(row.old_site, row.new_site) == [5, 5]
    assert (dates_of(row.old_site), dates_of(row.new_site)) == ([(date(2025, 1, 1), date(2025, 7, 5))], [])


def test_neither_customer_sees_the_other_or_its_readings(world, buyer):
    world.foundry.report("2025-07-01T00:00", "2025-07-06T00:00", 444)
    world.foundry.report("2025-07-06T00:00", "2025-07-11T00:00", 888)
    row = sell(world, buyer, carries_contracts=True)
    for plant, site, kwh, other in (
        (world.foundry, row.old_site, "111", "Mill"),
        (buyer, row.new_site, "222", "Foundry"),
    ):
        meter, api, browser = site.meters.get(), api_of(plant.viewer), browser_of(plant.viewer)
        days = "?first_date=2025-07-01&last_date=2025-07-10"
        rows = api.get(f"/api/v1/meters/{meter.pk}/readings/{days}").data["rows"]
        assert (len(rows), {each[1] for each in rows}) == (480, {kwh})
        assert len(browser.get(f"{meter.get_absolute_url()}{days}&export=1").getvalue().splitlines()) == 481
        assert len(api.get(f"/api/v1/versions/?meter={meter.pk}").data["results"]) == 1
        page = browser.get(site.get_absolute_url()).text
        assert "This site is this customer's" in page
        log = " ".join(f"{each.summary} {each.reason}" for each in AuditEntry.visible_to(plant.viewer))
        assert other not in page + log + browser.get(meter.get_absolute_url()).text
    assert "Foundry" in browser_of(world.analyst).get(row.new_site.get_absolute_url()).text


def test_contracts_are_carried_on_with_their_later_changes(world, buyer):
    contract = world.foundry.enrolment
    for day, kw in ((date(2025, 3, 1), 6000), (date(2025, 9, 1), 7000)):
        dates = {"first_date": contract.first_date, "last_date": None, "effective_date": day}
        enrolments.amend(world.analyst, contract, terms={"reducible_kw": kw}, reason="Grown", **dates)
    carried = sell(world, buyer, carries_contracts=True).new_site.enrolments.get()
    assert (carried.first_date, carried.last_date) == (SIXTH, None)
    assert [carried.contract_on(day).reducible_kw for day in (SIXTH, date(2025, 9, 1))] == [6000, 7000]


def test_a_late_transfer_divides_a_month_that_was_billed(world, buyer):
    dairy = world.plant("dairy", program=None)
    bill = issued_bill(world, dairy)
    june = loads.site_load(dairy.site, [bill.billing_period.period])
    row = sell(world, buyer, date(2025, 6, 21), dairy.site, carries_contracts=True)
    catch_up()
    run_month(world)
    buyer.site = row.new_site
    drafts = [period_of(dairy).draft, period_of(buyer).draft]
    assert [(each.first_date.day, each.last_date.day) for each in drafts] == [(1, 20), (21, 30)]
    assert "The plant was sold" in drafts[0].cause
    parts = [loads.site_load(site, [june.period]).total() for site in (row.old_site, row.new_site)]
    assert sum(parts) == june.total()
    assert drafts[0].total < bill.total
    assert drafts[1].total > Decimal(0)


def test_a_meter_set_after_the_date_passes_on_whole(world, buyer):
    upload_ten_days(world)
    later = exchanges.exchange(world.analyst, world.foundry.meter, at=at("2025-07-08T12:00"), number="NEW")
    meters.store_readings(None, later, {"load": flat("2025-07-08T12:00", "2025-07-11T00:00", 1)}, "a test")
    row = sell(world, buyer)
    assert days_read(row.old_site, row.new_site) == [5, 5]
    assert row.new_site.meters.get(number="M-foundry").successor == later
    with pytest.raises(Refused, match="cannot move to that day"):
        operations.change_date(world.analyst, row, first_date=date(2025, 7, 10), reason="Closed later")


@pytest.mark.parametrize("day", [3, 9])
def test_the_date_can_be_changed_afterwards(world, buyer, day):
    row = sell(world, buyer, carries_contracts=True)
    upload_ten_days(world)
    body = {"first_date": f"2025-07-0{day}", "reason": "The closing moved"}
    assert api_of(world.analyst).patch(f"/api/v1/site-transfers/{row.pk}/", body, format="json").status_code == 200
    assert days_read(row.old_site, row.new_site) == [day - 1, 11 - day]
    assert dates_of(row.old_site) == [(date(2025, 1, 1), date(2025, 7, day - 1))]
    assert dates_of(row.new_site) == [(date(2025, 7, day), None)]


def test_a_transfer_entered_ahead_can_be_cancelled_and_entered_again(world, buyer):
    row = sell(world, buyer, date(2025, 9, 1), carries_contracts=True)
    upload_ten_days(world)
    browser_of(world.analyst).post(reverse("site-transfer-cancel", args=[row.pk]), {"reason": "The sale fell through"})
    assert (dates_of(row.old_site), dates_of(row.new_site)) == ([(date(2025, 1, 1), None)], [])
    assert (row.old_site.meters.get().ends_at, row.new_site.meters.count()) == (None, 0)
    again = sell(world, buyer)
    assert (again.new_site, days_read(again.new_site)) == (row.new_site, [5])
    with pytest.raises(Conflict, match="already has data"):
        operations.cancel(world.analyst, again, reason="Too late")


def test_a_site_can_pass_on_twice(world, buyer):
    first = sell(world, buyer, date(2025, 7, 4))
    with pytest.raises(Refused, match="Choose a later day"):
        sell(world, world.foundry, date(2025, 7, 4), first.new_site)
    second = sell(world, world.foundry, date(2025, 7, 9), first.new_site)
    upload_ten_days(world)
    assert days_read(first.old_site, first.new_site, second.new_site) == [3, 5, 2]


def test_the_page_lists_what_follows_and_a_double_click_passes_it_once(world, buyer):
    browser, url = browser_of(world.analyst), reverse("site-transfer", args=[world.foundry.site.pk])
    values = {"customer": buyer.customer.pk, "first_date": "2025-07-06", "reason": "Sold"}
    asked = browser.post(url, values)
    assert "contract ends on 2025-07-05." in asked.text
    assert not SiteTransfer.objects.exists()
    answers = [browser.post(url, dict(asked.context["posted"])) for _ in range(2)]
    assert {answer.url for answer in answers} == {SiteTransfer.objects.get().new_site.get_absolute_url()}
    assert browser.post(url, values | {"first_date": "2025-07-07"}).status_code == 409


@pytest.mark.parametrize(
    ("body", "message"),
    [({"first_date": "2025-01-01"}, "A contract begins on or after"), ({"name": "Mill Works"}, "already has a site")],
)
def test_a_refused_transfer_stores_nothing(world, buyer, body, message):
    usual = {"site": world.foundry.site.pk, "customer": buyer.customer.pk, "first_date": "2025-07-06", "reason": "Sold"}
    answer = api_of(world.analyst).post("/api/v1/site-transfers/", usual | body, format="json")
    assert (answer.status_code, Site.objects.count(), world.foundry.site.meters.get().ends_at) == (400, 2, None)
    assert message in str(answer.data)


def test_premises_stay_under_common_ownership(world, buyer):
    smelter = rate_831_plant(world, "smelter")
    contract, annex = smelter.enrolment, smelter.add_site("Annex")
    unchanged = {"first_date": contract.first_date, "last_date": contract.last_date, "terms": contract.terms}
    enrolments.amend(world.analyst, contract, premises=[annex], reason="Added", override_reason="Added", **unchanged)
    with pytest.raises(Refused, match="Annex is a premise of Smelter Works"):
        sell(world, buyer, site=annex)
    with pytest.raises(Refused, match="premises stay with the present customer"):
        sell(world, buyer, site=smelter.site, carries_contracts=True)
    assert dates_of(sell(world, buyer, site=smelter.site).old_site) == [(contract.first_date, date(2025, 7, 5))]
