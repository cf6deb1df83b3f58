"""What release 0.1.0 issued keeps its amount until an analyst decides, and a correction names its real cause."""

import pytest

from accounts import changes
from common.times import Period
from exchange import other_programs
from settlements.events.models import Decision, Settlement
from settlements.events.operations import decisions
from settlements.events.queries import reductions
from tariffs.cases import casefiles, statements
from tariffs.rules import rule_named
from tests.events.changing import amend, join_rate_831, july, settled, total, usual
from tests.events.programs import call, rate_831_plant, run_sweeps
from tests.world import at


@pytest.fixture
def overpaid(world, monkeypatch):
    """Paid $550 by the first release for a drop that a curtailment required."""
    join_rate_831(world, world.foundry.site)
    usual(world.foundry, 15_000)
    acceptance = world.foundry.accept(world.post())
    call(world, "miso-curtailment")
    world.foundry.report("14:00", "15:00", 10_000)
    with monkeypatch.context() as first_release:
        first_release.setattr(other_programs, "required_of", lambda *_: other_programs.Required())
        run_sweeps("18:00")
    Settlement.objects.update(rules_revision=1)
    return acceptance


def test_only_a_statement_whose_amount_would_change_is_put_to_the_analyst(world, overpaid):
    assert list(reductions.paid_twice()) == []
    assert [total(overpaid), total(overpaid)] == [-550, -550]
    decision = Decision.objects.get()
    assert (decision.total, "a mandatory event required" in decision.detail) == (0, True)
    assert Settlement.objects.get(acceptance=None).statements.count() == 1
    decisions.accept(world.analyst, decision, reason="Paid twice")
    statement = settled(overpaid).current
    assert (statement.total, statement.change) == (0, 550)
    assert statement.cause.endswith("is no longer paid for, and bears no penalty. Paid twice")


def test_a_declined_correction_is_proposed_again_only_for_another_amount(world, overpaid):
    settled(overpaid)
    decisions.decline(world.analyst, Decision.objects.get(), reason="The year is closed")
    world.foundry.report("14:00", "15:00", 10_100)
    assert (total(overpaid), decisions.waiting(world.analyst).count()) == (-550, 0)
    world.foundry.report("14:00", "15:00", 9900)
    assert (total(overpaid), decisions.waiting(world.analyst).get().total) == (-550, -50)


def test_a_first_release_case_with_nothing_to_judge_still_says_complied(world):
    rate_831_plant(world, "steel")
    text = settled(call(world, "miso-curtailment", "14:15", "14:45")).current.case
    for revision, complied in ((1, True), (2, None)):
        case = casefiles.parse_case(text.replace("revision = 2", f"revision = {revision}"))
        assert statements.calculate(case).facts["complied"] is complied


def test_a_correction_names_only_the_changes_that_could_have_moved_it(world):
    plant = world.foundry
    usual(plant)
    acceptance = plant.accept(world.post())
    plant.report("14:00", "15:00", 2000)
    settled(acceptance)
    amend(world, plant.enrolment, reducible_kw=6000)
    changes.note_change(plant.site.pk, "Of a Saturday.", Period(at("2025-07-12T00:00"), at("2025-07-13T00:00")))
    plant.report("14:45", "15:00", 2100)
    [cause] = settled(acceptance).current.cause.splitlines()
    assert plant.meter.number in cause
    changes.note_change(plant.site.pk, "Of a Saturday.", Period(at("2025-07-12T00:00"), at("2025-07-13T00:00")))
    changes.note_change(plant.site.pk, f"The {rule_named('standard').title} contract was amended.")
    amend(world, plant.enrolment, last_date=july(14))
    [cause] = settled(acceptance).current.cause.splitlines()
    assert "contract" in cause
