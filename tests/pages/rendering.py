"""Every kind of page as HTML. The routes come from the URL conf, and their rows from the rules of access."""

from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

from django.db import transaction
from django.test import Client
from django.urls import reverse

from accounts import clock
from tests.access.test_routes import AREAS, ROUTES, every_route
from tests.access.who import MACHINES, STAFF
from tests.pages.markup import Markup
from tests.world import at, browser_of

_AROUND_FRAGMENT = """<!doctype html><html lang="en"><head><title>Fragment</title>
<link rel="stylesheet" href="/static/negawatt/site.css"></head><body><main>{}</main></body></html>"""


@dataclass
class Page:
    name: str
    html: str
    path: str = "/"
    route: str = ""
    status: int = 200
    template: str = ""

    @cached_property
    def markup(self):
        return Markup(self.html)


class Visits:
    """Each request is rolled back, so that it leaves the rows as the next one expects them."""

    def __init__(self):
        self.clients = {"signed out": Client()}
        self.pages, self.not_pages = [], set()

    def visit(self, role, url, data=None, client=None):
        """Post `data`, if there is any. Gives the page, or None for a file or a redirect."""
        client = client or self.clients[role]
        cookies = deepcopy(client.cookies)
        with transaction.atomic():
            response = client.get(url) if data is None else client.post(url, data)
            transaction.set_rollback(True)
        client.cookies = cookies
        route = response.wsgi_request.resolver_match.url_name if response.wsgi_request.resolver_match else ""
        if not (response.content and response["Content-Type"].startswith("text/html")):
            self.not_pages.add(route)
            return None
        html = response.content.decode()
        page = Page(
            f"{'GET' if data is None else 'POST'} {url} as {role}",
            html if "<html" in html else _AROUND_FRAGMENT.format(html),
            url,
            route,
            response.status_code,
            response.templates[0].name if response.templates else "",
        )
        self.pages.append(page)
        return page


def clients_of(world):
    users = (world.administrator, world.dispatcher, world.analyst, world.foundry.operator, world.foundry.viewer)
    return {user.role: browser_of(user) for user in users} | {"signed out": Client()}


def page_routes():
    """All but the two APIs. The REST API's reference is a page."""
    return [
        route.name
        for route in every_route()
        if not hasattr(route.callback, "cls") or route.name == "api-docs"
        if ROUTES[route.name][0] != MACHINES
    ]


def visit_routes(visits, world, routes):
    world.foundry, rows = world.plant("hushhush"), {}
    for area in AREAS:
        clock.move_to(at("10:35"))
        rows |= area.make_rows(world)
    visits.clients = clients_of(world)
    for route in routes:
        who, row = ROUTES[route]
        who = who.get("GET", ()) if isinstance(who, dict) else who
        roles = ["signed out"] if isinstance(who, str) else [role for role in visits.clients if role in who]
        _visit_as_each(visits, reverse(route, args=rows[row].arguments), roles)


def _visit_as_each(visits, url, roles):
    """A form is also sent empty, once, to show its errors."""
    is_sent, sides_done = False, set()
    for role in roles:
        if (role in STAFF) in sides_done:
            continue
        page = visits.visit(role, url)
        if page and not is_sent and 'method="post"' in page.html.partition("<main")[2]:
            visits.visit(role, url, {})
            is_sent = True
        # A plain form has no buttons that depend on the role. Its fields differ only between staff and customers.
        if page and page.template == "form.html":
            sides_done.add(role in STAFF)
