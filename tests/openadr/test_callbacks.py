import pytest

from accounts import clock
from exchange.calls.operations import lifecycle
from exchange.openadr import callbacks, challenges, credentials
from exchange.openadr.models import OpenAdrCallback
from tests.certificates import self_signed
from tests.events import programs
from tests.openadr.helpers import Receiver, Ven, subscription
from tests.stack.harness import wait_for
from tests.world import api_of, at, browser_of


@pytest.fixture
def world(committed_world, settings):
    settings.OPEN_NETWORKS, settings.RETRY_WAITS_SECONDS = ["127.0.0.1/32"], [0, 0]
    committed_world.smelter = programs.rate_831_plant(committed_world, "smelter")
    return committed_world


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


def sweep(times=1):
    for _ in range(times):
        for thread in callbacks.sweep():
            thread.join()


def curtail(world):
    return programs.call(world, "miso-curtailment", "14:00", "18:00")


def test_a_subscriber_hears_once_of_a_call_its_change_and_its_cancellation(world, receiver):
    ven = Ven(world.smelter)
    ven.subscribe(receiver.url)
    ven.subscribe(receiver.url, targets=["elsewhere"])
    Ven(world.foundry).subscribe(receiver.url)
    called = curtail(world)
    sweep(2)
    lifecycle.extend(world.dispatcher, called, end=at("19:00"), reason="Heat")
    polled = ven.get("events")
    lifecycle.cancel(world.dispatcher, called, reason="Cooler")
    sweep(3)
    assert receiver.operations == ["CREATE", "UPDATE", "DELETE"]
    assert [receiver.heard[1]["object"]] == polled
    assert set(receiver.tokens) == {"Bearer let me in"}


def test_an_event_that_grows_old_is_not_announced_as_cancelled(world, receiver):
    ven = Ven(world.smelter)
    curtail(world)
    ven.subscribe(receiver.url)
    clock.move_to(at("2025-07-30T00:00"))
    sweep()
    assert (ven.get("events"), receiver.heard) == ([], [])


@pytest.mark.parametrize("status", [500, None])
def test_a_callback_is_tried_again_after_a_refusal_or_a_hang_up(world, receiver, status):
    Ven(world.smelter).subscribe(receiver.url)
    curtail(world)
    receiver.status = status
    sweep(2)
    receiver.status = 200
    sweep(2)
    assert receiver.operations == ["CREATE"]


def test_a_callback_that_never_gets_through_is_shown_as_failed(world, receiver):
    Ven(world.smelter).subscribe(receiver.url)
    curtail(world)
    receiver.status = 503
    sweep(4)
    page = browser_of(world.smelter.operator).get(world.smelter.site.get_absolute_url()).text
    assert "(HTTP 503). It will not be tried again." in " ".join(page.split())


def test_a_retry_that_a_cancellation_has_overtaken_is_dropped(world, receiver, settings):
    settings.RETRY_WAITS_SECONDS = [3600]
    Ven(world.smelter).subscribe(receiver.url)
    called, receiver.status = curtail(world), 500
    sweep()
    receiver.status = 200
    lifecycle.cancel(world.dispatcher, called, reason="Cooler")
    sweep(2)
    assert receiver.operations == ["DELETE"]


def test_a_callback_whose_sender_died_is_sent_when_its_claim_runs_out(world, receiver):
    ven = Ven(world.smelter)
    ven.subscribe(receiver.url)
    curtail(world)
    ven.get("events")
    assert len(callbacks._claim()) == 1
    assert callbacks.sweep() == []
    OpenAdrCallback.objects.update(claimed_until=clock.real_now())
    sweep()
    assert receiver.operations == ["CREATE"]


def test_a_receiver_that_stalls_holds_up_no_other(world, receiver):
    with Receiver() as stalling:
        stalling.ready.clear()
        ven = Ven(world.smelter)
        ven.post("subscriptions", subscription(stalling.url, objects=["VEN", "EVENT"]))
        for number in range(20):
            ven.register(f"ven {number}")
        ven.subscribe(receiver.url)
        curtail(world)
        threads = callbacks.sweep()
        wait_for(lambda: receiver.heard, "the callback")
        assert (len(threads), stalling.heard) == (callbacks.MOST_PER_ADDRESS + 1, [])
    for thread in threads:
        thread.join()


def test_revoking_ends_callbacks_that_are_waiting(world, receiver):
    ven = Ven(world.smelter)
    ven.subscribe(receiver.url)
    curtail(world)
    ven.get("events")
    credentials.revoke(world.smelter.operator, ven.client)
    sweep()
    assert receiver.heard == []


def test_a_private_address_is_refused_when_it_is_given_and_when_it_is_called(world, receiver, settings):
    ven = Ven(world.smelter)
    ven.subscribe(receiver.url)
    settings.OPEN_NETWORKS = []
    assert "private network" in ven.subscribe(receiver.url, 400)["detail"]
    curtail(world)
    sweep()
    assert (receiver.heard, OpenAdrCallback.objects.get().state) == ([], "failed")


def test_only_callbacks_that_ended_long_ago_are_forgotten(world, receiver):
    Ven(world.smelter).subscribe(receiver.url)
    curtail(world)
    sweep()
    sent = OpenAdrCallback.objects.values().get()
    long_ago = {"due_at": sent["due_at"] - callbacks.KEPT}
    _, waiting = (
        OpenAdrCallback.objects.create(**sent | long_ago | {"id": None, "state": state})
        for state in ("sent", "waiting")
    )
    callbacks.forget_old()
    assert set(OpenAdrCallback.objects.values_list("pk", flat=True)) == {sent["id"], waiting.pk}


@pytest.fixture
def secure_receiver(tmp_path, monkeypatch):
    context, certificate = self_signed(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", certificate)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Receiver(context) as server:
        yield server


def faults(world):
    for thread in challenges.sweep():
        thread.join()
    rows = api_of(world.administrator).get("/api/v1/openadr-subscriptions/").json()["results"]
    return [" ".join(row["faults"]) for row in rows]


def test_what_a_subscription_lacks_is_shown_and_it_is_still_served_until_that_is_set(
    world, receiver, secure_receiver, settings
):
    ven, receiver.echoes = Ven(world.smelter), False
    ven.subscribe(f"{secure_receiver.url}?plant=7")
    ven.subscribe(receiver.url)
    good, lacking = faults(world)
    assert (good, "does not use HTTPS" in lacking, "failed the echo challenge" in lacking) == ("", True, True)
    assert faults(world) == [good, lacking]
    assert [path.partition("&echo=")[0] for path in secure_receiver.challenges] == ["/hook?plant=7"]
    assert "1 OpenADR subscription lacks" in browser_of(world.administrator).get("/").text
    called = curtail(world)
    sweep()
    settings.OPENADR_STRICT_CALLBACKS = True
    lifecycle.cancel(world.dispatcher, called, reason="Cooler")
    sweep(2)
    assert (receiver.operations, secure_receiver.operations) == (["CREATE"], ["CREATE", "DELETE"])


def test_when_it_is_set_a_subscription_needs_https_and_the_echo(world, receiver, secure_receiver, settings):
    ven, settings.OPENADR_STRICT_CALLBACKS = Ven(world.smelter), True
    assert "does not use HTTPS" in ven.subscribe(receiver.url, 400)["detail"]
    secure_receiver.echoes = False
    assert "failed the echo challenge" in ven.subscribe(secure_receiver.url, 400)["detail"]
    secure_receiver.echoes = True
    assert ven.subscribe(secure_receiver.url)["objectOperations"][0]["bearerToken"] == "let me in"
    assert faults(world) == [""]
