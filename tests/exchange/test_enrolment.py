from datetime import date

import pytest
from django.db import IntegrityError
from django.urls import reverse

from accounts.models import AuditEntry
from common.errors import Refused
from tariffs.models import Enrolment
from tests.world import api_of, browser_of


@pytest.mark.parametrize(
    ("values", "field", "message"),
    [
        ({"base_schedule": "Cg-5"}, "base_schedule", "open to sites on Cp or Cg-20 or Cp-I2"),
        ({"reducible_kw": "499.999"}, "reducible_kw", "at least 500 kW"),
        ({"base_schedule": "Cp-I2"}, "firm_kw", "needs its firm level"),
        ({"firm_kw": "100"}, "firm_kw", "Only a Cp-I2 site"),
        ({"last_date": "2024-12-31"}, "last_date", "cannot end before it begins"),
    ],
)
def test_a_site_that_does_not_qualify_is_told_which_condition_fails(world, values, field, message):
    site = world.plant("bakery", program=None).site
    good = {"first_date": "2025-01-01", "base_schedule": "Cp", "reducible_kw": "500", "load_shape": "average"}
    page = browser_of(world.analyst).post(reverse("enrol", args=[site.pk, "wps-ope"]), good | values)
    assert message in page.context["form"].errors[field][0]
    assert not site.enrolments.exists()


def test_a_utility_can_admit_its_own_schedules(world):
    figure = {"value": "Large Power\r\nGS-3", "first_date": "2025-01-01", "source": "Our sheet 4"}
    assert browser_of(world.analyst).post(reverse("figure-supersede", args=["wps-ope", "schedules"]), figure).url
    mill = world.plant("mill", base_schedule="Large Power")
    mill.report("2025-06-28T00:00", "2025-07-15T15:00", 4000)
    assert world.settle(mill.accept(world.post())).current
    with pytest.raises(Refused, match="open to sites on Large Power or GS-3, not Cp"):
        world.plant("kiln")


def test_the_api_enrols_and_amends_with_the_declared_terms(world):
    api, site = api_of(world.analyst), world.plant("bakery", program=None).site
    terms = {"base_schedule": "Cp-I2", "reducible_kw": "500", "firm_kw": "0"}
    body = {"site": site.pk, "program": "wps-ope", "first_date": "2025-01-01", "terms": terms}
    assert "firm is unknown" in api.post("/api/v1/enrolments/", body | {"terms": terms | {"firm": 1}}).json()["detail"]
    made = api.post("/api/v1/enrolments/", body).json()
    assert "already has a contract" in api.post("/api/v1/enrolments/", body).json()["detail"]
    changed = api.patch(f"/api/v1/enrolments/{made['id']}/", {"terms": {"firm_kw": "200"}, "reason": "Typo"})
    assert changed.json()["terms"] == terms | {"firm_kw": "200", "load_shape": "average"}
    entry = AuditEntry.objects.get(action="enrolment.amended")
    assert ("(kW)” from 0 to 200" in entry.summary, entry.reason, entry.actor) == (True, "Typo", world.analyst)


def test_the_database_itself_refuses_overlapping_contracts(world):
    with pytest.raises(IntegrityError, match="one_contract_at_a_time"):
        Enrolment.objects.create(site=world.foundry.site, program="wps-ope", first_date=date(2030, 1, 1), terms={})
