"""A called site's list, from the first page to the proof of notice."""

import csv
import io
import re
from datetime import datetime, time, timedelta

import icalendar
import pytest
from django.db import IntegrityError
from django.test import Client
from django.urls import reverse

from accounts import clock
from exchange.calls.operations import lifecycle, notices, sweep
from exchange.offers.operations import accepting
from negawatt.celery import app
from notifications.models import Delivery, PhoneCall
from notifications.operations import escalating, sending
from tests.events.programs import answer, call, rate_831_plant, rider_plant, subjects
from tests.notifications.lists import listed, pager
from tests.world import api_of, at, browser_of

QUIET = {"quiet_from": time(22), "quiet_until": time(11)}


def sweep_at(now=None):
    if now:
        clock.move_to(at(now))
    for work in (sweep.advance_events, notices.remind_due, escalating.escalate_due, sending.deliver_due):
        work()
    notices.take_up_acknowledgements()


def paged(snpp):
    return [line.removeprefix("PAGE ") for line in snpp.received if line.startswith("PAGE ")]


def link_in(text):
    return re.search(r"/a/[\w-]+", text)[0]


@pytest.fixture
def mill(world, snpp):
    plant, way = rate_831_plant(world, "mill"), pager(world, snpp)
    listed(plant, "Ann", (way, "1"), (way, "2"), phone="555-0101")
    listed(plant, "Bob", (way, "3"), **QUIET)
    return plant


@pytest.fixture
def event(world, mill):
    return call(world, "miso-curtailment")


def test_an_unanswered_page_goes_down_the_list_and_then_to_the_dispatcher(world, event, snpp):
    for now, pagers in ((None, "1"), ("10:39", "1"), ("10:41", "12"), ("10:47", "123")):
        sweep_at(now)
        assert paged(snpp) == list(pagers)
    assert snpp.pages[0].startswith("Go down to 11,000 kW or less, 14:00-15:00 CDT Tue Jul 15. Mill Works Ack: http")
    browser = browser_of(world.dispatcher)
    assert "Someone to phone" not in browser.get(event.get_absolute_url()).text
    sweep_at("10:53")
    assert "Someone to phone" in browser.get(event.get_absolute_url()).text
    assert "Ann: 555-0101" in world.dispatcher.deliveries.get(alert__kind="escalation.phone").alert.body

    phone = reverse("call-phone", args=[event.calls.get().pk])
    browser.post(phone, {"person": "Ann"})
    assert "no answer from Ann" in browser.get(event.get_absolute_url()).text
    browser.post(phone, {"person": "Bob", "was_reached": "on"})
    room = browser.get(event.get_absolute_url()).text
    assert ("Someone to phone" in room, "Bob, by phone to dispatcher" in room) == (False, True)

    export = browser.get(reverse("event-proof", args=[event.pk]), {"export": 1}).content.decode("utf-8-sig")
    rows = [(row["Outcome"], row["The gateway's answer"]) for row in csv.DictReader(io.StringIO(export))]
    assert rows[2:] == [("Sent", "250 Sent")] * 3 + [
        ("Asked to phone", ""),
        ("No answer", ""),
        ("Reached", ""),
        ("Acknowledged", ""),
    ]
    assert len(api_of(world.analyst).get(f"/api/v1/events/{event.pk}/proof/").json()) == len(rows)
    with pytest.raises(IntegrityError, match="append-only"):
        PhoneCall.objects.update(person="Eve")


def test_a_channel_that_is_refused_is_not_waited_for(event, snpp):
    snpp.answers = ["550 Unknown pager"]
    sweep_at()
    sweep_at()
    assert paged(snpp) == ["1", "2"]


def test_opening_the_link_does_nothing_and_its_button_only_acknowledges(event, snpp):
    sweep_at()
    link, visitor = link_in(snpp.pages[0]), Client(enforce_csrf_checks=True)
    assert (visitor.get(link).status_code, visitor.head(link).status_code) == (200, 200)
    assert visitor.post(link[:-1] + ("b" if link.endswith("a") else "a")).status_code == 404
    sweep_at()
    assert event.calls.get().acknowledged_at is None
    assert "Acknowledged on" in visitor.post(link).text
    sweep_at("10:45")
    called = event.calls.get()
    assert (called.acknowledged_by, called.response, paged(snpp)) == ("Ann, by the link sent to 1", "", ["1"])
    assert called.acknowledged_at < at("10:36")
    assert visitor.get(called.get_absolute_url()).status_code == 302


