"""Promise 7: every route and websocket, as every role, as another customer, as another utility and signed out."""

import importlib
import pkgutil

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from channels.testing import WebsocketCommunicator
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from rest_framework.test import APIClient

from accounts import clock
from accounts.models import Site
from negawatt.asgi import application
from negawatt.urls import websocket_urlpatterns
from notifications import live
from tests.access import areas
from tests.access.who import ALL, FOUNDRY, MACHINES, NOBODY, PUBLIC
from tests.world import World, api_of, at, browser_of

AREAS = [importlib.import_module(f"{areas.__name__}.{each.name}") for each in pkgutil.iter_modules(areas.__path__)]
ROUTES = {name: rule for area in AREAS for name, rule in area.PAGES.items()}
ROUTES |= {f"api-{name}": rule for area in AREAS for name, rule in area.API.items()}
WEBSOCKETS = {"live": ALL}


def every_route(patterns=None):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        yield from every_route(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern]


def visitors(world):
    elsewhere = World("else-")
    users = {role: getattr(world, role) for role in ("administrator", "dispatcher", "analyst")}
    return users | {
        "operator": world.foundry.operator,
        "viewer": world.foundry.viewer,
        "other customer": world.plant("mill").operator,
        "other utility": elsewhere.administrator,
        "other utility's customer": elsewhere.foundry.operator,
        "signed out": None,
    }


def outcome(response):
    if response.status_code == 401 or response.get("Location", "").startswith(f"{reverse('login')}?next="):
        return "sign in"
    return {403: "forbidden", 404: "not found"}.get(response.status_code, "served")


def expected(who, row, name, user):
    if who in (PUBLIC, NOBODY):
        return ["served" if who == PUBLIC else "not found"]
    if user is None or who == MACHINES:
        return ["sign in"]
    refusals = ["forbidden"] * (user.role not in who) + ["not found"] * (name not in row.seen_by)
    return refusals or ["served"]


def walk(world, only=None):
    """Every way in which the routes differ from their stated rules."""
    users, faults = visitors(world), []
    # The other utility's plant has the usual name, so the rows under test get one that nothing else has.
    world.foundry = world.plant("hushhush")
    users |= {"operator": world.foundry.operator, "viewer": world.foundry.viewer}
    rows = {}
    for area in AREAS:
        clock.move_to(at("10:35"))
        rows |= area.make_rows(world)
    for name, user in users.items():
        pages, api = (browser_of(user), api_of(user)) if user else (Client(), APIClient())
        cookies = pages.cookies.copy()
        for route in every_route():
            if only and route.name not in only:
                continue
            who, row = ROUTES[route.name][0], rows[ROUTES[route.name][1]]
            actions = getattr(route.callback, "actions", None)
            for method in [each.upper() for each in actions or ("get", "post") if each != "head"]:
                with transaction.atomic():
                    response = (api if actions else pages).generic(method, reverse(route.name, args=row.arguments))
                    transaction.set_rollback(True)
                pages.cookies.load({key: morsel.value for key, morsel in cookies.items()})
                want = expected(who[method] if isinstance(who, dict) else who, row, name, user)
                if outcome(response) not in want:
                    faults.append(f"{method} {route.name} as {name}: {response.status_code} instead of {want[0]}")
                if (
                    name not in FOUNDRY
                    and route.name != "invitation-accept"
                    and b"hushhush" in response.content.lower()
                ):
                    faults.append(f"{method} {route.name} shows the foundry to {name}")
    return faults


def test_every_route_and_websocket_has_a_stated_rule():
    assert sorted(str(route.name) for route in every_route()) == sorted(ROUTES)
    assert {route.name for route in websocket_urlpatterns} == set(WEBSOCKETS)


def test_every_route_follows_its_rule(world, settings):
    settings.DEMO = True
    assert walk(world) == []


def test_the_walk_notices_a_model_that_is_not_scoped(world, monkeypatch):
    monkeypatch.setattr(Site, "visible_to", classmethod(lambda cls, user: cls.objects.all()))
    faults = walk(world, only={"site-meters", "api-sites-list"})
    assert "GET site-meters as other customer: 200 instead of not found" in faults
    assert "GET api-sites-list shows the foundry to other utility" in faults


def test_the_demo_controls_do_not_exist_outside_the_demo(world):
    assert browser_of(world.administrator).get(reverse("demo")).status_code == 404


def socket_of(route, user, origin=b"http://127.0.0.1:8000"):
    cookie = f"sessionid={browser_of(user).cookies['sessionid'].value}" if user else ""
    return lambda: WebsocketCommunicator(
        application, f"/{route.pattern}", [(b"cookie", cookie.encode()), (b"origin", origin)]
    )


@pytest.mark.parametrize("route", websocket_urlpatterns, ids=lambda route: route.name)
def test_a_websocket_tells_each_visitor_only_what_is_theirs(committed_world, route):
    world, users = committed_world, visitors(committed_world)
    makers = {name: socket_of(route, user) for name, user in users.items()}

    def announce():
        live.announce(world.foundry.customer, {"topic": "private"})
        live.announce(world.utility, {"topic": "shared"})
        for utility in (world.utility, users["other utility"].utility):
            live.announce(utility, {"topic": "end"})

    async def listen():
        sockets = {name: make() for name, make in makers.items()}
        heard = {name: [] for name, socket in sockets.items() if (await socket.connect(10))[0]}
        await sync_to_async(announce)()
        for name, topics in heard.items():
            while (topic := (await sockets[name].receive_json_from(10))["topic"]) != "end":
                topics.append(topic)
            await sockets[name].disconnect()
        return heard

    assert async_to_sync(listen)() == {name: ["private", "shared"] for name in WEBSOCKETS[route.name]} | {
        "other customer": ["shared"],
        "other utility": [],
        "other utility's customer": [],
    }


@pytest.mark.parametrize("origin", [b"http://elsewhere.example", b"http://127.0.0.1:9000", b"null"])
def test_a_websocket_from_another_site_is_refused(committed_world, origin):
    make = socket_of(websocket_urlpatterns[0], committed_world.dispatcher, origin=origin)

    async def connect():
        return (await make().connect(10))[0]

    assert async_to_sync(connect)() is False
