"""What outside programs rely on."""

import re
import socket
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import httpx
import pytest

from tests.stack.harness import PATIENCE_SECONDS, offer_terms


def test_demo_json_names_a_dispatcher_and_eight_customers_with_1000_kw_free(demo):
    demo.set_clock(None)
    assert demo.credentials["url"] == demo.url
    assert (demo.data_dir / "demo.json").stat().st_mode & 0o077 == 0
    customers = demo.credentials["customers"]
    assert len({demo.api(each["username"]).get("users/me/").json()["customer"] for each in customers} - {None}) >= 8

    # One long offer covers every day on which the demo has offers of its own.
    start = datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(days=2)
    times = {"start": start, "closes_at": start, "end": start + timedelta(days=10)}
    offer = demo.post_offer(start, **{name: moment.isoformat() for name, moment in times.items()})
    for customer in customers:
        assert all(isinstance(customer[name], str) for name in ("username", "password", "token", "site"))
        body = {"site": customer["site"], "kw": "1000"}
        assert demo.api(customer["username"]).post(f"offers/{offer}/preview/", json=body).status_code == 200
    demo.api("dispatcher").post(f"offers/{offer}/withdraw/").raise_for_status()


def test_signing_in_needs_no_javascript(demo):
    login = demo.credentials["dispatcher"]
    with httpx.Client(base_url=demo.url, follow_redirects=True, trust_env=False, timeout=60) as client:
        form = client.get("/")
        token = re.search(r'name="csrfmiddlewaretoken" value="(\w+)"', form.text)[1]
        fields = {"username": login["username"], "password": login["password"], "csrfmiddlewaretoken": token}
        assert "Sign out" in client.post(form.url, data=fields).text


def test_the_four_fixed_routes_answer_over_http(demo, now):
    dispatcher = demo.api("dispatcher")
    posted = dispatcher.post("offers/", json=offer_terms(now, kw="1500"))
    assert posted.status_code == 201
    offer = posted.json()["id"]

    first, repeat = (demo.accept("paper", offer, 1000, **{"Idempotency-Key": "once"}) for _ in range(2))
    assert (first.status_code, repeat.status_code) == (201, 201)
    assert repeat.json()["id"] == first.json()["id"]
    remaining_kw = dispatcher.get(f"offers/{offer}/").json()["remaining_kw"]
    assert isinstance(remaining_kw, str)
    assert Decimal(remaining_kw) == 500

    assert demo.accept("cold", offer, -1).status_code == 400
    assert demo.accept("cold", offer, 1000).status_code == 409
    body = {"site": demo.site_of("cold"), "kw": "1000", "allow_partial": True}
    partial = demo.api("cold").post(f"offers/{offer}/acceptances/", json=body)
    assert (partial.status_code, Decimal(partial.json()["kw"])) == (201, 500)
    assert demo.accept("quarry", offer, 1).status_code == 409

    withdrawn = demo.post_offer(now)
    assert dispatcher.post(f"offers/{withdrawn}/withdraw/").status_code == 200
    assert demo.accept("quarry", withdrawn, 1).status_code == 409


def test_a_user_who_is_not_in_demo_json_can_use_the_api_too(demo):
    assert demo.api("analyst").get("users/me/").json()["role"] == "analyst"


@pytest.mark.parametrize(
    ("headers", "body"),
    [
        ("Content-Length: 20000000\r\nContent-Type: application/json\r\nAuthorization: Bearer x", b""),
        ("Content-Length: 20000000\r\nContent-Type: multipart/form-data", b""),
        ("Content-Length: 600000000\r\nContent-Type: multipart/form-data\r\nAuthorization: Bearer x", b""),
        ("Transfer-Encoding: chunked", b"2000000\r\n" + bytes(17 * 2**20)),
    ],
    ids=["a body", "a stranger's file", "a file", "a body of no stated length"],
)
def test_too_large_a_request_is_refused_before_it_has_all_been_sent(demo, headers, body):
    with socket.create_connection(("127.0.0.1", demo.port), timeout=PATIENCE_SECONDS) as link:
        link.sendall(f"POST /api/v1/uploads/ HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n".encode() + body)
        answer = link.recv(1000)
    assert (answer.split()[1], b"Send it in parts" in answer) == (b"413", True)
