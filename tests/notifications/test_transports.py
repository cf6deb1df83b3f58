"""Each transport against a server on loopback that works, refuses, stalls and hangs up."""

import base64
import hmac
import ipaddress
import json
import os
import shutil
import socket
import subprocess
from dataclasses import replace
from urllib.parse import urlsplit
from xml.etree import ElementTree

import pytest
from django.db import connection
from django.urls import reverse

from accounts import clock
from benchmarks.installation import free_port
from common.background import hand_over
from common.connections import outbound
from common.errors import Refused
from negawatt.servers.processes import Child
from negawatt.servers.supervisor import ALERT_WORKER
from notifications import outbox, transports
from notifications.models import Delivery, Gateway
from notifications.operations import contacts, gateway_health, sending
from notifications.transports import Message, PermanentFailure, Server, mail, page_text
from notifications.transports import snpp as snpp_transport
from tests.notifications.lists import gateway, listed, pager
from tests.notifications.servers import HANG_UP, STALL
from tests.stack.harness import wait_for
from tests.world import api_of, at, browser_of

LINK = "http://127.0.0.1:8000/"
MESSAGE = Message("1", "555", "test", at("10:00"), "Subject", "Body", "Go down to 900 kW, 14:00-15:00. Works")


def wctp_failure(code):
    return 200, f'<wctp-Operation><wctp-Failure errorCode="{code}" errorText="No"/></wctp-Operation>'


def tell(world, subject="Go down"):
    return outbox.alert(world.utility, [], "call.called", subject, subject, "/", sites=[world.foundry.site.pk])


@pytest.fixture
def reach(world, request, settings):
    """Puts one channel of a transport on the foundry's list, and returns its server and the channel."""

    def reach(transport):
        server = request.getfixturevalue(
            {"email": "smtp", "pager_email": "smtp", "snpp": "snpp"}.get(transport, "http")
        )
        if transport == "email":
            channel = ("email", "desk@test.example")
        elif transport == "pager_email":
            channel = (gateway(world, transport, "pager.example", most_characters=40), "555")
        elif transport == "snpp":
            channel = (pager(world, server, sender="utility", secret="sesame"), "555")
        elif transport == "wctp":
            channel = (
                gateway(world, transport, f"http://127.0.0.1:{server.port}/", sender="us", secret="sesame"),
                "555",
            )
        elif transport == "apprise":
            channel = (gateway(world, transport, f"json://127.0.0.1:{server.port}/to/{{address}}"), "555")
        else:
            settings.OPEN_NETWORKS = ["127.0.0.1/32"]
            channel = ("webhook", f"http://127.0.0.1:{server.port}/hook")
        return server, listed(world.foundry, "Desk", channel)

    return reach


@pytest.fixture
def impatient(monkeypatch, settings):
    settings.RETRY_WAITS_SECONDS = [0]
    monkeypatch.setattr(gateway_health, "RETRY_SECONDS", (0, 30))
    monkeypatch.setattr(mail, "CONTENT_SECONDS", 0.7)
    for module in (transports, mail, snpp_transport):
        monkeypatch.setattr(module, "TIMEOUT_SECONDS", 0.7)


@pytest.mark.parametrize(
    ("transport", "fault"),
    [
        *((transport, fault) for transport in ("email", "snpp", "wctp", "webhook") for fault in (STALL, HANG_UP)),
        ("email", "451 Later"),
        ("snpp", "421 Busy"),
        ("snpp", "554 Transmitter down"),
        ("wctp", wctp_failure(604)),
        ("wctp", (200, "Not XML")),
        ("webhook", (503, "")),
        ("apprise", (500, "")),
    ],
)
def test_a_passing_fault_is_retried(world, reach, impatient, transport, fault):
    reach(transport)[0].answers = [fault]
    alert = tell(world)
    sending.deliver_due()
    delivery = alert.deliveries.get()
    assert (delivery.state, [each.succeeded for each in delivery.attempts.all()]) == ("sent", [False, True])


