"""Promises 1 and 2, with many requests at once. Each twin takes a safeguard out, to show that its test can fail."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction

from accounts import changes, clock
from common.errors import Conflict
from exchange.models import Acceptance, Offer
from exchange.offers.operations import posting
from tests.world import api_of, at


def at_once(calls):
    barrier = threading.Barrier(len(calls))

    def run(call):
        barrier.wait()
        try:
            return call()
        except (IntegrityError, Conflict) as error:
            return error
        finally:
            connection.close()

    with ThreadPoolExecutor(len(calls)) as pool:
        return list(pool.map(run, calls))


def accepting(plant, offer, kw, key=""):
    client, body = api_of(plant.operator), {"site": plant.site.pk, "kw": str(kw), "allow_partial": True}
    client.raise_request_exception = False
    return lambda: client.post(f"/api/v1/offers/{offer.pk}/acceptances/", body, headers={"Idempotency-Key": key})


def stampede(world):
    """200 requests for 300 kW each, at an offer of 10,000 kW."""
    plants, offer = [world.plant(f"plant{n}") for n in range(20)], world.post(kw=10_000)
    return offer, at_once([accepting(plants[n % 20], offer, 300) for n in range(200)])


def sold_kw(offer):
    return sum(offer.acceptances.values_list("kw", flat=True))


@contextmanager
def without_constraints(*named):
    found = [(model, next(each for each in model._meta.constraints if each.name == name)) for model, name in named]
    with connection.schema_editor() as editor:
        for model, constraint in found:
            editor.remove_constraint(model, constraint)
    try:
        yield
    finally:
        Acceptance.objects.all().delete()
        Offer.objects.all().delete()
        with connection.schema_editor() as editor:
            for model, constraint in found:
                editor.add_constraint(model, constraint)


def read_slowly(offer):
    """In place of the offer's lock. The pause makes requests overlap, even while the pool has few connections."""
    found = Offer.objects.get(pk=offer.pk)
    time.sleep(0.1)
    return found, clock.now()


@pytest.fixture
def _no_offer_lock(monkeypatch):
    monkeypatch.setattr(posting, "lock_and_read_clock", read_slowly)


def test_200_simultaneous_acceptances_fill_an_offer_exactly_and_in_one_order(committed_world):
    offer, answers = stampede(committed_world)
    assert Counter(answer.status_code for answer in answers) == {201: 34, 409: 166}
    assert sum(Decimal(answer.json()["kw"]) for answer in answers if answer.status_code == 201) == 10_000
    queue = list(offer.acceptances.order_by("sequence"))
    assert [each.sequence for each in queue] == list(range(1, 35))
    assert [each.kw for each in queue] == [300] * 33 + [100]
    assert [each.accepted_at for each in queue] == sorted(each.accepted_at for each in queue)


@pytest.mark.usefixtures("_no_offer_lock")
def test_twin_without_the_lock_and_the_constraints_oversells(committed_world):
    with without_constraints((Offer, "offer_never_oversold"), (Acceptance, "one_place_in_the_queue")):
        offer, _ = stampede(committed_world)
        assert sold_kw(offer) > 10_000


def test_the_database_itself_refuses_to_oversell(world):
    with pytest.raises(IntegrityError, match="offer_never_oversold"):
        Offer.objects.filter(pk=world.post(kw=1000).pk).update(filled_kw=Decimal("1000.001"))


def test_simultaneous_repeats_of_one_request_book_once(committed_world):
    offer = committed_world.post()
    answers = at_once([accepting(committed_world.foundry, offer, 100, key="double click") for _ in range(10)])
    assert {(answer.status_code, answer.json()["id"]) for answer in answers} == {(201, offer.acceptances.get().pk)}


def committed_at_once_kw(world):
    offers = [world.post() for _ in range(12)]
    at_once([accepting(world.foundry, offer, 2000) for offer in offers])
    return sum(map(sold_kw, offers))


def test_a_site_cannot_pass_its_contract_by_accepting_several_offers_at_once(committed_world):
    assert committed_at_once_kw(committed_world) == 4000


@pytest.mark.usefixtures("_no_offer_lock")
def test_twin_without_the_site_lock_passes_the_contract(committed_world, monkeypatch):
    monkeypatch.setattr(changes, "hold_site", lambda pk: None)
    assert committed_at_once_kw(committed_world) > 5000


def test_a_request_that_waits_for_the_lock_past_the_close_is_refused(committed_world):
    world, offer, locked = committed_world, committed_world.post(), threading.Event()

    clock.move_to(at("13:00") - timedelta(seconds=2))

    def hold_until_closed():
        with transaction.atomic():
            posting.lock_offer(offer)
            locked.set()
            while clock.now() < at("13:00"):
                time.sleep(0.05)

    _, answer = at_once([hold_until_closed, lambda: locked.wait(10) and world.foundry.accept(offer)])
    assert "closed at 2025-07-15 13:00 CDT" in str(answer)
    assert not offer.acceptances.exists()
