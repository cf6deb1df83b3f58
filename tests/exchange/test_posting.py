import pytest
from django.urls import reverse

from accounts.models import AuditEntry
from exchange.models import Offer
from notifications.models import Alert
from tests.world import api_of, at, browser_of

GOOD = {
    "price": "0.50",
    "kw": "3000",
    "start": "2025-07-15T14:00",
    "end": "2025-07-15T15:00",
    "closes_at": "2025-07-15T13:00",
    "penalty": True,
}
BAD = [
    ("closes_at", "2025-07-15T14:01", "cannot be after the start"),
    ("closes_at", "2025-07-15T10:00", "has passed"),
    ("start", "2025-07-15T14:10", "not on a quarter hour"),
    ("end", "2025-07-15T15:05", "not on a quarter hour"),
    ("end", "2025-07-15T14:00", "must be after the start"),
    ("end", "2026-07-15T14:00", "31 days at most"),
    ("start", "2025-07-15T10:30", "has passed"),
    ("start", "2026-03-08T02:30", "does not exist"),
    ("start", "2025-11-02T01:30", "occurs twice"),
    ("start", "tomorrow", "Enter a date and a time"),
    ("start", "2025-07-15", "Enter a date and a time"),
    ("start", "9999-12-31T23:45", "year 9999"),
    ("kw", "-5", "above zero"),
    ("kw", "0", "above zero"),
    ("kw", "lots", "Enter a number"),
    ("kw", "NaN", "Enter a number"),
    ("kw", "1,5", "Enter a number"),
    ("kw", "1e400", "less than or equal"),
    ("kw", "1.0001", "3 decimal places"),
    ("kw", "", "required"),
    ("price", "500", "dollars per kWh"),
    ("reference_intervals", ["2025-07-15T13:45", "2025-07-15T14:00"], "must end by the start"),
    ("reference_intervals", ["2025-07-15T13:45"], "two different"),
]


def test_bad_input_is_refused_beside_its_field_and_nothing_is_stored(world):
    api, browser = api_of(world.dispatcher), browser_of(world.dispatcher)
    entries = AuditEntry.objects.count()
    for field, value, message in BAD:
        answer = api.post("/api/v1/offers/", GOOD | {field: value})
        assert answer.status_code == 400, (field, value)
        assert message in answer.json()[field][0]
        form = browser.post(reverse("offer-new"), GOOD | {field: value}).context["form"]
        assert message in form.errors[field][0]
    assert (Offer.objects.count(), Alert.objects.count(), AuditEntry.objects.count()) == (0, 0, entries)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (GOOD | {"penalty": "no"}, "penalty must be true or false"),
        (GOOD | {"penality": True}, "no field 'penality'"),
        (GOOD | {"kw": [1]}, "kw must be a string or a number"),
        ([], "must be a JSON object"),
    ],
)
def test_the_api_refuses_a_body_of_the_wrong_shape(world, body, message):
    answer = api_of(world.dispatcher).post("/api/v1/offers/", body)
    assert answer.status_code == 400
    assert message in answer.json()["detail"]


def test_an_offer_has_the_six_fields_and_defaults_to_the_two_intervals_before_posting(world):
    offer = api_of(world.dispatcher).post("/api/v1/offers/", GOOD | {"kw": "3,000", "price": 0.5}).json()
    assert (offer["price"], offer["kw"], offer["remaining_kw"]) == ("0.500000", "3000.000", "3000.000")
    assert (offer["start"], offer["penalty"]) == ("2025-07-15T14:00:00-05:00", True)
    assert offer["reference_intervals"] == ["2025-07-15T10:00:00-05:00", "2025-07-15T10:15:00-05:00"]


def test_an_offset_names_the_repeated_autumn_hour(world):
    times = {"start": "2025-11-02T01:00-05:00", "end": "2025-11-02T01:00-06:00"}
    offer = Offer.objects.get(pk=api_of(world.dispatcher).post("/api/v1/offers/", GOOD | times).json()["id"])
    assert offer.period.minutes == 60


