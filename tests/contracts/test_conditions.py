from datetime import date

import pytest
from django.urls import reverse

from accounts import clock
from accounts.models import AuditEntry
from common.errors import Refused
from notifications.models import Alert, Delivery
from tariffs.contracts import operations as enrolments
from tariffs.contracts import reminders
from tariffs.models import Rate
from tests.world import api_of, at, browser_of


def enrol(world, site, **values):
    values = {"first_date": "2025-01-01", "billing_day": 1, "kw": 500} | values
    return browser_of(world.analyst).post(reverse("enrol", args=[site.pk, "made-up"]), values)


def card(user, site):
    return browser_of(user).get(reverse("site-enrolments", args=[site.pk])).content.decode()


def test_every_failed_condition_is_named_and_an_override_is_recorded(world):
    site = world.foundry.site
    assert "least is 200 kW" in enrol(world, site, kw=100).context["form"].errors["kw"][0]
    world.plant("mill", program="made-up", kw=2000)
    message = enrol(world, site, kw=100).context["form"].non_field_errors()[0]
    assert "(1) The least is 200 kW. (2) The program is full." in message
    assert not site.enrolments.filter(program="made-up").exists()
    enrol(world, site, kw=100, override_reason="Order 12")
    entry = AuditEntry.objects.get(action="enrolment.overridden")
    assert (entry.reason, "program is full" in entry.summary) == ("Order 12", True)
    assert "Order 12" in card(world.foundry.viewer, site)


def test_a_reason_that_overrides_nothing_is_not_kept(world):
    enrol(world, world.foundry.site, override_reason="Just in case")
    assert world.foundry.site.enrolments.get(program="made-up").override_reason == ""


def test_an_override_covers_only_what_was_overridden(world):
    enrol(world, world.foundry.site, kw=100, override_reason="Order 12")
    path = f"/api/v1/enrolments/{world.foundry.site.enrolments.get(program='made-up').pk}/"

    def amend(terms, **more):
        return api_of(world.analyst).patch(path, {"terms": terms, "reason": "A slip", **more}).status_code

    assert [amend({"billing_day": 5}), amend({"kw": "50"}), amend({"kw": "3000"})] == [200, 400, 400]
    assert amend({"kw": "3000"}, override_reason="Order 13") == 200


def test_conditions_see_the_sites_earlier_contracts(world):
    assert enrol(world, world.foundry.site, last_date="2025-03-31").status_code == 302
    page = enrol(world, world.foundry.site, first_date="2025-09-01")
    assert "stays out for a year" in page.context["form"].errors["first_date"][0]


def test_names_are_offered_and_checked(world, node):
    site, other = world.foundry.site, world.plant("mill", program=None)
    Rate.objects.create(utility=world.utility, name="Cp", first_date=date(2025, 1, 1), definition={})
    page = browser_of(world.analyst).get(reverse("enrol", args=[site.pk, "made-up"])).content.decode()
    assert [f'<option value="{name}"' in page for name in ("Cp", "HUB", "M-foundry", "M-mill")] == [1, 1, 1, 0]
    for field, name in (("rate_name", "Cg"), ("node", "SPOKE"), ("solar_meter", other.meter.number)):
        assert "There is no" in enrol(world, site, **{field: name}).context["form"].errors[field][0]
    enrol(world, site, rate_name="cp", node="hub", solar_meter="M-foundry")
    contract = site.enrolments.get(program="made-up").contract
    assert (contract.rate_name, contract.node) == ("Cp", "HUB")


def test_the_card_shows_deadlines_to_all_and_flags_to_staff(world, mill):
    assert "Renew the contract" in card(mill.viewer, mill.site)
    assert "energy:" not in card(mill.viewer, mill.site)
    assert "energy: None" in card(world.analyst, mill.site)
    mill.report("2024-01-01T00:00", "2025-01-01T00:00", 10, minutes=60)
    assert api_of(world.analyst).get(f"/api/v1/enrolments/{mill.enrolment.pk}/duties/").json() == {
        "deadlines": [{"day": "2025-12-01", "what": "Renew the contract"}],
        "earliest_end": "2025-09-13",
        "flags": ["Last year's energy: 87840"],
    }


def test_notice_ends_a_contract_no_earlier_than_the_tariff_allows(world, mill):
    def give(**values):
        path = reverse("enrolment-notice", args=[mill.enrolment.pk])
        return browser_of(world.analyst).post(path, {"reason": "A letter", **values})

    assert "is 2025-09-13" in give(last_date="2025-09-12").context["form"].errors["last_date"][0]
    assert give(notice_date="2025-07-16").context["form"].errors["notice_date"]
    previewed = give(notice_date="2025-07-14").context["token"]
    assert give(notice_date="2025-07-14", previewed=previewed).status_code == 302
    assert mill.site.enrolments.get().last_date == date(2025, 9, 12)
    assert give().status_code == 409
    assert mill.operator.deliveries.filter(alert__kind="contract.notice").count() == 1


def test_an_amendment_is_no_way_round_the_notice(world, mill):
    values = {"first_date": date(2025, 1, 1), "last_date": date(2025, 7, 31), "terms": {}, "reason": "Closed"}
    with pytest.raises(Refused, match="earliest last day"):
        enrolments.amend(world.analyst, mill.enrolment, **values)
    assert enrolments.amend(world.analyst, mill.enrolment, override_reason="A fire", **values).last_date


def test_both_sides_are_reminded_90_30_and_7_days_before_once_each(world, mill):
    counts = []
    for day in ("09-01", "09-02", "09-02", "10-31", "11-01", "11-23", "11-24", "12-01", "12-02"):
        clock.move_to(at(f"2025-{day}T09:00"))
        reminders.remind_due()
        counts.append(Alert.objects.filter(kind="contract.deadline").count())
    assert counts == [0, 1, 1, 1, 2, 2, 3, 3, 3]
    told = {each.user for each in Delivery.objects.filter(alert__kind="contract.deadline")}
    assert told == {mill.operator, mill.viewer, world.analyst}


def test_a_deadline_first_seen_late_brings_one_reminder(world, mill):
    clock.move_to(at("2025-11-28T09:00"))
    reminders.remind_due()
    assert "in 3 days" in Alert.objects.get(kind="contract.deadline").subject


@pytest.mark.parametrize("field", ["tier1_kw", "tier3_kw"])
def test_an_amendment_is_no_way_round_the_notice_of_a_nipsco_tier(world, field):
    contract = world.plant("smelter", program="nipsco-831", tier1_kw=15_000, tier3_kw=6000).enrolment

    def amend(changes, **more):
        values = {"first_date": contract.first_date, "last_date": None, "terms": contract.terms | changes}
        return enrolments.amend(world.analyst, contract, reason="A letter", **values, **more)

    with pytest.raises(Refused, match="only by a new election") as refusal:
        amend({field: 12_000})
    assert refusal.value.field == field
    assert amend({"tier2_kw": 4000}).contract.tier2_kw == 4000
    assert amend({field: 12_000}, override_reason="It was mistyped").terms[field] == "12000"
    clock.move_to(at("2024-12-31T09:00"))
    assert amend({field: 13_000}).terms[field] == "13000"
