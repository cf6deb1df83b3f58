"""OpenID Connect, against a small provider on loopback that can be told to lie."""

import base64
import hashlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import oidc_provider_mock
import pytest
import requests
from django.test import Client
from django.urls import reverse
from joserfc import jwt
from joserfc.jwk import ECKey

from accounts.models import User
from tests.accounts.test_signing_in import code_of, turn_on
from tests.world import browser_of

KEY, FORGED_KEY = (ECKey.generate_key("P-256", {"kid": "one"}) for _ in range(2))
CLIENT = "Basic " + base64.b64encode(b"negawatt:hush").decode()


class Provider(BaseHTTPRequestHandler):
    def answer(self, body, status=200):
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        url = self.server.url
        routes = {"authorization_endpoint": f"{url}/ask", "token_endpoint": f"{url}/token", "jwks_uri": f"{url}/keys"}
        if self.path == "/userinfo":
            return self.answer(self.server.userinfo)
        routes["userinfo_endpoint"] = f"{url}/userinfo"
        about = {"issuer": url, "id_token_signing_alg_values_supported": ["ES256"], **routes}
        return self.answer({"keys": [KEY.as_dict(private=False)]} if self.path == "/keys" else about)

    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        challenge = base64.urlsafe_b64encode(hashlib.sha256(form["code_verifier"].encode()).digest()).rstrip(b"=")
        if self.headers["Authorization"] != CLIENT or challenge.decode() != self.server.asked["code_challenge"]:
            return self.answer({"error": "invalid_grant"}, 400)
        return self.answer({"access_token": "unused", "token_type": "Bearer", "id_token": self.server.id_token})

    def log_message(self, *_):
        pass


@pytest.fixture
def provider(settings, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Provider)
    server.userinfo = {}
    server.url = settings.OIDC_ISSUER = f"http://127.0.0.1:{server.server_port}"
    settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET, settings.OIDC_NAME = "negawatt", "hush", "Test ID"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    yield server
    server.shutdown()
    server.server_close()


def through(provider, browser=None, *, key=KEY, state=None, next_url="/board/", **claims):
    """Returns the browser, and the last answer that it got."""
    browser, now = browser or Client(), int(time.time())
    away = browser.get(reverse("oidc-leave"), {"next": next_url})["Location"]
    asked = provider.asked = dict(parse_qsl(urlsplit(away).query))
    usual = {"iss": provider.url, "aud": "negawatt", "sub": "17", "iat": now, "exp": now + 60, "nonce": asked["nonce"]}
    usual |= {"email": "Dispatcher@test.example", "email_verified": True}
    provider.id_token = jwt.encode(
        {"alg": "ES256", "kid": "one"}, {k: v for k, v in (usual | claims).items() if v is not None}, key
    )
    back = {"code": "once", "state": state or asked["state"]}
    return browser, browser.get(urlsplit(asked["redirect_uri"]).path, back, follow=True)


def signed_in_as(answer):
    return getattr(answer.context["user"], "username", "")


def test_a_verified_address_signs_in_once_and_the_account_id_from_then_on(world, provider):
    assert "Sign in with Test ID" in Client().get(reverse("login")).text
    _, first = through(provider)
    assert (signed_in_as(first), first.request["PATH_INFO"]) == ("dispatcher", "/board/")
    assert signed_in_as(through(provider, email="renamed@test.example")[1]) == "dispatcher"
    assert signed_in_as(through(provider, sub="the next holder of the address")[1]) == ""
    assert through(provider, next_url="https://elsewhere.example/")[1].redirect_chain == [("/", 302)]


@pytest.mark.parametrize(
    "lie",
    [
        {"key": FORGED_KEY},
        {"state": "another browser's"},
        {"nonce": "of an earlier token"},
        {"aud": "another application"},
        {"iss": "http://elsewhere.example"},
        {"exp": 1_000_000},
    ],
    ids=lambda lie: next(iter(lie)),
)
def test_a_token_that_fails_a_check_signs_nobody_in(world, provider, lie):
    _, answer = through(provider, **lie)
    assert (signed_in_as(answer), "did not confirm who you are" in answer.text) == ("", True)


def test_an_unverified_shared_or_removed_address_opens_no_login(world, provider):
    assert "No login here" in through(provider, email_verified=False)[1].text
    User.objects.filter(pk=world.analyst.pk).update(email="administrator@test.example")
    assert "No login here" in through(provider, email="administrator@test.example")[1].text
    through(provider)
    User.objects.filter(pk=world.dispatcher.pk).update(is_active=False)
    assert "No login here" in through(provider)[1].text


def test_a_user_connects_and_disconnects_an_account_whatever_its_address(world, provider):
    unverified = {"email": "else@test.example", "email_verified": False}
    browser, _ = through(provider, browser_of(world.analyst), **unverified)
    assert signed_in_as(through(provider, **unverified)[1]) == "analyst"
    assert "connected to another login" in through(provider, browser_of(world.dispatcher))[1].text
    browser.post(reverse("oidc"))
    assert signed_in_as(through(provider, **unverified)[1]) == ""


def test_the_second_factor_is_still_asked_for(world, provider):
    turn_on(world.dispatcher)
    browser, answer = through(provider)
    assert (signed_in_as(answer), answer.request["PATH_INFO"]) == ("", reverse("login-code"))
    assert browser.post(reverse("login-code"), {"code": code_of(world.dispatcher, 1)})["Location"] == "/board/"


def test_a_provider_that_is_down_leaves_the_password(world, provider):
    provider.shutdown()
    provider.server_close()
    assert "sign in with your password" in Client().get(reverse("oidc-leave"), follow=True).text


def test_entra_id_vouches_for_an_address_only_by_its_own_claim(world, provider):
    assert "did not say that your address is verified" in through(provider, email_verified=None)[1].text
    assert signed_in_as(through(provider, email_verified=None, xms_edov=False)[1]) == ""
    assert signed_in_as(through(provider, email_verified=None, xms_edov=True)[1]) == "dispatcher"


@pytest.mark.parametrize(
    ("userinfo", "username"),
    [
        ({"sub": "17", "email": "dispatcher@test.example", "email_verified": True}, "dispatcher"),
        ({"sub": "17", "email": "dispatcher@test.example", "email_verified": False}, ""),
        ({"sub": "18", "email": "dispatcher@test.example", "email_verified": True}, ""),
        ({"sub": "17", "email": "own@else.example", "email_verified": True}, ""),
        ({"sub": "17", "email_verified": True}, ""),
    ],
)
def test_okta_vouches_at_userinfo_for_the_account_and_the_address_that_it_names_there(
    world, provider, userinfo, username
):
    provider.userinfo = userinfo
    assert signed_in_as(through(provider, email_verified=None)[1]) == username


def test_an_independent_provider_signs_in_a_verified_address_and_no_other(world, settings, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1,localhost")
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    with oidc_provider_mock.run_server_in_thread(require_nonce=True) as server:
        settings.OIDC_ISSUER = f"http://localhost:{server.server_port}"
        settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET = "negawatt", "hush"

        def sign_in(**claims):
            requests.put(
                f"{settings.OIDC_ISSUER}/users/17", json={"email": "analyst@test.example", **claims}
            ).raise_for_status()
            browser = Client()
            away = browser.get(reverse("oidc-leave"))["Location"]
            back = urlsplit(requests.post(away, {"sub": "17"}, allow_redirects=False).headers["Location"])
            return signed_in_as(browser.get(f"{back.path}?{back.query}", follow=True))

        assert [sign_in(), sign_in(email_verified=False), sign_in(email_verified=True)] == ["", "", "analyst"]
