"""Deleting old messages and change notes, and exporting what is too large for memory."""

from datetime import timedelta

import pytest
from asgiref.sync import async_to_sync
from django.db import IntegrityError, connection, transaction
from django.urls import reverse

from accounts import clock
from accounts.models import SiteChange
from common import tables
from negawatt.operations import verifying
from negawatt.retention import operations as retention
from notifications import outbox
from notifications.models import Attempt, Delivery
from settlements.events.operations import settling
from settlements.receivables.operations import disputes
from tests.world import World, api_of, browser_of


def kinds_after(world, days):
    clock.move_to(clock.now() + timedelta(days))
    retention.delete_expired()
    return set(Delivery.objects.filter(alert__utility=world.utility).values_list("alert__kind", flat=True))


@pytest.fixture
def acceptance(world):
    world.foundry.report("2025-07-03T00:00", "2025-07-16T00:00", 4000)
    acceptance = world.foundry.accept(world.post())
    world.settle(acceptance)
    outbox.alert(world.utility, [world.foundry.operator], "bill.issued", "A bill", "", "/")
    Attempt.objects.bulk_create(
        Attempt(delivery=each, at=clock.now(), succeeded=True) for each in Delivery.objects.all()
    )
    return acceptance


def test_nothing_goes_until_it_is_set_and_proof_of_notice_has_its_own_term(world, acceptance):
    other = World("else-")
    other.post()
    every = kinds_after(world, 0)
    assert kinds_after(world, 400) == every >= {"offer.posted", "offer.accepted", "bill.issued"}
    days = {"notice_days": 730, "other_days": 90}
    assert browser_of(world.administrator).post(reverse("retention"), days).status_code == 302
    assert api_of(world.administrator).get("/api/v1/retention/").json()["results"] == [days]
    assert kinds_after(world, 0) == {"offer.posted", "offer.accepted"}
    assert (kinds_after(world, 400), kinds_after(other, 0)) == (set(), {"offer.posted"})
    assert (Attempt.objects.count(), verifying.verify().is_sound) == (0, True)


def test_a_customers_messages_stay_while_it_has_a_dispute_and_the_triggers_still_guard(world, acceptance):
    disputes.open_dispute(world.foundry.operator, settlement=acceptance.settlement, text="We were not told")
    retention.set_retention(world.administrator, notice_days=90, other_days=90)
    kinds_after(world, 400)
    assert {each.user.customer for each in Delivery.objects.all()} == {world.foundry.customer}
    for model in (Attempt, SiteChange):
        with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
            model.objects.all().delete()


def test_a_change_note_goes_only_once_the_sweeps_are_past_it(world, acceptance):
    site = world.foundry.site
    settling.settle_due()
    world.foundry.report("14:00", "15:00", 3000)
    world.foundry.report("2025-07-16T00:00", "2025-07-16T01:00", 3000)
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL negawatt.retention = 'on'")
        SiteChange.objects.update(noted_at=clock.real_now() - timedelta(100))
    retention.set_retention(world.administrator, notice_days=None, other_days=90)
    retention.delete_expired()
    assert site.changes.count() == 2
    settling.settle_due()
    retention.delete_expired()
    acceptance.settlement.refresh_from_db()
    assert (site.changes.count(), acceptance.settlement.current.version) == (1, 2)


def test_a_large_export_is_streamed_and_is_the_same_file(world, acceptance, monkeypatch):
    browser = browser_of(world.dispatcher)
    small = browser.get(reverse("messages"), {"export": 1})
    monkeypatch.setattr(tables, "LARGE_BYTES", 100)
    large = browser.get(reverse("messages"), {"export": 1})

    async def read():
        return b"".join([chunk async for chunk in large])

    assert (small.streaming, large.is_async, async_to_sync(read)()) == (False, True, small.content)
    assert (int(large["Content-Length"]), large["Content-Disposition"]) == (
        len(small.content),
        small["Content-Disposition"],
    )