@pytest.mark.parametrize(
    ("transport", "refusal", "shown"),
    [
        ("email", "550 No such user", "550 No such user"),
        ("snpp", "550 Unknown pager", "550 Unknown pager"),
        ("wctp", wctp_failure(403), "403 No"),
        ("wctp", wctp_failure(500), "500 No"),
        ("webhook", (410, ""), "HTTP 410"),
        ("webhook", (307, ""), "HTTP 307"),
    ],
)
def test_a_refusal_is_final_and_flags_the_site_until_a_test_gets_through(world, reach, transport, refusal, shown):
    server, channel = reach(transport)
    server.answers, site = [refusal], world.foundry.site
    alert = tell(world)
    sending.deliver_due()
    assert (alert.deliveries.get().state, alert.deliveries.get().attempts.get().answer) == ("failed", shown)
    assert shown in browser_of(world.foundry.viewer).get(reverse("call-list", args=[site.pk])).text
    assert "no working contact" in browser_of(world.dispatcher).get(reverse("events")).text
    browser_of(world.foundry.operator).post(reverse("channel-test", args=[channel.pk]))
    sending.deliver_due()
    assert "no working contact" not in browser_of(world.dispatcher).get(reverse("events")).text


def test_text_cannot_add_a_pager_command(world, reach):
    server, _ = reach("snpp")
    tell(world, "Café\r\nPAGE 666\r\nSEND")
    sending.deliver_due()
    assert server.received[:4] == ["LOGI utility sesame", "PAGE 555", f"MESS Cafe PAGE 666 SEND {LINK}", "SEND"]


def test_an_address_cannot_add_a_pager_command_or_a_mail_header(world, snpp, smtp, settings):
    for way in (pager(world, snpp), "email"):
        with pytest.raises(Refused):
            listed(world.foundry, "Desk", (way, "a@test.example\r\nSEND"))
    senders = snpp_transport.Pager(Server(f"snpp://127.0.0.1:{snpp.port}")), mail.Mailer(Server(settings.SMTP_URL))
    for sender in senders:
        with pytest.raises(PermanentFailure, match="cannot carry"):
            sender.send(replace(MESSAGE, address="555\r\nSEND"))
    assert (snpp.received, smtp.mails) == ([], [])


def test_text_cannot_add_a_mail_header_or_markup(world, reach):
    server, _ = reach("email")
    tell(world, "=?utf-8?q?=0D=0ABcc:_spy@test.example?=\r\nBcc: spy@test.example\r\n.\r\n<b>")
    sending.deliver_due()
    (received,) = server.mails
    assert (received["Bcc"], server.recipients) == (None, ["desk@test.example"])
    assert "\n" not in received["Subject"]
    assert "<b>" not in received.get_body(["html"]).get_content()


def test_a_wctp_request_carries_the_login_the_pager_and_escaped_text(world, reach):
    server, _ = reach("wctp")
    tell(world, "A & B </wctp-Alphanumeric>")
    sending.deliver_due()
    request = ElementTree.fromstring(server.received[0].body)
    assert request.find(".//wctp-Originator").attrib == {"senderID": "us", "securityCode": "sesame"}
    assert request.find(".//wctp-Recipient").get("recipientID") == "555"
    assert request.find(".//wctp-Alphanumeric").text == f"A & B </wctp-Alphanumeric> {LINK}"


def test_a_transient_client_submits_a_client_message_and_reads_its_tracking_number(world, http):
    options = {"sender": "us", "secret": "sesame", "is_transient_client": True}
    listed(world.foundry, "Desk", (gateway(world, "wctp", f"http://127.0.0.1:{http.port}/", **options), "555"))
    success = '<wctp-ClientSuccess successCode="200" successText="Accepted" trackingNumber="77"/>'
    http.answers = [
        (200, f"<wctp-Operation><wctp-SubmitClientResponse>{success}</wctp-SubmitClientResponse></wctp-Operation>")
    ]
    alert = tell(world)
    sending.deliver_due()
    header = ElementTree.fromstring(http.received[0].body).find("wctp-SubmitClientMessage/wctp-SubmitClientHeader")
    assert [each.tag for each in header] == ["wctp-ClientOriginator", "wctp-ClientMessageControl", "wctp-Recipient"]
    assert header[0].attrib == {"senderID": "us", "miscInfo": "sesame"}
    assert alert.deliveries.get().attempts.get().answer == "200 Accepted 77"


