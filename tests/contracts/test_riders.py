from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts.models import AuditEntry
from common.errors import Conflict
from tariffs.contracts import cycles
from tariffs.models import BillRider
from tariffs.riders import operations as riders
from tests.world import api_of, at, browser_of

FORM = {"label": "Fuel", "kind": "per_kwh", "value": "0.01", "first_date": "2025-01-01", "source": "An order"}


def add(world, label, **values):
    return riders.add(world.analyst, **FORM | {"label": label, "first_date": date(2025, 1, 1)} | values)


def on_bill(world, plant, month=6):
    period, _ = cycles.period_of(plant.enrolment, date(2025, month, 1))
    return riders.for_bill(riders.of_utility(world.utility), plant.enrolment, period)


def test_a_bill_carries_its_own_riders_with_taxes_last_and_no_further_query(world, mill, django_assert_num_queries):
    add(world, "Tax", kind="percent", value=5)
    add(world, "Ours", programs=["made-up"], sites=[mill.site], quantity="tier9_kwh")
    add(world, "Theirs", sites=[world.foundry.site])
    add(world, "Past", last_date=date(2025, 5, 31))
    add(world, "Coming", first_date=date(2025, 7, 1))
    everything, (period, _) = riders.of_utility(world.utility), cycles.period_of(mill.enrolment, date(2025, 6, 1))
    with django_assert_num_queries(0):
        assert [each.label for each in riders.for_bill(everything, mill.enrolment, period)] == ["Ours", "Tax"]


def test_a_new_value_keeps_its_place_and_leaves_earlier_bills_alone(world, mill):
    fuel, _ = add(world, "Fuel", sites=[mill.site]), add(world, "Other")
    may = on_bill(world, mill, 5)
    values = {"value": "0.02", "first_date": "2025-06-11", "source": "A later order"}
    page = browser_of(world.analyst).post(reverse("rider-supersede", args=[fuel.pk]), values, follow=True)
    assert b"in place of $0.01 per kWh" in page.content
    assert [(each.label, each.value, each.last_date) for each in on_bill(world, mill)] == [
        ("Fuel", Decimal("0.01"), date(2025, 6, 10)),
        ("Fuel", Decimal("0.02"), None),
        ("Other", Decimal("0.01"), None),
    ]
    assert on_bill(world, mill, 5) == may
    assert mill.site.changes.latest("revision").start == at("2025-06-11T00:00")
    assert BillRider.objects.latest("pk").sites.get() == mill.site


def test_the_api_adds_corrects_and_ends_a_rider(world, mill):
    api = api_of(world.analyst)
    path = f"/api/v1/riders/{api.post('/api/v1/riders/', FORM).json()['id']}/"
    api.post(f"{path}supersede/", {"value": "0.1", "first_date": "2025-01-01", "source": "A typing slip"})
    assert api.post(f"{path}end/", {"last_date": "2024-12-31", "reason": "Repealed"}).status_code == 400
    api.post(f"{path}end/", {"last_date": "2025-05-31", "reason": "Repealed"})
    assert (on_bill(world, mill), on_bill(world, mill, 5)[0].value) == ([], Decimal("0.1"))
    assert mill.site.changes.latest("revision").start == at("2025-06-01T00:00")
    assert AuditEntry.objects.filter(action__startswith="rider.").count() == 3
    assert b"$0.10 per kWh" in browser_of(world.dispatcher).get(reverse("riders")).content


def test_no_bill_bears_one_rider_twice(world, mill):
    first = add(world, "Fuel", last_date=date(2025, 5, 31))
    add(world, "Fuel", first_date=date(2025, 6, 1))
    with pytest.raises(Conflict):
        add(world, "fuel", sites=[mill.site])
    with pytest.raises(Conflict):
        riders.end(world.analyst, first, last_date=date(2025, 6, 1), reason="Extended")


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"last_date": "2024-01-01"}, "last_date"),
        ({"kind": "percent", "value": "550"}, "value"),
        ({"lines": "energy"}, "lines"),
        ({"kind": "percent", "lines": "Energy Charge"}, "lines"),
        ({"quantity": "demand_kw"}, "quantity"),
        ({"kind": "amount", "quantity": "kwh"}, "quantity"),
        ({"kind": "amount", "production": "on"}, "production"),
        ({"quantity": "tier9_kwh", "programs": ["made-up", "standard"]}, "quantity"),
    ],
)
def test_a_rider_that_could_not_be_billed_is_refused_beside_its_field(world, values, field):
    page = browser_of(world.analyst).post(reverse("rider-new"), FORM | values)
    assert list(page.context["form"].errors) == [field]
    assert not BillRider.objects.exists()


def test_a_rider_keeps_its_code_and_only_the_page_leaves_out_other_percentages_by_default(world):
    api, dated = api_of(world.analyst), {"first_date": "2025-01-01", "source": "An order"}

    def post(path="", **body):
        return api.post(f"/api/v1/riders/{path}", dated | body, format="json").json()

    fuel = post(label="Fuel (FAC)", kind="amount", value="30")
    assert (
        fuel["code"] == post(f"{fuel['id']}/supersede/", value="9", first_date="2025-03-01")["code"] == "rider.fuel_fac"
    )
    assert post(label="Fuel FAC", kind="amount", value="1")["code"] == "rider.fuel_fac_2"
    assert post(label="2", kind="percent", value="1")["code"] == "rider.r_2"
    assert (
        "No rider has the code rider.fule"
        in post(label="Tax", kind="percent", value="5", lines=["rider.fule"])["detail"]
    )
    assert post(label="Tax", kind="percent", value="5")["skips_percentages"] is False
    assert browser_of(world.analyst).get(reverse("rider-new")).context["form"]["skips_percentages"].value() is True
