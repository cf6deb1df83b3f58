"""A gateway that is limited, slow or down, and signing in to one by OAuth."""

import json
import threading
from datetime import timedelta
from urllib.parse import parse_qsl

import pytest
from django.db.models import F
from django.urls import reverse

from accounts import clock
from accounts.models import Site
from benchmarks.installation import free_port
from exchange.calls.operations import lifecycle
from notifications import outbox, proof
from notifications.models import Alert, Channel, Delivery, GatewayHealth
from notifications.operations import contacts, escalating, gateways, queueing, sending
from tests.events.programs import answer, call, rate_831_plant, rider_plant
from tests.notifications.lists import gateway, listed, pager
from tests.stack.harness import wait_for
from tests.world import World, api_of, at, browser_of


def tell(world, kind, count=1, subject=None):
    to = [(world.dispatcher.pk, "Someone", f"{kind}{number}@test.example") for number in range(count)]
    return outbox.alert(world.utility, to, kind, subject or kind, "", "/")


def mail_server(world, settings, **values):
    return gateway(world, "email", settings.SMTP_URL, sender="dr@utility.example", **values)


def later(seconds):
    """As if the real clock had run on."""
    gone = timedelta(seconds=seconds)
    Delivery.objects.update(due_at=F("due_at") - gone)
    for health in GatewayHealth.objects.all():
        health.retry_at = health.retry_at and health.retry_at - gone
        health.recent_sends = [at - gone for at in health.recent_sends]
        health.save()
    sending.deliver_due()


def test_a_mandatory_call_goes_first_then_a_voluntary_one_and_bulk_mail_last(world, smtp):
    rider_plant(world)
    rate_831_plant(world, "smelter")
    tell(world, "offer.posted", 50)
    call(world, "dfp-call")
    call(world, "miso-curtailment")
    sending.deliver_due()
    assert [address.partition("-")[0] for address in smtp.recipients[:4]] == ["smelter"] * 2 + ["brewery"] * 2
    assert len(smtp.mails) == 54


def test_a_limit_holds_and_keeps_a_fifth_of_each_minute_for_calls(world, smtp, settings):
    mail_server(world, settings, most_per_minute=10)
    tell(world, "offer.posted", 20)
    sending.deliver_due()
    assert len(smtp.mails) == 8
    tell(world, "site.over_target", 3)
    later(55)
    assert [each["Subject"] for each in smtp.mails[8:]] == ["site.over_target"] * 2
    later(10)
    assert [each["Subject"] for each in smtp.mails[10:]] == ["site.over_target"] + ["offer.posted"] * 5


def test_pages_by_mail_count_against_the_installations_limit(world, smtp, settings):
    settings.SMTP_PER_MINUTE = 2
    listed(world.foundry, "Desk", (gateway(world, "pager_email", "pager.example"), "555"))
    tell(world, "call.called", 2)
    outbox.alert(world.utility, [], "call.called", "Go down", "", "/", sites=[world.foundry.site.pk])
    assert sending.deliver_due() == 2


@pytest.mark.parametrize("stage", ["sender", "content"])
@pytest.mark.parametrize(
    "refusal", ["550 5.7.30 Basic authentication is not supported", "550 5.4.5 Daily limit exceeded"]
)
def test_a_fault_of_the_account_keeps_the_mail_blames_no_site_and_moves_calls_on(world, smtp, snpp, refusal, stage):
    way = pager(world, snpp)
    for name in ("smelter", "mill"):
        listed(rate_831_plant(world, name), "Desk", ("email", f"desk@{name}.example"), (way, name))
    smtp.refusal, smtp.answers = (refusal, []) if stage == "sender" else ("", [refusal] * 99)
    event = call(world, "miso-curtailment")
    sending.deliver_due()
    escalating.escalate_due()
    sending.deliver_due()
    assert len(snpp.pages) == 2
    assert not contacts.unreachable(Site.objects.filter(calls__event=event)).exists()
    for _ in range(12):
        tried = Delivery.objects.filter(attempts__succeeded=False).count()
        later(31)
        assert Delivery.objects.filter(attempts__succeeded=False).count() == tried + 1
    assert set(Delivery.objects.filter(transport="email").values_list("state", flat=True)) == {"waiting"}
    for user in (world.administrator, world.dispatcher):
        assert refusal in browser_of(user).get("/").text
        assert user.deliveries.filter(alert__kind="gateway.failed").count() == 1
    assert refusal not in browser_of(world.foundry.operator).get("/").text

    smtp.refusal, smtp.answers = "", []
    later(31)
    assert set(Delivery.objects.values_list("state", flat=True)) == {"sent"}
    assert refusal not in browser_of(world.dispatcher).get("/").text


