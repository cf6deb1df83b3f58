import re

import pytest
from django.contrib.auth.models import AnonymousUser
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from common.tables import Column, Table
from common.templatetags.formats import readable
from tests.events.programs import call, rider_plant
from tests.world import CHICAGO, browser_of

LOADS = Table([Column("Site", lambda row: row[0]), Column("Load (kW)", lambda row: row[1])], empty="")
ROWS = [("mill", 900), ("Kiln", None), ("Mill annex", 1000)]


def menu_of(user, url="/"):
    return re.search(r'<nav aria-label="Main".*?</nav>', browser_of(user).get(url).text, re.DOTALL)[0]


def test_the_menu_offers_each_role_only_pages_that_it_can_open(world):
    for user in (world.dispatcher, world.analyst, world.foundry.viewer):
        browser, urls = browser_of(user), re.findall(r'href="(.*?)"', menu_of(user))
        assert {browser.get(url, follow=True).status_code for url in urls} == {200}
    assert "Administration" in menu_of(world.administrator)
    assert "Administration" not in menu_of(world.dispatcher)


def test_the_menu_marks_the_part_that_a_page_belongs_to(world):
    def marked(user, route, *args):
        return re.findall(r'aria-current="page">(.*?)<', menu_of(user, reverse(route, args=args)))

    customer = world.foundry.customer.pk
    assert marked(world.dispatcher, "offer-new") == ["Exchange"]
    assert marked(world.dispatcher, "call-list", world.foundry.site.pk) == ["Sites"]
    assert marked(world.analyst, "account", customer) == ["Accounts"]
    assert marked(world.foundry.viewer, "account", customer) == ["Your account"]


@pytest.mark.parametrize(
    ("query", "sites"),
    [
        ({"q": "MILL"}, ["mill", "Mill annex"]),
        ({"sort": "site"}, ["Kiln", "mill", "Mill annex"]),
        ({"sort": "-load-kw"}, ["Mill annex", "mill", "Kiln"]),
        ({"sort": "no such column"}, ["mill", "Kiln", "Mill annex"]),
    ],
)
def test_a_plain_list_is_searched_and_sorted(rf, query, sites):
    assert [cells[0]["text"] for cells in LOADS.page(rf.get("/", query), ROWS)["rows"]] == sites


def test_a_search_keeps_the_order_and_the_dates_but_not_the_page(rf):
    request = rf.get("/", {"q": "mill", "page": "2", "sort": "site", "first_date": "2025-01-01"})
    request.user = AnonymousUser()
    hidden = re.findall(
        r'"hidden" name="(.*?)" value="(.*?)"', render_to_string("components/search.html", request=request)
    )
    assert hidden == [("sort", "site"), ("first_date", "2025-01-01")]


def test_events_are_found_by_the_words_that_the_list_shows(world):
    plant = rider_plant(world)
    call(world, "dfp-call")
    for user in (world.dispatcher, plant.operator):
        pages = (browser_of(user).get(reverse("events"), {"q": words}) for words in ("dollars power", "curtailment"))
        assert [len(page.context["table"]["rows"]) for page in pages] == [1, 0]


@pytest.mark.parametrize(
    ("stored", "title", "shown"),
    [
        ("23800; 950.5", "Peaks (kW)", "23,800; 950.5"),
        ("-5410.5", "MISO charges ($)", "−$5,410.50"),
        ("0.00066", "Factor ($/kWh)", "$0.00066"),
        ("2026-11-16T16:00-06:00", "Peak hour", "Mon 2026-11-16 16:00 CST"),
        ("yes", "Elected", "yes"),
    ],
)
def test_a_figure_is_written_for_people(stored, title, shown):
    with timezone.override(CHICAGO):
        assert readable(stored, title) == shown
