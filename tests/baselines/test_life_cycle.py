from datetime import date

import pytest
from django.db import IntegrityError, transaction

from accounts import audit
from baselines.contracted import versions
from baselines.models import BaselineVersion
from common.errors import Conflict
from exchange import baseline_alerts
from negawatt.demo import baselines as demo
from notifications.models import Alert
from programs.alliant import operations as alliant
from programs.alliant import queries
from programs.alliant.models import AlliantLevel
from programs.nlmp import queries as nlmp_queries
from programs.otter_tail import queries as contracted
from tests.baselines.helpers import agree, agree_alliant_levels, flat_levels
from tests.world import at

DAY = date(2025, 7, 1)


def propose(world, kw=900):
    values = {"first_date": date(2025, 1, 1), "months": flat_levels(kw), "reason": "Signed"}
    return alliant.contract(world.analyst, site=world.foundry.site, **values)


def test_nothing_counts_until_the_customer_agrees(world):
    site, version = world.foundry.site, propose(world)
    assert [read(site, DAY) for read in (queries.alliant_levels, nlmp_queries.nlmp_levels, contracted.cbl)] == [
        None
    ] * 3
    agree(world.foundry, version)
    assert queries.alliant_levels(site, DAY).on_peak_kw == 900
    assert queries.alliant_levels(site, date(2024, 12, 31)) is None


def test_agreeing_is_audited_and_tells_the_bills_from_which_day(world):
    version = agree(world.foundry, propose(world))
    entries = audit.history(world.foundry.viewer, version)
    assert [(each.action, each.reason) for each in entries] == [
        ("baseline.proposed", "Signed"),
        ("baseline.agreed", ""),
    ]
    change = world.foundry.site.changes.latest("revision")
    assert (change.start, "Baseline Levels" in change.cause) == (at("2025-01-01T00:00"), True)


@pytest.mark.parametrize("state", ["declined", "withdrawn"])
def test_a_version_that_is_not_agreed_leaves_the_old_one_and_cannot_be_decided_again(world, state):
    agree_alliant_levels(world, world.foundry, 800)
    version = versions.decide(world.foundry.operator if state == "declined" else world.analyst, propose(world), state)
    assert queries.alliant_levels(world.foundry.site, DAY).on_peak_kw == 800
    with pytest.raises(Conflict, match=f"already been {state}"):
        agree(world.foundry, version)


def test_each_side_can_take_only_its_own_steps(world):
    version = propose(world)
    for actor, state in [(world.analyst, "agreed"), (world.foundry.operator, "withdrawn")]:
        with pytest.raises(Conflict):
            versions.decide(actor, version, state)


def test_one_version_awaits_the_customer_at_a_time(world):
    propose(world)
    with pytest.raises(Conflict, match="Version 1 still awaits"):
        propose(world)


def test_the_database_refuses_to_change_values_or_a_decision(world):
    def refuses(change):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()

    version = propose(world)
    refuses(lambda: AlliantLevel.objects.update(on_peak_kw=1))
    refuses(lambda: BaselineVersion.objects.update(first_date=DAY))
    agree(world.foundry, version)
    refuses(lambda: BaselineVersion.objects.update(state="declined"))


def test_both_sides_are_told_once_of_a_proposal_and_once_of_its_decision(world):
    version = propose(world)
    baseline_alerts.announce_due()
    versions.decide(world.foundry.operator, version, "declined", "Too low")
    baseline_alerts.announce_due()
    baseline_alerts.announce_due()
    proposed, declined = Alert.objects.filter(kind__startswith="baseline.").order_by("pk")
    assert {each.user.role for each in proposed.deliveries.all()} == {"analyst", "operator", "viewer"}
    assert ("Reason: Too low" in declined.body, declined.path) == (True, version.get_absolute_url())


@pytest.mark.parametrize("minutes", [15, 60])
def test_the_demo_gets_an_agreed_cbl_and_proposed_nlmp_levels(world, minutes):
    plant = world.foundry
    plant.report("2024-06-10T00:00", "2025-07-15T00:00", 1000, minutes)
    demo.add_examples(world.analyst, plant.operator, plant.site)
    demo.add_alliant_levels(world.analyst, plant.operator, plant.site, 700, date(2025, 6, 3))
    found = set(plant.site.baseline_versions.values_list("kind", "state"))
    assert found == {("cbl", "agreed"), ("nlmp", "proposed"), ("alliant", "agreed")}
