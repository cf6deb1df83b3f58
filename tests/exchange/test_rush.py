"""What keeps a rush cheap must not change what happens."""

import asyncio
import threading
from contextlib import suppress
from decimal import Decimal

from asgiref.sync import async_to_sync, sync_to_async
from django.contrib.sessions.models import Session
from django.db import connection
from django.test.utils import CaptureQueriesContext

from accounts.models import Customer, Site
from common import background, writes
from common.errors import Refused
from common.turnstile import Turnstile
from exchange.models import Offer
from negawatt.urls import websocket_urlpatterns
from notifications import live, outbox, sockets
from tests.access.test_routes import socket_of, visitors
from tests.world import api_of


def test_the_look_up_by_id_agrees_with_the_scoped_query(world):
    users = [user for user in visitors(world).values() if user]
    world.post()
    for model in (Site, Offer):
        for user in users:
            found = [model.find(user, row.pk) for row in model.objects.all()]
            assert [row for row in found if row] == list(model.visible_to(user))
    assert Site.find(world.analyst, 2**70) is None


def test_both_sides_are_the_customers_people_and_whoever_holds_the_job(world):
    def names():
        return sorted(
            name for _, name, _ in outbox.both_sides(world.foundry.site, frozenset({"dispatcher", "administrator"}))
        )

    assert names() == ["dispatcher", "foundry-operator", "foundry-viewer"]
    world.utility.users.filter(role="dispatcher").update(is_active=False)
    assert names() == ["administrator", "foundry-operator", "foundry-viewer"]


def test_an_acceptance_takes_few_queries(world):
    api, offer = api_of(world.foundry.operator), world.post()
    with CaptureQueriesContext(connection) as queries:
        answer = api.post(f"/api/v1/offers/{offer.pk}/acceptances/", {"site": world.foundry.site.pk, "kw": "500"})
    assert (Decimal(answer.json()["kw"]), len(queries) <= 15) == (500, True)


def test_writes_wait_for_the_next_insert_or_the_end_and_are_dropped_by_an_error(world):
    def rename(name):
        writes.write("UPDATE accounts_site SET name = %s WHERE id = %s", [name, world.foundry.site.pk])

    def stored():
        return Site.objects.get().name

    with writes.together():
        rename("First")
        assert stored() == "Foundry Works"
        writes.insert(customer := Customer(utility=world.utility, name="Why? Mill", account_number="7"))
        assert (stored(), Customer.objects.get(pk=customer.pk).name) == ("First", "Why? Mill")
        rename("Second")
    assert stored() == "Second"
    with suppress(Refused), writes.together():
        rename("Never")
        raise Refused("No.")
    assert stored() == "Second"
    rename("At once")
    assert stored() == "At once"


def test_a_rush_wakes_a_sweep_at_once_and_once_more_after_it(db, monkeypatch, django_capture_on_commit_callbacks):
    sent = []
    monkeypatch.setattr(background, "LULL_SECONDS", 600)
    monkeypatch.setattr(background, "_booked", {})
    monkeypatch.setattr(background, "_send", lambda task, countdown: sent.append(countdown))
    with django_capture_on_commit_callbacks(execute=True):
        for _ in range(20):
            background.wake("a sweep of this test")
    assert sent == [None, 600]


def test_a_turnstile_opens_when_those_inside_are_stuck():
    turnstile, passed = Turnstile(1, patience_seconds=0.01), threading.Event()

    def follow():
        with turnstile.passing():
            passed.set()

    with turnstile.passing():
        threading.Thread(target=follow).start()
        assert passed.wait(30)


def test_a_rush_of_news_ends_with_the_latest_and_keeps_the_first_ones_terms(committed_world, monkeypatch):
    world, make = committed_world, socket_of(websocket_urlpatterns[0], committed_world.foundry.operator)
    monkeypatch.setattr(sockets, "REST_FACTOR", 10**9)

    def announce():
        live.announce(world.utility, {"topic": "offer", "id": 1, "headline": "Terms"})
        for left in range(50, -1, -1):
            live.announce(world.utility, {"topic": "offer", "id": 1, "remaining_kw": left})

    async def listen():
        socket, heard = make(), [{}]
        await socket.connect(10)
        await sync_to_async(announce)()
        while heard[-1].get("remaining_kw") != 0:
            heard.append(await socket.receive_json_from(30))
        await socket.disconnect()
        return heard[1:]

    heard = async_to_sync(listen)()
    assert (heard[0]["headline"], len(heard) < 40) == ("Terms", True)


def test_signing_out_closes_a_websocket_although_no_word_is_sent(committed_world, monkeypatch):
    make = socket_of(websocket_urlpatterns[0], committed_world.dispatcher)
    monkeypatch.setattr(sockets, "REVIEW_SECONDS", 0.05)

    async def listen():
        socket = make()
        await socket.connect(10)
        await asyncio.sleep(0.3)
        was_open = await socket.receive_nothing()
        await Session.objects.all().adelete()
        heard = await socket.receive_output(30)
        await socket.disconnect()
        return was_open, heard["type"]

    assert async_to_sync(listen)() == (True, "websocket.close")