def test_an_answer_in_the_product_stops_the_escalation(mill, event, snpp):
    answer(mill, event, "shed")
    sweep_at("10:45")
    assert paged(snpp) == ["1"]


def test_a_mail_has_a_calendar_entry_and_a_link_unless_it_is_to_a_viewer(world, smtp, mill):
    call(world, "miso-curtailment")
    sweep_at()
    mails = {mail["To"].partition("@")[0]: mail for mail in smtp.mails}
    (attached,) = mails["mill-operator"].iter_attachments()
    assert icalendar.Calendar.from_ical(attached.get_content()).events[0].start == at("14:00")
    assert {name: "/a/" in mail.get_body(["html"]).get_content() for name, mail in mails.items()} == {
        "mill-operator": True,
        "mill-viewer": False,
    }


def test_a_cancellation_overtakes_a_page_that_waits_to_be_retried(world, event, snpp):
    snpp.answers = ["421 Busy"]
    sweep_at()
    lifecycle.cancel(world.dispatcher, event, reason="Not needed")
    Delivery.objects.update(due_at=clock.real_now())
    sweep_at("10:45")
    assert ([page[:9] for page in snpp.pages], paged(snpp)) == (["Go down t", "Cancelled"], ["1", "1"])
    assert Delivery.objects.get(transport="snpp", alert__kind="call.called").state == "overtaken"
    assert "overtaken" in Client().post(link_in(snpp.pages[0])).text
    sweep_at()
    assert event.calls.get().acknowledged_at is None


def test_a_change_that_asks_more_must_be_acknowledged_again(world, event, snpp):
    sweep_at()
    Client().post(link_in(snpp.pages[0]))
    sweep_at()
    lifecycle.extend(world.dispatcher, event, end=at("16:00"), reason="Still short")
    sweep_at()
    Client().post(link_in(snpp.pages[0]))
    sweep_at()
    assert (event.calls.get().acknowledged_at, paged(snpp)) == (None, ["1", "1"])
    Client().post(link_in(snpp.pages[1]))
    sweep_at()
    assert event.calls.get().acknowledged_at


def test_a_call_is_reminded_of_begun_and_ended_once_each(mill, event, snpp):
    answer(mill, event, "shed")
    for now in ("12:55", "13:01", "13:02", "14:01", "15:01", "15:02"):
        sweep_at(now)
    assert [page[:5] for page in snpp.pages] == ["Go do", "Remin", "Under", "Ended"]


def test_nobody_is_asked_to_phone_once_the_event_has_ended(world, event):
    for now in ("10:41", "10:47", "10:53"):
        sweep_at(now)
    assert event.calls.get().needs_phoning
    sweep_at("15:01")
    assert not event.calls.get().needs_phoning


def test_the_end_of_a_drill_does_not_release_a_site_that_is_curtailed(world, mill, snpp):
    call(world, "miso-curtailment", end="16:00")
    call(world, "miso-curtailment", is_drill=True)
    sweep_at("15:01")
    assert "DRILL: Ended, but Mill Works must still reduce load Tue 2025-07-15 14:00 to 16:00 CDT" in subjects(mill)
    assert not any("as usual" in text for text in subjects(mill) + snpp.pages)


def test_a_voluntary_call_passes_over_a_contact_in_quiet_hours(world, snpp):
    plant, way = rider_plant(world), pager(world, snpp)
    listed(plant, "Asleep", (way, "1"), **QUIET)
    listed(plant, "Awake", (way, "2"))
    call(world, "dfp-call")
    sweep_at()
    assert paged(snpp) == ["2"]


def test_an_offer_waits_for_the_end_of_quiet_hours_and_goes_only_to_those_who_chose_it(world, snpp):
    way = pager(world, snpp)
    listed(world.foundry, "Asleep", (way, "1"), topics=["offers"], **QUIET)
    listed(world.foundry, "Awake", (way, "2"), topics=["offers"])
    listed(world.foundry, "Events only", (way, "3"))
    world.post()
    sweep_at()
    assert paged(snpp) == ["2"]
    wait = Delivery.objects.get(address="1").due_at - clock.real_now()
    assert timedelta(minutes=24) < wait < timedelta(minutes=25)


def test_a_contact_with_a_login_gets_one_mail_and_learns_nothing_of_other_customers(world):
    own, other = world.foundry.operator, world.plant("mill").operator
    listed(world.foundry, "Desk", ("email", own.email), ("email", other.email), topics=["offers"])
    world.post()
    assert Delivery.objects.filter(address=own.email).count() == 1
    assert not Delivery.visible_to(own).filter(user=other).exists()