def test_a_double_click_posts_once(world):
    browser = browser_of(world.dispatcher)
    places = {browser.post(reverse("offer-new"), GOOD | {"request_key": "k", "confirmed": "yes"}).url for _ in range(2)}
    assert places == {Offer.objects.get().get_absolute_url()}


def told(kind):
    return {
        (each.address.split("@")[0]) for alert in Alert.objects.filter(kind=kind) for each in alert.deliveries.all()
    }


def test_a_company_offer_alerts_the_enrolled_customers_only(world):
    world.plant("bakery", program=None)
    world.post()
    assert told("offer.posted") == {"foundry-operator", "foundry-viewer"}


def test_withdrawing_stops_acceptances_and_leaves_earlier_ones_standing(world):
    offer = world.post()
    acceptance, api = world.foundry.accept(offer), api_of(world.dispatcher)
    assert [api.post(f"/api/v1/offers/{offer.pk}/withdraw/").status_code for _ in range(2)] == [200, 200]
    body = {"site": world.foundry.site.pk, "kw": "100"}
    late = api_of(world.foundry.operator).post(f"/api/v1/offers/{offer.pk}/acceptances/", body)
    assert (late.status_code, late.json()["detail"]) == (409, "This offer has been withdrawn.")
    assert Alert.objects.filter(kind="offer.withdrawn").count() == 1
    assert world.settle(acceptance) is not None


def test_a_customer_offer_shows_other_customers_its_terms_but_not_who_posted(world):
    mill = world.plant("mill")
    offer = world.post(world.foundry.operator, site=world.foundry.site, kw=800)
    assert told("offer.posted") == {"dispatcher", "mill-operator", "mill-viewer"}
    assert "Foundry" not in mill.operator.deliveries.get().alert.body
    seen = {user: api_of(user).get(f"/api/v1/offers/{offer.pk}/").json() for user in (mill.operator, world.dispatcher)}
    assert (seen[mill.operator]["kw"], seen[mill.operator]["site"]) == ("800.000", None)
    assert seen[world.dispatcher]["site"] == world.foundry.site.pk
    assert not browser_of(mill.operator).get(reverse("offers"), {"q": "Foundry"}).context["table"]["rows"]
    assert api_of(mill.operator).post(f"/api/v1/offers/{offer.pk}/withdraw/").status_code == 403
    taken = api_of(mill.operator).post(f"/api/v1/offers/{offer.pk}/acceptances/", {"site": mill.site.pk, "kw": 1})
    assert taken.status_code == 409


def test_a_customer_can_withdraw_its_offer_until_the_company_accepts(world):
    first, second = (world.post(world.foundry.operator, site=world.foundry.site, kw=800) for _ in range(2))
    company, customer = api_of(world.dispatcher), api_of(world.foundry.operator)
    assert customer.post(f"/api/v1/offers/{first.pk}/withdraw/").json()["status"] == "withdrawn"
    assert company.post(f"/api/v1/offers/{first.pk}/accept/").status_code == 409
    accepted = [company.post(f"/api/v1/offers/{second.pk}/accept/").json() for _ in range(2)]
    assert accepted[0] == accepted[1]
    assert (accepted[0]["kw"], accepted[0]["site"]) == ("800.000", world.foundry.site.pk)
    assert customer.post(f"/api/v1/offers/{second.pk}/withdraw/").status_code == 409


def test_a_rejected_customer_offer_tells_its_poster_why(world):
    offer = world.post(world.foundry.operator, site=world.foundry.site, kw=800)
    browser_of(world.dispatcher).post(reverse("offer-reject", args=[offer.pk]), {"reason": "Too dear"})
    offer.refresh_from_db()
    assert offer.status_at(at("11:00")) == "rejected"
    assert told("offer.rejected") == {"foundry-operator", "foundry-viewer"}
    assert "Too dear" in Alert.objects.get(kind="offer.rejected").body
