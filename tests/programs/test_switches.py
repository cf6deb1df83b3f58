"""A utility's people see only the programs that it runs."""

import re

import pytest
from django.urls import reverse

from common.errors import Conflict
from tariffs.contracts import operations as enrolments
from tests.events.programs import rate_831_plant
from tests.world import api_of, browser_of


def test_a_program_that_is_off_leaves_the_pages_and_stays_in_the_api(world):
    page, site = browser_of(world.administrator), world.foundry.site
    names = ("figures", "rider-new", "suspension-new")
    urls = [*map(reverse, names), site.get_absolute_url()]
    words = ("Rate 831", "Weekly invoices", "Dollars for Power", "Otter Tail")

    def seen():
        texts = [page.get(url).text for url in urls]
        return {word for word in words if any(word in text for text in texts)}

    assert seen() == set(words)
    assert page.post(reverse("programs"), {"programs_on": ["wps-ope", "standard"]}).status_code == 302
    assert seen() == set()

    rate_831_plant(world, "steel")
    assert "MISO" not in page.get(reverse("event-kinds")).text
    api = api_of(world.administrator)
    assert {each["code"] for each in api.get("/api/v1/programs/").json() if each["contract"] and each["is_on"]} == {
        "wps-ope",
        "standard",
    }
    assert api.post("/api/v1/programs/switch/", {"programs_on": ["wps-ope", "nipsco-831"]}).status_code == 204
    assert "MISO" in page.get(reverse("event-kinds")).text


def test_a_utility_with_no_event_program_has_no_menu_for_them(world):
    enrolments.cancel(world.analyst, world.foundry.enrolment, reason="Entered in error")
    enrolments.switch_programs(world.administrator, programs_on=["standard"])
    assert "Load reduction" not in browser_of(world.administrator).get(reverse("sites")).text
    assert "first offer" not in browser_of(world.administrator).get(reverse("checklist")).text
    assert not re.search(
        "Post an offer|Open offers|Call an event", browser_of(world.dispatcher).get(reverse("home")).text
    )


def test_a_program_with_a_running_contract_cannot_be_switched_off(world):
    site = world.foundry.site
    with pytest.raises(Conflict, match=f"{site} is on .*Power Exchange"):
        enrolments.switch_programs(world.administrator, programs_on=["standard"])
