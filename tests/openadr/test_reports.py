from datetime import date

import pytest
from django.urls import reverse

from accounts import clock
from common.errors import Refused
from common.times import Period
from exchange.calls.queries import progress
from exchange.openadr import billing
from metering.operations import meters
from metering.queries import loads
from tests.events import programs
from tests.openadr.helpers import Ven, report, usage
from tests.world import api_of, at, browser_of

HOUR = Period(at("14:00"), at("15:00"))


@pytest.fixture
def ven(world):
    ven = Ven(world.foundry)
    world.foundry.report("2025-07-03T00:00", "13:00", 4000)
    ven.acceptance = world.foundry.accept(world.post())
    ven.event = ven.get("events")[0]["id"]
    clock.move_to(at("15:05"))
    return ven


def kw(series):
    return [each if known else None for each, known in zip(series.demands_kw(), series.known, strict=True)]


def reported_kw(world):
    return kw(loads.meter_load(billing.meter_of(world.foundry.site), HOUR))


def test_usage_becomes_readings_that_name_their_source_and_are_not_the_sites_load(world, ven):
    sent = ven.post("reports", report(ven.event, usage([100, 100.5, 0, 100, 999])))
    assert (sent["readings"], reported_kw(world)) == (4, [400, 402, 0, 400])
    assert sent["id"] in billing.meter_of(world.foundry.site).batches.get().source
    assert kw(loads.site_load(world.foundry.site, [HOUR])) == [None] * 4
    ven.send("PUT", f"reports/{sent['id']}", report(ven.event, usage([50])))
    assert reported_kw(world) == [200, 402, 0, 400]


def test_resources_are_added_and_what_one_lacks_is_a_gap(world, ven):
    furnace, fans = usage([100, 100, 100], name="furnace"), usage([8000, 8000, 0], name="fans", kind="DEMAND")
    fans["intervals"][1]["payloads"].append({"type": "DATA_QUALITY", "values": ["MISSING"]})
    ven.post("reports", report(ven.event, furnace, fans, payloadDescriptors=[{"payloadType": "DEMAND", "units": "W"}]))
    assert reported_kw(world) == [408, None, 400, None]


def test_a_report_with_a_fault_stores_nothing(world, ven):
    faulty = [
        *(usage([1, value]) for value in (-1, "1", True, 1e300, 10**400)),
        *(usage([1], start) for start in ("2025-07-15T14:07:00Z", "2025-07-15T14:00:00", "0001-01-01T00:00:00+05:00")),
        *(usage([1], "2025-07-15T12:00:00Z", each) for each in ("PT7M", "PT0S", "-PT15M", "P9999Y", "P999999W", "15")),
    ]
    for resource in faulty:
        ven.post("reports", report(ven.event, resource), 400)
    ven.post("reports", report(ven.event, usage([1]), usage([2])), 400)
    ven.post("reports", report(ven.event, usage([1]), payloadDescriptors=[{"payloadType": "USAGE", "units": "V"}]), 400)
    assert (ven.get("reports"), billing.meter_of(world.foundry.site)) == ([], None)


def test_a_day_takes_no_shorter_interval_than_it_began_with(world, ven):
    ven.post("reports", report(ven.event, usage([400], duration="PT1H")))
    ven.post("reports", report(ven.event, usage([100])), 409)
    assert len(ven.get("reports")) == 1


def stored(world):
    return loads.meter_load(billing.meter_of(world.foundry.site), HOUR)


def interval(*values, **period):
    return {"id": 0, "payloads": [{"type": "USAGE", "values": list(values)}]} | (
        {"intervalPeriod": period} if period else {}
    )


def whole_site(*intervals):
    return {"resourceName": "AGGREGATED_REPORT", "intervals": list(intervals)}


@pytest.mark.parametrize(
    "intervals",
    [
        [interval(10, 20, 30, 40)],
        [interval(10, 20, 30, 40, start="2025-07-15T19:00:00Z", duration="PT1H")],
        [interval(value) for value in (10, 20, 30, 40)],
        [interval(value, duration="PT15M") for value in (10, 20, 30, 40)],
        *(
            [
                interval(10, 20, start="2025-07-15T19:00:00Z", duration="PT30M"),
                interval(30, 40, start=start, duration="PT30M"),
            ]
            for start in ("0001-01-01", "0001-01-01T00:00:00", "0001-01-01T00:00:00Z")
        ),
    ],
)
def test_packed_values_sub_intervals_and_starts_that_follow_on_are_read(world, ven, intervals):
    ven.post("reports", report(ven.event, whole_site(*intervals)))
    assert (reported_kw(world), stored(world).estimated.any()) == ([40, 80, 120, 160], False)