def test_an_acceptance_is_confirmed_reminded_of_and_ended_unless_it_is_denied(world, snpp):
    listed(world.foundry, "Desk", (pager(world, snpp), "1"), topics=["commitments"])
    offer = world.post()
    world.foundry.accept(offer)
    accepting.deny_acceptance(
        world.dispatcher,
        world.foundry.accept(offer, 500),
        ground=next(iter(accepting.rules.DENIAL_GROUNDS)),
        reason="No",
    )
    for now in (None, "13:01", "13:02", "15:01", "15:02"):
        sweep_at(now)
    assert [page.partition(" 14:00-15:00")[0] for page in snpp.pages] == [
        "Reduce load by 1,000 kW,",
        "Denied: do not reduce 500 kW,",
        "Reminder: reduce load by 1,000 kW,",
        "Ended: the 1,000 kW reduction of",
    ]


def test_a_list_is_kept_through_the_api(world, settings):
    api, site = api_of(world.foundry.operator), world.foundry.site.pk
    ann, bob = (api.post("/api/v1/contacts/", {"site": site, "name": name}).json()["id"] for name in ("Ann", "Bob"))
    api.patch(f"/api/v1/contacts/{bob}/", {"position": 1, "quiet_from": "22:00", "quiet_until": "06:00"})
    assert [each["name"] for each in api.get("/api/v1/contacts/").json()["results"]] == ["Bob", "Ann"]
    hook = {"contact": ann, "way": "webhook", "address": "https://hook.example/", "topics": ["events"]}
    assert api.post("/api/v1/channels/", hook).json()["signing_secret"].startswith("whsec_")
    assert "whsec_" not in api.get("/api/v1/channels/").text
    assert api.delete(f"/api/v1/contacts/{ann}/").status_code == 204
    assert api.get("/api/v1/channels/").json()["results"] == []


def test_alerts_do_not_share_a_queue_with_settling():
    tasks = ("notifications.tasks.deliver_due", "exchange.tasks.advance_events", "settlements.tasks.settle_due")
    assert [app.amqp.router.route({}, task)["queue"].name for task in tasks] == ["alerts", "alerts", "celery"]


def test_a_contacts_channels_can_be_reordered_or_alerted_at_once(world, snpp):
    plant, way = rate_831_plant(world, "mill"), pager(world, snpp)
    last = listed(plant, "Ann", (way, "1"), (way, "2")).contact.channels.last()
    listed(plant, "Bob", (way, "3"), (way, "4"), all_at_once=True)
    assert api_of(plant.operator).patch(f"/api/v1/channels/{last.pk}/", {"position": 1}).status_code == 200
    call(world, "miso-curtailment")
    paged = []
    for now in ("10:36", "10:41", "10:47"):
        sweep_at(now)
        paged.append([line[5:] for line in snpp.received if line.startswith("PAGE ")])
    assert paged == [["2"], ["2", "1"], ["2", "1", "3", "4"]]


def test_a_channel_that_sent_nothing_is_not_waited_for_and_each_step_has_its_own_time(world, snpp):
    plant = rate_831_plant(world, "mill")
    listed(plant, "Ann", ("email", "ann@test.example"), (pager(world, snpp), "1"), ("email", "night@test.example"))
    called = call(world, "miso-curtailment")
    escalating.escalate_due()
    sending.deliver_due()
    assert len(snpp.pages) == 1
    sweep_at("10:45")
    proof = api_of(world.dispatcher).get(f"/api/v1/events/{called.pk}/proof/").json()
    messages = api_of(world.dispatcher).get("/api/v1/messages/").json()["results"]
    times = [each["at"] for each in proof if "night@" in each["how"]]
    times += [each["created_at"] for each in messages if "night@" in each["address"]]
    assert [datetime.fromisoformat(each).replace(second=0, microsecond=0) for each in times] == [at("10:45")] * 2


def test_a_cancellation_names_its_own_hours_and_holds_nobody_to_an_unanswered_voluntary_call(world):
    brewery = rider_plant(world)
    call(world, "dfp-call", "11:00", "12:00")
    lifecycle.cancel(world.dispatcher, call(world, "dfp-call", "16:00", "17:00"), reason="Cooler")
    assert "Cancelled: Brewery Works may use load as usual Tue 2025-07-15 16:00 to 17:00 CDT" in subjects(brewery)
