from datetime import date

import pytest
from django.urls import reverse

from accounts import clock
from baselines.shapes import agreements, publishing
from exchange.shapes import operations
from notifications.models import Alert
from tests.world import api_of, at, browser_of

FRIDAY = date(2025, 7, 18)


@pytest.fixture
def week(world):
    """Thursday 10th to Wednesday 16th: Friday is the highest day, Monday the lowest."""
    for day, kw in zip(range(10, 17), (3000, 5000, 100, 100, 2000, 3300, 3600), strict=True):
        world.foundry.report(f"2025-07-{day}T00:00", f"2025-07-{day + 1}T00:00", kw)
    return world


def sweep(world, now):
    clock.move_to(at(now))
    operations.publish_due()
    return world.foundry.site.weekly_shapes.filter(friday=FRIDAY, is_current=True).first()


def mails():
    return Alert.objects.filter(kind="shape.published", subject__contains=str(FRIDAY)).order_by("pk")


def test_the_shape_is_published_and_mailed_once_before_friday_1500(week):
    assert sweep(week, "2025-07-18T11:59") is None
    shape = sweep(week, "2025-07-18T12:00")
    assert (shape.kept_days, set(shape.shape_kw)) == (["2025-07-10", "2025-07-15", "2025-07-16"], {3300})
    assert sweep(week, "2025-07-18T16:00") == shape
    assert "2025-07-11  dropped  Highest energy of the week" in mails().get().body


def test_a_scheduler_that_was_down_on_friday_publishes_late(week):
    assert sweep(week, "2025-07-21T09:00").shape_kw


def test_days_with_an_event_or_maintenance_stay_in_but_are_flagged_to_both_sides(week):
    offer = week.post()
    week.foundry.accept(offer)
    publishing.flag_maintenance(week.foundry.operator, site=week.foundry.site, day=date(2025, 7, 10), note="Relining")
    shape = sweep(week, "2025-07-18T12:00")
    flags = {day["day"]: day["flags"] for day in shape.days if day["flags"] and day["kept"]}
    assert flags == {"2025-07-10": ["Maintenance: Relining"], "2025-07-15": [f"Load was reduced for offer {offer.pk}"]}
    assert {each.user.role for each in mails().get().deliveries.all()} == {"operator", "viewer", "analyst"}
    assert "Maintenance: Relining" in browser_of(week.foundry.viewer).get(shape.get_absolute_url()).text


def test_a_corrected_reading_gives_a_new_version_and_other_readings_do_not(week):
    first = sweep(week, "2025-07-18T12:00")
    week.foundry.report("2025-07-17T00:00", "2025-07-18T00:00", 1)
    assert sweep(week, "2025-07-18T13:00") == first
    week.foundry.report("2025-07-16T00:00", "2025-07-17T00:00", 3900)
    second = sweep(week, "2025-07-18T14:00")
    assert (second.version, set(second.shape_kw)) == (2, {3400})
    assert [mail.subject[:7] for mail in mails()] == ["Average", "Revised"]


def test_with_no_day_left_both_sides_are_asked_to_agree(world):
    assert sweep(world, "2025-07-18T12:00").shape_kw == []
    assert "agree on other days" in mails().get().body


def propose(user, site, **body):
    body = {"site": site.pk, "first_date": "2025-07-15", "reason": "A typical week"} | body
    return api_of(user).post("/api/v1/shape-proposals/", body)


@pytest.mark.parametrize("by_utility", [True, False])
def test_a_proposal_takes_effect_only_when_the_other_side_agrees(week, by_utility):
    site, sides = week.foundry.site, [week.analyst, week.foundry.operator]
    proposer, other = sides if by_utility else sides[::-1]
    url = f"/api/v1/shape-proposals/{propose(proposer, site, kind='days', days=['2025-07-11']).json()['id']}"
    assert api_of(proposer).post(f"{url}/agree/").status_code == 409
    assert api_of(other).post(f"{url}/withdraw/").status_code == 409
    assert agreements.in_force(site, date(2025, 7, 15)) is None
    assert api_of(other).post(f"{url}/agree/").json()["state"] == "agreed"
    assert agreements.in_force(site, date(2025, 7, 15)).days == [date(2025, 7, 11)]
    assert agreements.in_force(site, date(2025, 7, 14)) is None
    assert api_of(proposer).post(f"{url}/withdraw/").status_code == 409


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"kind": "days", "days": ["2025-07-09"]}, "2025-07-09 cannot be averaged"),
        ({"kind": "days", "days": []}, "Name from 1 to"),
        ({"kind": "negotiated", "shape_kw": [1, 2, 3]}, "24 hourly or 96 quarter-hourly values, not 3"),
        ({"kind": "negotiated", "shape_kw": ["x"] * 24}, "Value 1 (x)"),
    ],
)
def test_a_proposal_that_could_not_be_used_is_refused(week, body, message):
    assert message in propose(week.analyst, week.foundry.site, **body).json()["detail"]


def test_a_negotiated_shape_can_be_pasted_from_a_spreadsheet(world):
    site = world.foundry.site
    values = {"shape_kw": "3,000\r\n" * 12 + "3100.5\r\n" * 12, "first_date": "2025-07-15", "reason": "Batch process"}
    page = browser_of(world.foundry.operator).post(
        reverse("proposal-new", args=[site.pk, "negotiated"]), values, follow=True
    )
    assert site.shape_proposals.get().shape_kw == [3000] * 12 + [3100.5] * 12
    assert "It takes effect when Test Power agrees" in page.text
