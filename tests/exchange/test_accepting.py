from datetime import date, timedelta

import pytest
from django.urls import reverse

from accounts import clock
from common.errors import Conflict, Refused
from exchange.offers.operations import accepting
from notifications.models import Alert
from tariffs.contracts import operations as enrolments
from tests.world import api_of, at, browser_of


def accept(plant, offer, key="", **body):
    url = f"/api/v1/offers/{offer.pk}/acceptances/"
    return api_of(plant.operator).post(url, {"site": str(plant.site.pk), **body}, headers={"Idempotency-Key": key})


def test_more_than_is_left_is_refused_with_the_amount_unless_a_partial_fill_is_allowed(world):
    offer, mill = world.post(kw=1500), world.plant("mill")
    accept(world.foundry, offer, kw="1000")
    refused = accept(mill, offer, kw="800", allow_partial=False)
    assert (refused.status_code, refused.json()["detail"][:21]) == (409, "Only 500 kW are left.")
    assert accept(mill, offer, kw="800", allow_partial=True).json()["kw"] == "500.000"
    assert accept(mill, offer, kw="1", allow_partial=True).status_code == 409


def test_an_acceptance_counts_only_before_the_close_time(world):
    offer = world.post()
    clock.move_to(at("13:00") - timedelta(seconds=20))
    assert accept(world.foundry, offer, kw="100").status_code == 201
    clock.move_to(at("13:00"))
    assert accept(world.foundry, offer, kw="100").status_code == 409


def test_a_repeat_gives_the_first_answer_even_after_the_close(world):
    offer, mill = world.post(), world.plant("mill")
    first = accept(world.foundry, offer, key="k", kw="100")
    assert accept(mill, offer, key="k", kw="100").json()["id"] != first.json()["id"]
    clock.move_to(at("13:30"))
    again = accept(world.foundry, offer, key="k", kw="100")
    assert (again.status_code, again.json()) == (201, first.json())
    assert "already used" in accept(world.foundry, offer, key="k", kw="200").json()["detail"]
    assert Alert.objects.filter(kind="offer.accepted").count() == 2


def test_an_operator_cannot_accept_for_another_customers_site(world):
    answer = accept(world.foundry, world.post(), site=world.plant("mill").site.pk, kw="100")
    assert (answer.status_code, answer.json()["site"]) == (400, ["There is no such site."])


def test_commitments_at_any_moment_stay_within_the_contract(world):
    foundry = world.foundry
    foundry.accept(world.post(start="14:00", end="15:00"), 3000)
    foundry.accept(world.post(start="15:00", end="16:00"), 3000)
    spanning = world.post(start="14:30", end="15:30", kw=9000)
    with pytest.raises(Conflict, match="only 2,000 kW of its 5,000 kW"):
        foundry.accept(spanning, 2001)
    assert foundry.accept(spanning, 2000).kw == 2000


def test_a_site_needs_a_contract_for_the_whole_period(world):
    enrolment = world.foundry.enrolment
    dates = {"first_date": enrolment.first_date, "last_date": date(2025, 7, 15)}
    enrolments.amend(world.analyst, enrolment, terms=enrolment.terms, reason="Notice", **dates)
    assert world.foundry.accept(world.post(start="23:00", end="2025-07-16T00:00")).kw == 1000
    with pytest.raises(Refused, match="contract runs 2025-01-01 to 2025-07-15"):
        world.foundry.accept(world.post(start="23:00", end="2025-07-16T00:15"))


def test_a_denial_returns_the_kw_tells_the_customer_and_never_settles(world):
    offer = world.post(kw=1000)
    acceptance, api = world.foundry.accept(offer), api_of(world.dispatcher)
    url = f"/api/v1/acceptances/{acceptance.pk}/deny/"
    assert "circumvention" in api.post(url, {"ground": "whim", "reason": "x"}).json()["ground"][0]
    for _ in range(2):
        assert api.post(url, {"ground": "no_ability", "reason": "Failed its test"}).status_code == 200
    assert api.get(f"/api/v1/offers/{offer.pk}/").json()["remaining_kw"] == "1000.000"
    assert "No shown ability to interrupt" in Alert.objects.get(kind="acceptance.denied").body
    assert world.plant("mill").accept(offer).sequence == 2
    assert world.settle(acceptance) is None


def test_a_denial_must_come_before_the_period_starts(world):
    acceptance = world.foundry.accept(world.post())
    clock.move_to(at("14:00"))
    with pytest.raises(Conflict, match="only before that"):
        accepting.deny_acceptance(world.dispatcher, acceptance, ground="posting_error", reason="Late")


def preview(world, offer):
    body = {"site": world.foundry.site.pk, "kw": "1000"}
    return api_of(world.foundry.operator).post(f"/api/v1/offers/{offer.pk}/preview/", body).json()


def test_the_preview_is_an_estimate_until_the_baseline_is_known(world):
    offer = world.post()
    unknown = preview(world, offer)
    assert (unknown["credit_usd"], unknown["most_credit_usd"], unknown["worst_penalty_usd"]) == (
        "500.00",
        "550.00",
        "550.00",
    )
    assert (unknown["levels"], unknown["is_estimate"]) == ([], True)

    world.foundry.report("2025-07-03T00:00", "2025-07-10T00:00", 3200)
    unscaled = preview(world, offer)
    assert (unscaled["levels"][0]["target_kw"], unscaled["is_estimate"]) == ("2200.000", True)

    world.foundry.report("10:00", "10:30", 4000)
    known = preview(world, offer)
    assert (known["levels"][0]["target_kw"], known["levels"][0]["required_kw"]) == ("3000.000", "3300.000")
    assert not known["is_estimate"]
    assert not offer.acceptances.exists()


def test_the_page_books_only_on_confirmation_and_a_double_click_books_once(world):
    offer, browser = world.post(), browser_of(world.foundry.operator)
    url, values = reverse("offer-accept", args=[offer.pk]), {"site": world.foundry.site.pk, "kw": 1000}
    assert "$500.00" in browser.post(url, values).text
    assert not offer.acceptances.exists()
    places = {browser.post(url, values | {"confirm": "", "request_key": "k"}).url for _ in range(2)}
    assert places == {offer.acceptances.get().get_absolute_url()}