@pytest.mark.parametrize(("transport", "url"), [("snpp", "snpp://127.0.0.1:{}"), ("wctp", "http://127.0.0.1:{}/")])
def test_a_gateway_that_stays_down_fails_its_messages_after_three_days(world, transport, url):
    way = gateway(world, transport, url.format(free_port()), sender="us")
    listed(world.foundry, "Desk", (way, "555"), (way, "556"))
    alert = outbox.alert(world.utility, [], "call.called", "Go down", "", "/", sites=[world.foundry.site.pk])
    sending.deliver_due()
    later(2 * 86_400)
    assert [each.state for each in alert.deliveries.all()] == ["waiting"] * 2
    assert api_of(world.dispatcher).get(f"/api/v1/gateways/{way}/").json()["failing_since"]
    later(4 * 86_400)
    assert [each.state for each in alert.deliveries.all()] == ["failed"] * 2
    assert not Channel.objects.exclude(fault="").exists()


def test_a_service_that_fails_three_addresses_in_a_row_is_blamed(world, http):
    way = gateway(world, "apprise", f"json://127.0.0.1:{http.port}/to/{{address}}")
    listed(world.foundry, "Desk", *((way, f"chat{number}") for number in range(6)))
    http.answers = [(401, "")] * 99
    outbox.alert(world.utility, [], "call.called", "Go down", "", "/", sites=[world.foundry.site.pk])
    sending.deliver_due()
    assert (len(http.received), bool(GatewayHealth.objects.get(gateway=way).fault)) == (3, True)


def test_failed_messages_are_sent_again_together_but_not_overtaken_ones_or_anothers(world, smtp):
    other = World("else-")
    smtp.answers = ["550 No"] * 5
    tell(world, "bill.issued", 3)
    tell(other, "bill.issued")
    Alert.objects.filter(pk=tell(world, "call.called").pk).update(thread="call:0")
    sending.deliver_due()
    outbox.overtake("call:0")
    browser = browser_of(world.dispatcher)
    assert "Send the failed ones again" in browser.get(reverse("messages")).text
    assert "Queued again: 3 messages" in browser.post(reverse("message-send-failed"), follow=True).text
    assert api_of(world.dispatcher).post("/api/v1/messages/send-failed-again/", {}).json() == {"count": 0}
    assert sending.deliver_due() == 3


def test_a_slow_answer_to_the_content_sends_once_and_holds_up_no_call(committed_world, smtp, settings):
    world, answer = committed_world, threading.Event()
    settings.CLAIM_SECONDS, smtp.answers = 3, [answer]
    tell(world, "offer.posted", 3)
    threads = sending.start_lanes()
    try:
        wait_for(lambda: smtp.mails, "the first mail")
        claimed_until = Delivery.objects.get(address=smtp.recipients[0]).due_at
        tell(world, "call.called")
        wait_for(lambda: threads.extend(sending.start_lanes()) or len(smtp.mails) == 2, "the call")
        assert smtp.mails[1]["Subject"] == "call.called"
        wait_for(lambda: clock.real_now() > claimed_until, "the first claim to run out")
        assert sending.deliver_due() == 2
    finally:
        answer.set()
        for thread in threads:
            thread.join()
    assert sorted(smtp.recipients) == sorted(Delivery.objects.filter(state="sent").values_list("address", flat=True))
    assert len(smtp.recipients) == 4


def test_xoauth2_keeps_its_token_and_fetches_another_when_that_is_refused(world, smtp, http, settings):
    oauth = {"token_url": f"http://127.0.0.1:{http.port}/token", "client_id": "app", "secret": "hush"}
    mail_server(world, settings, **oauth)
    http.answers = [(200, json.dumps({"access_token": name, "expires_in": 3600})) for name in ("first", "second")]
    smtp.token = "first"
    for _ in range(2):
        tell(world, "test")
        sending.deliver_due()
    assert smtp.proofs == ["user=dr@utility.example\x01auth=Bearer first\x01\x01"] * 2
    assert [dict(parse_qsl(each.body.decode())) for each in http.received] == [
        {
            "grant_type": "client_credentials",
            "scope": "https://outlook.office365.com/.default",
            "client_id": "app",
            "client_secret": "hush",
        }
    ]
    smtp.token = "second"
    delivery = tell(world, "test").deliveries
    sending.deliver_due()
    later(6)
    assert (delivery.get().state, len(http.received)) == ("sent", 2)


