"""Tokens that expire or only read, their last use, and revoking them with a new password."""

from datetime import timedelta

import pytest
from django.contrib.auth.tokens import default_token_generator
from django.test import Client
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode
from rest_framework.test import APIClient

from accounts import clock
from accounts.models import Token
from tests.world import PASSWORD, api_of, browser_of

NEW = {"new_password1": "another long phrase", "new_password2": "another long phrase"}


def made(api, **values):
    token = api.post("/api/v1/tokens/", {"name": "Historian", **values}).json()
    return token, APIClient(headers={"Authorization": f"Bearer {token['token']}"})


def test_a_read_only_token_changes_nothing_and_shows_its_last_use(world):
    token, api = made(api_of(world.dispatcher), is_read_only=True)
    assert (token["last_used_at"], token["expires_at"]) == (None, None)
    assert "Not yet" in browser_of(world.dispatcher).get(reverse("tokens")).text
    assert api.get("/api/v1/tokens/").json()["results"][0]["last_used_at"]
    refused = [api.post("/api/v1/tokens/", {"name": "More"}), api.delete(f"/api/v1/tokens/{token['id']}/")]
    assert [(each.status_code, each.json()["detail"]) for each in refused] == [(403, "This token is read-only.")] * 2


def test_a_token_ends_after_its_last_day_and_makes_none_that_outlives_it(world):
    today = clock.real_now().astimezone(world.utility.zone).date()
    own = api_of(world.dispatcher)
    assert own.post("/api/v1/tokens/", {"name": "Late", "last_date": today - timedelta(1)}).status_code == 400
    token, api = made(own, last_date=today + timedelta(1))
    assert token["expires_at"].startswith(f"{today + timedelta(2)}T00:00")
    assert made(api)[0]["expires_at"] == token["expires_at"]
    Token.objects.filter(pk=token["id"]).update(expires_at=clock.real_now())
    assert api.get("/api/v1/offers/").status_code == 401


@pytest.mark.parametrize("is_reset", [False, True])
@pytest.mark.parametrize(("ticked", "status"), [({}, 200), ({"revokes_tokens": "on"}, 401)])
def test_a_new_password_offers_to_revoke_them(world, is_reset, ticked, status):
    user, api = world.dispatcher, api_of(world.dispatcher)
    browser, url = Client() if is_reset else browser_of(user), reverse("password_change")
    if is_reset:
        link = [urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)]
        url = browser.get(reverse("password_reset_confirm", args=link))["Location"]
    assert "Also revoke my 1 API token" in browser.get(url).text
    assert browser.post(url, {"old_password": PASSWORD} | NEW | ticked).status_code == 302
    assert api.get("/api/v1/offers/").status_code == status
