import re

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from django.test import Client
from django.urls import reverse
from django_otp.oath import totp

from accounts.models import Authenticator, User, Utility
from accounts.operations import first_run, people, second_factor
from negawatt.urls import websocket_urlpatterns
from tests.access.test_routes import socket_of
from tests.world import PASSWORD, api_of, browser_of

SET_UP = {
    "utility_name": "Lakeside Power",
    "timezone": "America/Chicago",
    "name": "Pat",
    "email": "pat@test.example",
    "username": "pat",
    "password": "a long enough phrase",
    "again": "a long enough phrase",
}


def test_the_first_runs_link_makes_an_administrator_once(db, client):
    link = first_run.link()
    assert client.post(reverse("first-run", args=["0" * 32]), SET_UP).status_code == 404
    refused = client.post(link, SET_UP | {"again": "another"})
    assert (refused.status_code, "Lakeside Power" in refused.text, Utility.objects.count()) == (400, True, 0)

    checklist = client.post(link, SET_UP, follow=True)
    assert [step.is_done for step in checklist.context["steps"]] == [True] + [False] * 8
    assert "8 steps left" in client.get("/").text
    assert Client().post(link, SET_UP | {"username": "second"}).status_code == 404
    assert [(user.username, user.role) for user in User.objects.all()] == [("pat", "administrator")]
    assert first_run.link() is None


def code_of(user, steps_ahead=0):
    return f"{totp(Authenticator.objects.get(user=user).bin_key, drift=steps_ahead):06}"


def turn_on(user):
    browser = browser_of(user)
    browser.get(reverse("two-factor"))
    return browser.post(reverse("two-factor"), {"code": code_of(user)}).context["secret"].split()


def sign_in(username, code=None, password=PASSWORD, **extra):
    browser = Client(**extra)
    browser.post(reverse("login"), {"username": username, "password": password})
    if code:
        browser.post(reverse("login-code"), {"code": code})
    return browser.get("/").status_code == 200


def let_time_pass():
    Authenticator.objects.update(throttling_failure_count=0)


def test_with_two_factor_the_password_alone_opens_nothing_and_each_code_works_once(world):
    recovery = turn_on(world.dispatcher)
    assert len(set(recovery)) == 10
    assert not sign_in("dispatcher")
    for code in (code_of(world.dispatcher, 1), recovery[0].upper()):
        assert not sign_in("dispatcher", code, "wrong password")
        assert sign_in("dispatcher", code)
        assert not sign_in("dispatcher", code)
        let_time_pass()
    assert second_factor.codes_left(world.dispatcher) == 9


def test_wrong_codes_make_even_the_right_one_wait(world, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = 600
    turn_on(world.dispatcher)
    assert not sign_in("dispatcher", code_of(world.dispatcher, 9))
    assert not sign_in("dispatcher", code_of(world.dispatcher, 1))
    let_time_pass()
    assert sign_in("dispatcher", code_of(world.dispatcher, 1))


def test_a_utility_can_require_it_and_an_administrator_can_reset_it(world):
    operator = world.foundry.operator
    turn_on(world.administrator)
    change = {"requires_two_factor": True, "reason": "Policy"}
    assert api_of(world.administrator).patch(f"/api/v1/utilities/{world.utility.pk}/", change).status_code == 200
    assert browser_of(operator).get(reverse("board")).url == reverse("two-factor")
    turn_on(operator)
    assert browser_of(operator).get(reverse("board")).status_code == 200
    browser_of(world.administrator).post(reverse("user-two-factor-reset", args=[operator.pk]))
    assert browser_of(operator).get(reverse("board")).url == reverse("two-factor")


def test_turning_it_off_needs_a_code(world):
    recovery, browser = turn_on(world.analyst), browser_of(world.analyst)
    assert browser.post(reverse("two-factor"), {"code": code_of(world.analyst, 9)}).status_code == 400
    assert second_factor.is_on(world.analyst)
    let_time_pass()
    browser.post(reverse("two-factor"), {"code": recovery[3]})
    assert sign_in("analyst")


def test_ten_wrong_passwords_lock_out_that_username_at_that_address_alone(world, client):
    for n in range(10):
        answer = client.post(reverse("login"), {"username": ["dispatcher", " DISPATCHER"][n % 2], "password": "wrong"})
    assert answer.status_code == 429
    assert re.search(r"wrong 10 times", answer.text)
    assert not sign_in("dispatcher")
    assert sign_in("analyst")
    assert sign_in("dispatcher", REMOTE_ADDR="127.0.0.2")


@pytest.mark.parametrize("route", websocket_urlpatterns, ids=lambda route: route.name)
def test_removing_a_user_closes_their_websocket_at_once(committed_world, route):
    world, user = committed_world, committed_world.foundry.viewer
    make, values = socket_of(route, user), {"name": user.name, "email": user.email, "role": user.role}

    async def listen():
        socket = make()
        assert (await socket.connect(10))[0]
        await sync_to_async(people.change_user)(world.administrator, user, is_active=False, **values)
        heard = await socket.receive_output(10)
        await socket.disconnect()
        return heard["type"]

    assert async_to_sync(listen)() == "websocket.close"
