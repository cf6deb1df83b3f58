from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts import clock
from common.errors import Conflict, Refused
from common.times import dates
from metering.operations import weather
from metering.operations.batches import Origin
from programs.dollars_for_power import operations as dollars_for_power
from programs.dollars_for_power import queries
from settlements.events.models import Settlement
from tariffs.contracts import operations as enrolments
from tests.events.programs import answer, call, dollars_for_power_terms, result, rider_plant, run_sweeps
from tests.world import api_of, at, browser_of


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"base_schedule": "Cg 1"}, "open to sites on"),
        ({"nomination_kw": 49}, "at least 50 kW"),
        ({"price": "0.50"}, r"\$0.40, \$0.80, \$1.25"),
        ({"base_schedule": "Cp 3"}, "needs its Firm Service Level"),
        ({"on_peak_hours": [22, 10]}, "first hour and the closing hour"),
    ],
)
def test_a_site_that_does_not_qualify_is_told_why(world, terms, message):
    with pytest.raises(Refused, match=message):
        world.plant("brewery", program="dollars-for-power", **dollars_for_power_terms(**terms))


def test_a_site_is_in_only_one_of_the_exchange_and_the_rider(world):
    with pytest.raises(Refused, match=r"already has a contract.*Power Exchange"):
        enrolments.enrol(
            world.analyst,
            site=world.foundry.site,
            program="dollars-for-power",
            first_date=date(2025, 8, 1),
            terms=dollars_for_power_terms(),
        )


def test_a_refused_site_is_told_of_its_right_to_a_review(world):
    browser_of(world.analyst).post(
        reverse("service-refuse", args=[world.foundry.site.pk]), {"reason": "Too little load"}
    )
    assert "right to ask the Commission" in world.foundry.operator.deliveries.get().alert.body


def test_no_call_can_be_made_until_the_utility_extends_the_expired_rider(world):
    world.plant("brewery", program="dollars-for-power", **dollars_for_power_terms())
    with pytest.raises(Refused, match=r"expired on 2012-12-31 .*Condition 10"):
        call(world, "dfp-call")


def test_service_starts_with_the_billing_period_after_the_equipment(world):
    rider_plant(world, equipment_date="2025-07-10", billing_day=16)
    with pytest.raises(Refused, match="service starts on 2025-07-16"):
        call(world, "dfp-call")
    assert call(world, "dfp-call", "2025-07-16T00:00", "2025-07-16T01:00").calls.count() == 1


@pytest.mark.parametrize(("today", "first_date"), [("2025-07-15", "2025-07-20"), ("2025-07-16", "2025-08-20")])
def test_a_new_price_takes_effect_with_the_first_period_five_days_off_and_once_a_period(world, today, first_date):
    brewery = rider_plant(world, billing_day=20)
    clock.move_to(at(f"{today}T12:00"))
    body = {"enrolment": brewery.enrolment.pk, "price": "0.40"}
    assert api_of(brewery.operator).post("/api/v1/price-choices/", body).json()["first_date"] == first_date
    assert queries.price_on(brewery.enrolment, date(2025, 7, 19)) == Decimal("0.80")
    with pytest.raises(Conflict, match="once in a billing period"):
        dollars_for_power.choose_price(brewery.operator, enrolment=brewery.enrolment, price=Decimal("1.25"))
    clock.move_to(at("2025-07-20T00:00"))
    assert api_of(brewery.operator).post("/api/v1/price-choices/", body | {"price": "1.25"}).status_code == 201


def test_a_call_by_price_reaches_those_at_or_below_it_and_pays_each_its_own(world):
    cheap, middle, dear = (
        rider_plant(world, f"plant{n}", price=price) for n, price in enumerate(("0.40", "0.80", "1.25"))
    )
    ladder = api_of(world.dispatcher).get("/api/v1/dollars-for-power/").json()
    assert [(rung["kw"], rung["usd_per_hour"]) for rung in ladder] == [
        ("300.000", "120.00"),
        ("600.000", "360.00"),
        ("900.000", "735.00"),
    ]
    with pytest.raises(Refused, match="above the price of this call"):
        call(world, "dfp-call", price="0.80", sites=[dear.site])
    event = call(world, "dfp-call", price="0.80")
    for plant in (cheap, middle):
        plant.report("14:00", "15:00", 700)
    run_sweeps("16:00")
    assert {each.site: str(each.current.total) for each in Settlement.objects.all()} == {
        cheap.site: "-200.00",
        middle.site: "-400.00",
    }
    assert result(cheap, event).result["facts"]["baseline_kw"] == ["1200.000"] * 4


def test_a_site_that_declined_is_not_settled(world):
    brewery = rider_plant(world)
    event = call(world, "dfp-call")
    answer(brewery, event, "decline")
    brewery.report("14:00", "15:00", 700)
    run_sweeps("16:00")
    event.refresh_from_db()
    assert (Settlement.objects.count(), event.state) == (0, "settled")


@pytest.mark.parametrize(
    ("to_curtailment", "to_call", "total"),
    [("shed", "", "-310.00"), ("buy_through", "shed", "-310.00"), ("buy_through", "", "0.00"), ("", "", "0.00")],
)
def test_an_economic_curtailment_lowers_the_price_above_the_firm_level(world, to_curtailment, to_call, total):
    """300 kWh above the firm level at 0.80 − 0.30, and 200 kWh below it at 0.80."""
    brewery = rider_plant(world, base_schedule="Cp 3", firm_kw=900)
    answer(brewery, call(world, "dfp-economic", price="0.30"), to_curtailment)
    event = call(world, "dfp-call")
    answer(brewery, event, to_call)
    brewery.report("14:00", "15:00", 700)
    run_sweeps("16:00")
    assert str(result(brewery, event).total) == total