def test_an_expired_client_secret_is_shown_and_correcting_it_tries_at_once(world, smtp, http, settings):
    way = mail_server(world, settings, token_url=f"http://127.0.0.1:{http.port}/", client_id="app", secret="old")
    refusal = {"error": "invalid_client", "error_description": "The secret has expired."}
    http.answers = [(401, json.dumps(refusal)), (200, json.dumps({"access_token": "good", "expires_in": 3600}))]
    delivery = tell(world, "test").deliveries
    sending.deliver_due()
    assert "The secret has expired." in browser_of(world.administrator).get("/").text
    gateways.save_gateway(world.administrator, world.utility.gateways.get(pk=way), secret="new")
    sending.deliver_due()
    assert b"client_secret=new" in http.received[1].body
    later(6)
    assert delivery.get().state == "sent"


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({"token_url": "http://login.example/token", "client_id": "app", "secret": "hush"}, "token_url"),
        ({"token_url": "https://login.example/token", "secret": "hush"}, "client_id"),
        ({"token_url": "https://login.example/token", "client_id": "app"}, "secret"),
        ({"is_voice": True}, "is_voice"),
        ({"most_per_minute": 1}, "most_per_minute"),
    ],
)
def test_options_that_cannot_work_are_refused(world, values, field):
    body = {"name": "Mail", "transport": "email", "url": "smtp+tls://mail.example", "sender": "dr@utility.example"}
    answer = api_of(world.administrator).post("/api/v1/gateways/", body | values)
    assert (answer.status_code, field in answer.json()) == (400, True)


def test_a_correction_applies_from_the_next_batch(world, smtp, snpp, monkeypatch):
    monkeypatch.setattr(queueing, "BATCH", 1)
    way = pager(world, snpp, sender="old")
    listed(world.foundry, "Desk", (way, "1"), (way, "2"))
    outbox.alert(world.utility, [], "call.called", "Go down", "", "/", sites=[world.foundry.site.pk])
    record = queueing.record

    def record_and_correct(*arguments):
        record(*arguments)
        world.utility.gateways.update(sender="new")

    monkeypatch.setattr(queueing, "record", record_and_correct)
    sending.deliver_due()
    assert [line for line in snpp.received if line.startswith("LOGI")] == ["LOGI old", "LOGI new"]


def test_a_gateway_that_is_off_sends_nothing_and_then_only_the_calls_that_still_hold(world, snpp):
    plant, way = rate_831_plant(world, "smelter"), pager(world, snpp)
    listed(plant, "Desk", (way, "555"))
    first, second = call(world, "miso-curtailment"), call(world, "miso-curtailment", "16:00", "17:00")
    gateways.save_gateway(world.administrator, world.utility.gateways.get(), is_active=False)
    sending.deliver_due()
    lifecycle.cancel(world.dispatcher, first, reason="Cooler")
    assert (snpp.pages, second.calls.get().alert.deliveries.get(transport="snpp").state) == ([], "kept")
    gateways.save_gateway(world.administrator, world.utility.gateways.get(), is_active=True)
    sending.deliver_due()
    assert ["16:00-17:00" in page for page in snpp.pages] == [True]
    assert not outbox.can_send_again(Delivery.objects.filter(transport="snpp").earliest("pk"))


def test_an_answer_drops_the_unsent_request_to_phone_and_proof_says_when_a_message_was_overtaken(world, smtp):
    plant, smtp.answers = rate_831_plant(world, "smelter"), ["550 No"] * 9
    event = call(world, "miso-curtailment")
    for step in (sending.deliver_due, escalating.escalate_due, sending.deliver_due):
        step()
    answer(plant, event, "shed")
    assert Delivery.objects.get(alert__kind="escalation.phone").state == "overtaken"
    clock.move_to(at("11:00"))
    lifecycle.cancel(world.dispatcher, event, reason="Cooler")
    overtaken = [each.at for each in proof.entries([event.calls.get().thread]) if each.outcome == "Overtaken"]
    assert [moment >= at("11:00") for moment in overtaken] == [True, True]