PERL_SERVER = r"""
use Net::SNPP::Server;
$| = 1;
my $server = Net::SNPP::Server->new(Port => $ARGV[0]);
$server->callback(write_log => sub {});
$server->callback(process_page => sub { print "$_[0][0] $_[1]{mess}\n"; push @{$_[2]}, [$_[0], $_[1]] });
$server->disable_command("LOGI") if $ARGV[1] eq "no login";
print "ready\n";
$server->handle_client($server->client) for 1, 2;
"""


@pytest.mark.parametrize("level", ["login", "no login"])
def test_debians_snpp_server_takes_a_page_and_refuses_an_unknown_pager(world, level):
    if (
        not shutil.which("perl")
        or subprocess.run(["perl", "-MNet::SNPP::Server", "-e1"], capture_output=True).returncode
    ):
        pytest.skip("libnet-snpp-perl is not installed")
    way = gateway(world, "snpp", f"snpp://127.0.0.1:{(port := free_port())}", sender="utility", secret="sesame")
    listed(world.foundry, "Desk", (way, "5551234"), (way, "12"))
    with subprocess.Popen(["perl", "-e", PERL_SERVER, str(port), level], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout.readline() == "ready\n"
            alert = tell(world)
            sending.deliver_due()
        finally:
            server.terminate()
        assert server.stdout.read() == f"5551234 Go down {LINK}\n"
    assert dict(alert.deliveries.values_list("address", "state")) == {"5551234": "sent", "12": "failed"}


def test_a_page_by_mail_is_plain_and_fits(world, reach):
    server, _ = reach("pager_email")
    tell(world, "Go down " * 10)
    sending.deliver_due()
    assert (server.recipients, len(server.mails[0].get_content().strip())) == (["555@pager.example"], 40)


def test_a_page_drops_its_link_before_it_cuts_the_order():
    message = replace(MESSAGE, acknowledge_link="https://n.example/a/1-abc")
    assert page_text(message, 80) == f"{MESSAGE.page} Ack: https://n.example/a/1-abc"
    assert page_text(message, 60) == MESSAGE.page
    assert page_text(message, 20) == "Go down to 900 kW..."


def test_apprise_is_given_the_contacts_address(world, reach):
    server, _ = reach("apprise")
    tell(world)
    sending.deliver_due()
    assert (server.received[0].path, json.loads(server.received[0].body)["message"]) == ("/to/555", f"Go down {LINK}")


def test_a_contacts_address_cannot_choose_the_host_that_apprise_calls(world):
    with pytest.raises(Refused, match="after its host"):
        gateway(world, "apprise", "json://{address}/")


def test_a_webhook_is_signed_and_keeps_its_id_when_retried(world, reach, impatient):
    server, channel = reach("webhook")
    server.answers = [(500, "")]
    tell(world)
    sending.deliver_due()
    first, second = server.received
    signed = f"{second.headers['webhook-id']}.{second.headers['webhook-timestamp']}.".encode() + second.body
    digest = hmac.digest(base64.b64decode(channel.secret.removeprefix("whsec_")), signed, "sha256")
    assert second.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    assert first.headers["webhook-id"] == second.headers["webhook-id"]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "[::1]", "[::ffff:127.0.0.1]"])
def test_a_customer_cannot_enter_the_servers_own_address(world, http, host):
    with pytest.raises(Refused, match="private network"):
        listed(world.foundry, "Desk", ("webhook", f"http://{host}:{http.port}/"))


