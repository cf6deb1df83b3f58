"""Apprise's own Twilio plugin, for texts and for calls, turned to a server on loopback."""

from urllib.parse import parse_qsl

import pytest
from apprise.plugins.twilio import NotifyTwilio
from django.urls import reverse

from accounts.models import Utility
from common.errors import Refused
from notifications import outbox
from notifications.models import Channel
from notifications.operations import sending
from tests.notifications.lists import gateway, listed
from tests.world import browser_of

TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@19205550100/{{address}}"


@pytest.fixture
def twilio(http, monkeypatch):
    for name in ("sms", "call"):
        monkeypatch.setattr(NotifyTwilio, f"notify_{name}_url", f"http://127.0.0.1:{http.port}/{name}")
    return http


def sent(world, server, page="Go down"):
    outbox.alert(world.utility, [], "call.called", page, "", "/", sites=[world.foundry.site.pk])
    sending.deliver_due()
    return [dict(parse_qsl(each.body.decode())) for each in server.received]


@pytest.mark.parametrize("written", ["920-555-0123", "920.555.0123", "(920) 555 0123", "9205550123", "1 920 555 0123"])
def test_a_number_is_read_in_the_utilitys_country(world, twilio, written):
    assert listed(world.foundry, "Desk", (gateway(world, "apprise", TWILIO), written)).address == "+19205550123"
    assert [each["To"] for each in sent(world, twilio)] == ["+19205550123"]


@pytest.mark.parametrize("written", ["555-0123", "920-555-012", "920-555-01234", "bob", "+1 920 555 0123 x4"])
def test_what_is_no_phone_number_is_refused(world, written):
    with pytest.raises(Refused, match="not a phone number"):
        listed(world.foundry, "Desk", (gateway(world, "apprise", TWILIO), written))


@pytest.mark.parametrize("place", [{"country": "DE"}, {"timezone": "Europe/Berlin"}])
def test_the_country_is_the_one_set_or_that_of_the_time_zone(world, place):
    Utility.objects.update(**place)
    way = gateway(world, "apprise", TWILIO)
    listed(world.foundry, "Desk", (way, "030 901820"), (way, "+1 920 555 0123"), (way, "442083661177"))
    assert [each.address for each in Channel.objects.all()] == ["+4930901820", "+19205550123", "+442083661177"]


def test_numbers_that_an_earlier_release_stored_go_to_the_right_phone_or_to_none(world, twilio):
    way = gateway(world, "apprise", TWILIO)
    for written in ("920.555.0123", "555-0123"):
        Channel.objects.filter(pk=listed(world.foundry, "Desk", (way, "9205550199")).pk).update(address=written)
    page = browser_of(world.dispatcher).get(reverse("call-list", args=[world.foundry.site.pk])).text
    assert ("It is sent to +19205550123" in page, "“555-0123” is not a phone number" in page) == (True, True)
    assert [each["To"] for each in sent(world, twilio)] == ["+19205550123"]


def test_the_id_of_a_chat_is_left_as_it_is(world):
    way = gateway(world, "apprise", "tgram://123456789:abcdefg_hijklmnop/{address}")
    assert listed(world.foundry, "Desk", (way, "9205550123")).address == "9205550123"


def test_a_voice_call_reads_out_no_link_and_takes_no_markup(world, twilio):
    listed(world.foundry, "Desk", (gateway(world, "apprise", f"{TWILIO}?method=call"), "920-555-0123"))
    (call,) = sent(world, twilio, "<Dial>1</Dial> Go down to 900 kW, 14:00-15:00. https://else.example/a")
    said = "This is a message from your utility. &lt;Dial&gt;1&lt;/Dial&gt; Go down to 900 kilowatts, 14:00 to 15:00."
    assert (twilio.received[0].path, call["Twiml"]) == ("/call", f"<Response><Say>{said}</Say></Response>")
