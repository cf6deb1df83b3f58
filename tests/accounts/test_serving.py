"""One login for several customers."""

from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.operations import shared_logins
from common.errors import Conflict
from notifications import live
from tests.world import api_of, browser_of


@pytest.fixture
def mill(world):
    """The foundry's operator serves it too."""
    mill = world.plant("mill")
    browser_of(world.administrator).post(
        reverse("user-customer-add", args=[world.foundry.operator.pk]), {"customer": mill.customer.pk}
    )
    world.foundry.operator.refresh_from_db()
    return mill


def names(api, route, **query):
    return sorted(row["name"] for row in api.get(f"/api/v1/{route}/", query).json()["results"])


def test_it_sees_and_acts_for_each_of_its_customers_and_no_other(world, mill):
    kiln, offer, api = world.plant("kiln"), world.post(), api_of(world.foundry.operator)
    assert names(api, "sites") == ["Foundry Works", "Mill Works"]
    route = f"/api/v1/offers/{offer.pk}/acceptances/"
    statuses = [
        api.post(route, {"site": each.site.pk, "kw": "500"}).status_code for each in (world.foundry, mill, kiln)
    ]
    assert statuses == [201, 201, 400]
    own = world.post(mill.operator, site=mill.site, kw=500)
    assert api.post(f"/api/v1/offers/{own.pk}/withdraw/").json()["site"] == mill.site.pk


def test_it_is_told_of_each_customers_news_and_once_of_an_offer(world, mill):
    consultant = world.foundry.operator
    mill.accept(world.post())
    assert sorted(consultant.deliveries.values_list("alert__kind", flat=True)) == ["offer.accepted", "offer.posted"]
    assert f"customer.{mill.customer.pk}" in live.groups_of(consultant)


def test_a_customer_sees_who_serves_it_but_not_whom_else_they_serve(world, mill):
    api, consultant = api_of(mill.viewer), world.foundry.operator
    assert names(api, "users", customer=mill.customer.pk) == ["foundry-operator", "mill-operator", "mill-viewer"]
    assert names(api, "users", customer=world.foundry.customer.pk) == []
    seen = api.get(f"/api/v1/users/{consultant.pk}/").json()
    assert (seen["customer"], seen["customers"]) == (mill.customer.pk, [mill.customer.pk])
    assert names(api, "sites") == ["Mill Works"]


def test_removing_a_customer_ends_that_access_at_once_and_the_last_one_stays(world, mill):
    consultant = world.foundry.operator
    api, browser = api_of(consultant), browser_of(consultant)
    shared_logins.remove_customer(world.administrator, consultant, customer=world.foundry.customer)
    assert names(api, "sites") == ["Mill Works"]
    assert browser.get(world.foundry.site.get_absolute_url()).status_code == 404
    with pytest.raises(Conflict, match="only customer"):
        shared_logins.remove_customer(world.administrator, consultant, customer=mill.customer)
    with pytest.raises(Conflict, match="own staff"):
        shared_logins.add_customer(world.administrator, world.analyst, customer=mill.customer)


def test_an_offer_is_worth_what_all_its_sites_still_have_free(world, mill):
    world.foundry.accept(world.post(kw=4000), 4000)
    world.post(kw=20_000, price="0.30", start="14:30", end="16:00")
    world.post(kw=700, start="17:00", end="18:00")
    cards = browser_of(world.foundry.operator).get("/").context["cards"]
    # The first offer is full, so Home does not show it.
    assert [(card.worth.kw, card.worth.credit_usd) for card in cards] == [
        (6000, Decimal("2700.00")),
        (700, Decimal("350.00")),
    ]