def test_a_name_that_leads_to_the_servers_own_network_is_not_called(world, http, monkeypatch, settings):
    found = [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", http.port))]
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: found)
    listed(world.foundry, "Desk", ("webhook", f"http://hook.example:{http.port}/"))
    alert = tell(world)
    sending.deliver_due()
    assert ("private network" in alert.deliveries.get().attempts.get().answer, http.received) == (True, [])
    settings.OPEN_NETWORKS = ["127.0.0.1/32"]
    outbox.send_again(world.dispatcher, alert.deliveries.get())
    sending.deliver_due()
    assert len(http.received) == 1


def test_loopback_wrapped_in_ipv6_is_not_public():
    assert not any(outbound.is_allowed(ipaddress.ip_address(each)) for each in ("64:ff9b::7f00:1", "2002:7f00:1::"))


def test_a_gateways_address_and_secret_are_kept_but_never_shown(world, snpp):
    way = pager(world, snpp, secret="sesame")
    url, browser = reverse("gateway-edit", args=[way]), browser_of(world.administrator)
    shown = browser.get(url).text + api_of(world.administrator).get("/api/v1/gateways/").text
    assert ("sesame" in shown, "snpp://127" in shown) == (False, False)
    browser.post(url, {"name": "Renamed", "is_active": "on"})
    assert Gateway.objects.values_list("name", "secret").get() == ("Renamed", "sesame")


def test_the_utilitys_own_mail_server_replaces_the_default(world, smtp, settings):
    url, settings.SMTP_URL = settings.SMTP_URL, ""
    gateway(world, "email", url, sender="Dispatch <dispatch@test.example>")
    contacts.send_test(world.dispatcher, listed(world.foundry, "Desk", ("email", "desk@test.example")))
    sending.deliver_due()
    assert smtp.mails[0]["From"] == "Dispatch <dispatch@test.example>"


def test_a_stalled_gateway_does_not_delay_the_others(committed_world, snpp, smtp):
    world, snpp.answers = committed_world, [STALL]
    listed(world.foundry, "Desk", (pager(world, snpp), "555"), ("email", "desk@test.example"))
    deliveries = tell(world).deliveries
    threads = sending.start_lanes()
    wait_for(lambda: snpp.pages and deliveries.filter(transport="email", state="sent").exists(), "the mail")
    assert not deliveries.get(transport="snpp").attempts.exists()
    snpp.released.set()
    for thread in threads:
        thread.join()


def test_what_a_killed_worker_was_sending_is_sent_by_the_next(committed_world, smtp, settings, tmp_path):
    world, smtp.answers = committed_world, [STALL]
    world.post()
    server = urlsplit(os.environ["DATABASE_URL"])
    environment = os.environ | {
        "DATABASE_URL": os.environ["DATABASE_URL"].replace(
            server.netloc + server.path, f"{server.netloc}/{connection.settings_dict['NAME']}", 1
        ),
        "DJANGO_SETTINGS_MODULE": "negawatt.settings",
        "NEGAWATT_SMTP_URL": settings.SMTP_URL,
        "NEGAWATT_CLAIM_SECONDS": "3",
    }
    with Child("The first worker", ALERT_WORKER, env=environment, log=tmp_path / "first.log") as first:
        first.wait_until(lambda: bool(smtp.mails))
        first.process.kill()
    assert list(Delivery.objects.values_list("state", "tries")) == [("waiting", 1)] * 2
    wait_for(lambda: not Delivery.objects.filter(due_at__gt=clock.real_now()).exists(), "the claim to run out")
    hand_over("notifications.tasks.deliver_due")
    with Child("The second worker", ALERT_WORKER, env=environment, log=tmp_path / "second.log") as second:
        second.wait_until(lambda: not Delivery.objects.exclude(state="sent").exists())
    assert (len(smtp.mails), len({each["Message-ID"] for each in smtp.mails})) == (3, 2)
