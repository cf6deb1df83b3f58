"""Each kind of operation waits, on its page and through the API, and is then carried out as it was shown."""

from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from accounts.approvals import deciding
from accounts.models import ApprovalRequest
from common.errors import Conflict
from common.times import Period
from metering.quality import corrections
from metering.series import MICRO
from settlements.receivables.models import LateWaiver
from settlements.receivables.operations import late_charges
from tariffs.figures import monthly, parameters
from tariffs.models import MonthlyFigure, ParameterValue, Rate
from tariffs.rates import operations
from tariffs.rules import rule_named
from tests.approvals.helpers import RATE, request_of, require, state_of, waiting_rate
from tests.bills.helpers import JUNE, prepare_utility
from tests.events.programs import rate_831_plant
from tests.receivables.helpers import go_to, stored_bill
from tests.world import api_of, at, browser_of

HALF_HOUR = {"start": "2025-07-14T14:00", "end": "2025-07-14T14:30", "reason": "The meter stuck"}


def approve(world):
    request = ApprovalRequest.objects.get(state="waiting")
    page = browser_of(world.administrator).post(reverse("approval-approve", args=[request.pk]), follow=True)
    assert "approved this, and it was carried out" in page.text
    return request


def stored_kwh(plant):
    period = Period(at(HALF_HOUR["start"]), at(HALF_HOUR["end"]))
    series = corrections.stored(plant.meter, "load", period).window(period)
    return [value / MICRO if is_known else None for value, is_known in zip(series.values, series.known, strict=True)]


@pytest.fixture
def edit(world):
    world.foundry.report("2025-07-14T00:00", "2025-07-15T00:00", 400)
    require(world, edited_readings=True)
    return api_of(world.analyst).post(
        f"/api/v1/meters/{world.foundry.meter.pk}/edit/", HALF_HOUR | {"values": ["100", "62.5"]}
    )


def test_an_edit_is_answered_202_and_lists_each_reading_that_it_changes(world, edit):
    assert (edit.status_code, stored_kwh(world.foundry)) == (202, [100, 100])
    assert edit.json()["details"] == ["2025-07-14 14:15 CDT: 62.5 kWh in place of 100 kWh"]
    assert api_of(world.analyst).get(edit["Location"]).json() == edit.json()
    approve(world)
    assert stored_kwh(world.foundry) == [100, 62.5]


def test_an_edit_lapses_when_another_reading_has_arrived(world, edit):
    world.foundry.report("2025-07-14T14:15", "2025-07-14T14:30", 300)
    with pytest.raises(Conflict, match="in place of 75 kWh"):
        deciding.approve(world.administrator, ApprovalRequest.objects.get())
    assert stored_kwh(world.foundry) == [100, 75]


def test_an_estimates_own_page_leads_to_the_request(world):
    world.foundry.report("2025-07-14T00:00", HALF_HOUR["start"], 400)
    world.foundry.report(HALF_HOUR["end"], "2025-07-15T00:00", 400)
    require(world, edited_readings=True)
    url = reverse("readings-estimate", args=[world.foundry.meter.pk])
    page = browser_of(world.analyst).post(url, HALF_HOUR | {"method": "auto", "confirm": "1"}, follow=True)
    assert "Nothing has changed yet" in page.text
    assert "100 kWh in place of no reading" in page.text
    assert stored_kwh(world.foundry) == [None, None]
    approve(world)
    assert stored_kwh(world.foundry) == [100, 100]


def test_a_waiver_waits_and_a_second_request_for_it_lapses(world):
    bill = stored_bill(world.foundry, 1000, late_percent=4)
    go_to("2025-08-05")
    late_charges.charge_due()
    require(world, waivers=True)
    url = reverse("late-charge-waive", args=[bill.late_charge.pk])
    page = browser_of(world.analyst).post(url, {"reason": "First time"}, follow=True)
    assert "$40.00" in page.text
    assert "The late charge is waived" not in page.text
    assert not LateWaiver.objects.exists()
    first = ApprovalRequest.objects.get()
    second = request_of(late_charges.waive, world.analyst, bill.late_charge, reason="Again")
    deciding.approve(world.administrator, first)
    with pytest.raises(Conflict, match="already been waived"):
        deciding.approve(world.administrator, second)
    assert (LateWaiver.objects.get().reason, state_of(second)) == ("First time", "lapsed")


def test_a_rates_new_version_shows_what_differs(world):
    operations.add_rate(world.analyst, **RATE)
    request = waiting_rate(world, definition={"fixed_charge": "12"})
    assert request.details == ["New: Customer charge: $12.00 a month", "No longer: Customer charge: $10.00 a month"]


def test_a_whole_rate_is_stored_as_it_was_asked_for(world):
    prepare_utility(world)
    require(world, rate_changes=True)
    for rate in list(Rate.objects.all()):
        values = RATE | {"name": rate.name, "definition": operations.definition_of(rate.pk)}
        request = request_of(operations.add_rate, world.analyst, **values)
        assert any("per kWh" in line for line in request.details)
        approve(world)
        assert operations.add_rate(world.analyst, **values).definition == rate.definition


def test_a_tariff_figure_waits_and_a_bad_one_does_not(world):
    require(world, rate_changes=True)
    body = {"program": "wps-ope", "name": "penalty_percent", "first_date": "2025-08-01", "source": "Order 7"}
    api = api_of(world.analyst)
    assert api.post("/api/v1/parameters/", body | {"value": "lots"}).status_code == 400
    answer = api.post("/api/v1/parameters/", body | {"value": "120"})
    assert answer.json()["summary"].endswith("to 120 from 2025-08-01, in place of 110.")
    assert not ParameterValue.objects.exists()
    approve(world)
    assert parameters.in_force(world.utility, rule_named("wps-ope"), date(2025, 8, 1)).penalty_percent == 120


def test_a_months_figure_waits_unless_it_changes_nothing(world):
    site = rate_831_plant(world, "smelter").site
    require(world, rate_changes=True)
    values = {"program": "nipsco-831", "month": JUNE, "site": site, "values": {"miso_charges": "10"}, "source": "MISO"}
    request_of(monthly.enter, world.analyst, **values)
    approve(world)
    assert monthly.values(world.utility, "nipsco-831", JUNE) == {site.pk: {"miso_charges": 10}}
    assert monthly.enter(world.analyst, **values) == []


def test_a_spreadsheet_is_previewed_freely_and_makes_one_request(world):
    sites = [rate_831_plant(world, name).site for name in ("smelter", "kiln")]
    require(world, rate_changes=True)

    def sheet(*amounts):
        rows = [f"nipsco-831,{site},miso_charges,{amount}" for site, amount in zip(sites, amounts, strict=True)]
        return SimpleUploadedFile("june.csv", "\n".join(["Program,Site,Figure,Value", *rows]).encode())

    faulty = {"file": sheet(10, "lots"), "month": "2025-06"}
    assert api_of(world.analyst).post("/api/v1/monthly-figures/upload/", faulty, "multipart").status_code == 400
    browser, url = browser_of(world.analyst), reverse("month-figures-upload", query={"month": "2025-06"})
    previewed = browser.post(url, {"file": sheet(10, 20)}).context["previewed"]
    assert not ApprovalRequest.objects.exists()
    for _ in range(2):
        assert "Enter 2 figures for June 2025" in browser.post(url, {"previewed": previewed}, follow=True).text
    assert not MonthlyFigure.objects.exists()
    approve(world)
    entered = monthly.values(world.utility, "nipsco-831", JUNE)
    assert [entered[site.pk]["miso_charges"] for site in sites] == [Decimal(10), Decimal(20)]