def test_one_value_for_a_long_interval_is_spread_as_an_estimate_and_replaces_no_measurement(world, ven):
    ven.post("reports", report(ven.event, usage([100])))
    sent = ven.post(
        "reports", report(ven.event, whole_site(interval(1600, start="2025-07-15T18:00:00Z", duration="PT2H")))
    )
    assert (sent["readings"], reported_kw(world)) == (7, [400, 800, 800, 800])
    assert stored(world).estimated.tolist() == [False, True, True, True]


def test_a_reading_in_error_is_a_gap_and_not_zero(world, ven):
    descriptors = [{"payloadType": "USAGE", "readingType": "ERROR"}]
    assert ven.post("reports", report(ven.event, usage([0, 0]), payloadDescriptors=descriptors))["readings"] == 0
    packed = interval(10, 0, 30, 40)
    packed["payloads"].append({"type": "OPERATING_STATE", "values": ["NORMAL", "ERROR", "NORMAL", "NORMAL"]})
    ven.post("reports", report(ven.event, whole_site(packed)))
    assert reported_kw(world) == [40, None, 120, 160]


def test_a_client_of_3_0_is_told_that_it_is_not_served(ven, client):
    answers = [
        client.post("/openadr3/3.0.1/auth/token").json(),
        ven.post("vens", {"venName": "plc"}, 400),
    ]
    assert ["OpenADR 3.0 is not served" in each["detail"] for each in answers] == [True] * 2


def test_the_event_room_uses_reports_where_the_billing_meter_has_nothing_and_says_so(world):
    plant = programs.rate_831_plant(world, "smelter")
    called, ven = programs.call(world, "miso-curtailment", "14:00", "18:00"), Ven(plant)
    clock.move_to(at("14:35"))
    plant.report("14:00", "14:15", 9000)
    ven.post("reports", report(ven.get("events")[0]["id"], usage([2000, 2000])))
    assert progress.of_event(called, clock.now())[0].actual_kw[:3] == [9000, 8000, None]
    assert "Includes OpenADR reports" in browser_of(world.dispatcher).get(called.get_absolute_url()).text
    plant.report("14:15", "14:30", 9000)
    assert "OpenADR" not in browser_of(world.dispatcher).get(called.get_absolute_url()).text


def test_reports_settle_nothing_until_an_analyst_makes_theirs_the_billing_meter(world, ven):
    site = world.foundry.site
    ven.post("reports", report(ven.event, usage([1000] * 56 + [750] * 4, "2025-07-15T00:00:00-05:00")))
    assert not getattr(world.settle(ven.acceptance), "current", None)
    page = browser_of(world.analyst)
    assert "Make it the billing meter" in page.get(site.get_absolute_url()).text
    page.post(reverse("openadr-billing", args=[site.pk]), {"first_date": "2025-07-15", "reason": "Meter burnt out"})
    assert set(kw(loads.site_load(site, [Period(at("2025-07-14T00:00"), at("14:00"))]))) == {4000}
    assert kw(loads.site_load(site, [HOUR])) == [3000] * 4
    assert world.settle(ven.acceptance, "19:00").current


def test_no_edit_of_the_meters_can_count_the_load_twice(world, ven):
    ven.post("reports", report(ven.event, usage([100])))
    site, api = world.foundry.site, api_of(world.analyst)
    path = f"/api/v1/meters/{billing.meter_of(site).pk}/"
    assert "counted twice" in api.patch(path, {"is_other": False}).text
    assert api.patch(path, {"number": "M-2"}).status_code == 400
    switch = {"site": site.pk, "first_date": "2025-07-15", "reason": "Agreed"}
    assert api.post("/api/v1/openadr-billing/", switch).json()["is_other"] is False
    with pytest.raises(Refused, match="counted twice"):
        meters.save_meter(world.analyst, site=site, number="M-new", first_date=date(2025, 8, 1))
    assert api.patch(path, {"last_date": "2025-07-31"}).status_code == 200
    meters.save_meter(world.analyst, site=site, number="M-new", first_date=date(2025, 8, 1))