def test_a_capacity_curtailment_pays_only_below_the_firm_level_and_is_for_curtailable_schedules(world):
    brewery, printer = rider_plant(world, base_schedule="Cg 3A", firm_kw=900), rider_plant(world, "printer")
    event = call(world, "dfp-call")
    assert [each.site for each in call(world, "dfp-capacity", "14:30", "16:00", "5").calls.all()] == [brewery.site]
    with pytest.raises(Refused, match="Condition 9"):
        call(world, "dfp-economic", price="0.30", sites=[printer.site])
    brewery.report("14:00", "16:00", 700)
    run_sweeps("17:00")
    assert str(result(brewery, event).total) == "-280.00"


def test_the_shape_page_says_why_each_day_was_used_dropped_or_substituted(world):
    brewery = rider_plant(world, active_from="2024-07-09")
    brewery.report("2024-07-10T10:00", "2024-07-10T22:00", 500)
    found = api_of(brewery.viewer).get(f"/api/v1/dollars-for-power/{brewery.enrolment.pk}/reference-shape/").json()
    assert [(day["day"][-2:], day["kept"]) for day in found["days"]] == [
        ("08", False),
        ("09", True),
        ("10", False),
        ("11", True),
        ("12", True),
        ("15", True),
        ("16", True),
    ]
    page = browser_of(brewery.viewer).get(reverse("reference-shape", args=[brewery.enrolment.pk])).text
    assert all(words in page for words in ("was not active until", "below 80%", "Substituted"))


def test_without_five_days_it_is_held_until_the_seasons_cthi_gives_an_alternate(world):
    brewery = rider_plant(world, active_from="2025-01-01")
    event = call(world, "dfp-call")
    brewery.report("2025-07-08T00:00", "2025-07-10T00:00", 600)
    brewery.report("14:00", "15:00", 700)
    run_sweeps("16:00")
    assert "the season's CTHI" in Settlement.objects.get().hold_reason
    cthi = {date(2025, 7, 7): Decimal(30), date(2025, 7, 8): Decimal(20), date(2025, 7, 9): Decimal(20)}
    weather.store_cthi(world.utility, cthi, Origin(None, "a test"))
    run_sweeps("16:05")
    assert result(brewery, event).result["facts"]["days"] == ["2025-07-09"]


def test_days_are_ranked_from_two_whole_summers_of_cthi(world):
    summers = dates(date(2023, 6, 1), date(2023, 9, 30)) + dates(date(2024, 6, 1), date(2024, 9, 30))
    hot = {date(2024, 7, 4): 99, date(2024, 7, 6): 98, date(2023, 8, 1): 50, date(2024, 6, 3): 40}
    cthi = {day: Decimal(hot.get(day, 1)) for day in summers}
    weather.store_cthi(world.utility, {day: cthi[day] for day in summers[1:]}, Origin(None, "a test"))
    api = api_of(world.analyst)
    assert "first that of 2023-06-01" in api.post("/api/v1/day-lists/", {"year": 2025}).json()["detail"]
    weather.store_cthi(world.utility, cthi, Origin(None, "a test"))
    listed = api.post("/api/v1/day-lists/", {"year": 2025}).json()
    assert (listed["primary_days"][:3], len(listed["substitute_days"])) == (
        ["2023-08-01", "2024-06-03", "2024-09-30"],
        10,
    )


def test_the_amend_page_keeps_the_price_and_a_higher_one_asks_nothing_new_of_a_site(world):
    brewery = rider_plant(world)
    event = call(world, "dfp-call", price="0.80")
    answer(brewery, event, "shed")
    form = browser_of(world.dispatcher).get(reverse("event-amend", args=[event.pk])).context["form"]
    assert [button.data["selected"] for button in form["price"]] == [False, True, False]
    api_of(world.dispatcher).patch(f"/api/v1/events/{event.pk}/", {"price": "1.25", "reason": "More is needed"})
    event.refresh_from_db()
    assert (event.price, bool(event.calls.get().acknowledged_at)) == (Decimal("1.25"), True)


def test_a_site_cannot_promise_nothing_and_once_it_declines_is_not_asked_to_reduce(world):
    brewery = rider_plant(world)
    event = call(world, "dfp-call")
    with pytest.raises(Refused, match="or decline"):
        answer(brewery, event, "shed", kw=Decimal(0))
    page = browser_of(brewery.operator).get(answer(brewery, event, "decline").get_absolute_url()).text
    assert ("You have declined" in page, "Please reduce load" in page) == (True, False)


def test_a_site_that_is_still_curtailed_is_not_shown_that_it_may_use_load(world):
    brewery = rider_plant(world, base_schedule="Cg 3A", firm_kw=900)
    event = call(world, "dfp-call")
    call(world, "dfp-capacity", price="5")
    api_of(world.dispatcher).post(f"/api/v1/events/{event.pk}/cancel/", {"reason": "Overtaken"})
    page = browser_of(brewery.operator).get(event.calls.get().get_absolute_url()).text
    assert "still called for" in page
    assert "and may use load as usual" not in page
