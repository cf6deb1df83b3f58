"""The real tariffs' declarations, each of which must give a working form."""

from datetime import date

import pytest
from django.urls import reverse

from tariffs import fields
from tariffs.figures import monthly, parameters
from tariffs.models import Enrolment
from tariffs.rules import all_rules, billed_rules
from tests.world import api_of, at, browser_of

JUNE = date(2025, 6, 1)


@pytest.mark.parametrize("code", billed_rules())
def test_every_declared_term_and_figure_has_a_form(world, code):
    rule, site, browser = billed_rules()[code], world.foundry.site, browser_of(world.analyst)
    paths = [reverse("enrol", args=[site.pk, code])]
    paths += [reverse("figure-supersede", args=[code, name]) for name in parameters.declarations(rule)]
    paths += [reverse("month-figures-program", args=[code])] * bool(rule.billing.monthly.model_fields)
    paths += [reverse("month-figures-site", args=[code, site.pk])] * bool(rule.billing.site_monthly.model_fields)
    assert [path for path in paths if browser.get(path).status_code != 200] == []


def test_the_api_lists_what_each_tariff_needs_and_takes_a_list_as_text(world):
    api = api_of(world.analyst)
    body = {"program": "oppd-261m", "name": "summer_months", "first_date": "2025-01-01", "source": "A resolution"}
    assert api.post("/api/v1/parameters/", body | {"value": "6; 13"}).status_code == 400
    assert api.post("/api/v1/parameters/", body | {"value": "6; 7; 8"}).status_code == 201
    programs = {each["code"]: each for each in api.get("/api/v1/programs/").json()}
    assert programs["oppd-261m"]["parameters"]["summer_months"] == "6; 7; 8"
    assert "miso_charges" in programs["nipsco-831"]["site_monthly"]["required"]


def test_a_monthly_instant_is_typed_and_shown_in_local_time(world):
    terms = {"threshold": "0.08"}
    Enrolment.objects.create(site=world.foundry.site, program="alliant-damp", first_date=JUNE, terms=terms)
    browser, values = browser_of(world.analyst), {"atc_peak_hour": "2025-06-23T17:00", "source": "ATC"}
    browser.post(reverse("month-figures-program", args=["alliant-damp"]), values)
    assert monthly.values(world.utility, "alliant-damp", JUNE)[None] == {"atc_peak_hour": at("2025-06-23T17:00")}
    assert b"Mon 2025-06-23 17:00 CDT" in browser.get(reverse("month-figures")).content


@pytest.mark.parametrize("code", [code for code, rule in all_rules().items() if rule.parameters.model_fields])
def test_every_figure_of_a_sheet_can_be_superseded(world, code):
    rule = all_rules()[code]
    for name, value in rule.parameters():
        text = fields.as_text(value)
        parameters.supersede(world.analyst, program=code, name=name, value=text, first_date=JUNE, source="An order")
    assert parameters.in_force(world.utility, rule, JUNE) == rule.parameters()
