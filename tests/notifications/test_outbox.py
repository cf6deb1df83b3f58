"""Promise 3, against a real SMTP server on loopback."""

import pytest
from django.urls import reverse

from accounts import clock
from accounts.operations import directory
from benchmarks.installation import free_port
from common import background
from exchange.models import Offer
from exchange.offers import alerts
from notifications import outbox
from notifications.models import Alert, Delivery
from notifications.operations import queueing, sending
from tests.world import browser_of


def one_delivery(world):
    return outbox.alert(world.utility, [world.dispatcher], "test", "Hello", "Text", "/board/").deliveries.get()


def deliver_now():
    Delivery.objects.update(due_at=clock.real_now())
    sending.deliver_due()


def test_a_posting_reaches_each_recipient_with_its_terms_and_link(world, smtp):
    offer = world.post()
    assert sending.deliver_due() == 2
    assert sending.deliver_due() == 0
    assert {mail["To"] for mail in smtp.mails} == {"foundry-operator@test.example", "foundry-viewer@test.example"}
    assert smtp.mails[0]["Subject"] == "New offer: 3,000 kW at $0.50/kWh, Tue 2025-07-15 14:00 to 15:00 CDT"
    assert f"http://127.0.0.1:8000/offers/{offer.pk}/" in smtp.mails[0].get_body(["plain"]).get_content()


def test_an_offer_and_its_alert_are_stored_together_or_not_at_all(world, monkeypatch):
    def post_then_fail(offer, posted=alerts.posted):
        posted(offer)
        raise RuntimeError

    monkeypatch.setattr(alerts, "posted", post_then_fail)
    with pytest.raises(RuntimeError):
        world.post()
    assert (Offer.objects.count(), Alert.objects.count()) == (0, 0)


def test_a_passing_failure_is_retried_later_under_the_same_message_id(world, smtp):
    delivery, smtp.answers = one_delivery(world), ["451 Try later"]
    assert (sending.deliver_due(), sending.deliver_due()) == (1, 0)
    deliver_now()
    assert [(each.succeeded, each.answer[:3]) for each in delivery.attempts.all()] == [(False, "451"), (True, "250")]
    assert smtp.mails[0]["Message-ID"] == smtp.mails[1]["Message-ID"]


def test_a_permanent_failure_is_shown_and_can_be_sent_again(world, smtp):
    delivery, smtp.answers = one_delivery(world), ["550 No such user"]
    deliver_now()
    deliver_now()
    browser = browser_of(world.administrator)
    assert "550 No such user" in browser.get(delivery.get_absolute_url()).text
    assert (Delivery.objects.get().state, len(smtp.mails)) == ("failed", 1)
    browser.post(reverse("message-send-again", args=[delivery.pk]))
    sending.deliver_due()
    assert Delivery.objects.get().state == "sent"


def test_the_claim_of_a_worker_that_died_runs_out(world, smtp):
    queueing.claim(queueing.Lane.of(one_delivery(world)))
    assert sending.deliver_due() == 0
    deliver_now()
    assert len(smtp.mails) == 1


def test_a_users_text_cannot_add_a_mail_header(world, smtp):
    site = world.foundry.site
    directory.save_site(world.analyst, site, customer=site.customer, name="Works\r\nBcc: spy@test.example")
    world.foundry.accept(world.post())
    sending.deliver_due()
    assert any("Bcc: spy" in mail["Subject"] for mail in smtp.mails)
    assert not any(mail["Bcc"] for mail in smtp.mails)


def test_with_no_mail_server_messages_are_read_on_a_page(world):
    world.post()
    delivery = world.foundry.operator.deliveries.get()
    assert delivery.state == "kept"
    assert "first come, first served" in browser_of(world.foundry.operator).get(delivery.get_absolute_url()).text


def test_a_task_that_cannot_be_queued_does_not_fail_the_request(
    db, monkeypatch, django_capture_on_commit_callbacks, caplog
):
    down = background.current_app.connection_for_write(
        f"redis://127.0.0.1:{free_port()}", transport_options={"max_retries": 0}
    )
    monkeypatch.setattr(background.current_app, "connection_for_write", lambda **_: down)
    monkeypatch.setattr(background.valkey, "REST_SECONDS", 0)
    with django_capture_on_commit_callbacks(execute=True):
        background.hand_over("notifications.tasks.deliver_due")
    assert "wait for the next sweep" in caplog.text
