"""The sweep passes over what it has dealt with, and nothing else."""

from concurrent.futures import ThreadPoolExecutor

from django.db import connection, transaction

from accounts import changes, clock
from accounts.models import SiteSweep
from exchange.models import Offer
from settlements.events.models import Settlement
from settlements.events.operations import settling
from tests.world import at


def fail(*_):
    raise RuntimeError("A fault")


def settled(world):
    world.foundry.report("2025-06-28T00:00", "14:00", 4000)
    world.foundry.report("14:00", "15:00", 3000)
    return world.settle(world.foundry.accept(world.post(penalty=False)))


def test_a_site_is_passed_over_until_its_next_change(world):
    settled(world)
    Settlement.objects.update(checked_revision=0)
    settling.settle_due()
    assert Settlement.objects.get().checked_revision == 0
    changes.note_change(world.foundry.site.pk, "Anything")
    settling.settle_due()
    assert Settlement.objects.get().checked_revision == SiteSweep.objects.get(model="settlement").revision > 0


def test_a_correction_that_fails_is_tried_again(world, monkeypatch):
    settled(world)
    world.foundry.report("14:00", "15:00", 3200)
    with monkeypatch.context() as patch:
        patch.setattr(settling, "review", fail)
        settling.settle_due()
    settling.settle_due()
    assert Settlement.objects.get().current.total == -400


def test_a_change_made_during_a_sweep_is_seen_by_the_next(world):
    settled(world)
    world.foundry.report("2025-05-01T00:00", "2025-05-02T00:00", 4000)
    with changes.sweeping(Settlement.objects.all(), "rests_from", "rests_until") as stale:
        assert not stale
        world.foundry.report("14:00", "15:00", 3200)
    settling.settle_due()
    assert Settlement.objects.get().current.total == -400


def test_an_offer_is_swept_until_every_acceptance_has_its_settlement(world, monkeypatch):
    first = world.foundry.accept(offer := world.post())
    with monkeypatch.context() as patch:
        patch.setattr(settling, "_open_acceptance", fail)
        assert world.settle(first) is None
    assert world.settle(first)
    clock.move_to(at("11:00"))  # As the demo can.
    assert world.settle(world.plant("mill").accept(offer))
    assert Offer.objects.get().swept_count == 2


def test_a_site_that_another_worker_holds_is_left_for_later(committed_world):
    world, offer = committed_world, committed_world.post()
    held, free = (plant.accept(offer) for plant in (world.foundry, world.plant("mill")))
    clock.move_to(at("18:00"))
    with ThreadPoolExecutor() as other, transaction.atomic():
        changes.lock_site(held.site_id)
        other.submit(lambda: (settling.settle_due(), connection.close())).result()
    assert Settlement.objects.get().acceptance == free
    assert world.settle(held)
