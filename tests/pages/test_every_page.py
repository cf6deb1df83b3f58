"""Every kind of page, for every role: usable with a screen reader and on a phone, and complete in itself."""

import pytest
from django.test import Client
from django.urls import reverse

from tests import chromium
from tests.access.test_routes import ROUTES
from tests.access.who import NOBODY
from tests.pages import browser, rendering, states
from tests.pages.markup import distinct
from tests.pages.rendering import Page, Visits, clients_of
from tests.world import World


@pytest.fixture
def chromium_path():
    return chromium.path_or_skip()


def test_no_page_has_a_serious_violation_or_loads_from_another_host(chromium_path, db, settings):
    settings.DEMO = True
    visits, routes = Visits(), rendering.page_routes()
    states.visit_first_run(visits)
    rendering.visit_routes(visits, World(), routes)
    states.visit_later_states(visits)

    reached = visits.not_pages | {page.route for page in visits.pages if page.status == 200}
    assert [route for route in routes if route not in reached and ROUTES[route][0] != NOBODY] == []
    assert [(page.name, page.markup.inline_code) for page in visits.pages if page.markup.inline_code] == []

    home = next(page for page in visits.pages if page.name == "GET / as administrator")
    pages, schema = distinct(visits.pages), reverse("api-schema")
    with browser.opened(chromium_path, {schema: Client().get(schema)}) as tab:
        tab.check_access(pages)
        tab.check_width_on_phone(pages)
        tab.check_menu_on_phone(home)
    assert tab.faults == []


def test_the_check_finds_each_kind_of_fault_among_pages_that_look_alike(chromium_path, world):
    visits = Visits()
    visits.clients = clients_of(world)
    sound = visits.visit("analyst", reverse("customer-new"))
    spoilt = {
        "label at": ('<label for="id_name">Name</label>', ""),
        "color-contrast at": ("<h1>", '<h1 style="color: #ddd">'),
        "loads http://elsewhere.example/logo.png": ("</h1>", '<img alt="" src="//elsewhere.example/logo.png"></h1>'),
        "wider than a phone": ("</h1>", f'</h1><p class="nowrap">{"long " * 30}</p>'),
    }
    pages = [sound, *(Page(fault, sound.html.replace(*change)) for fault, change in spoilt.items())]
    with browser.opened(chromium_path) as tab:
        tab.check_access(distinct(pages))
        tab.check_width_on_phone(distinct(pages))
    assert [fault for fault in spoilt if not any(each.startswith(f"{fault}: {fault}") for each in tab.faults)] == []
    assert not any(each.startswith(sound.name) for each in tab.faults)


@pytest.mark.parametrize("html", ["<script>go()</script>", '<a onclick="go()">', '<a href="javascript:go()">'])
def test_inline_code_is_noticed(html):
    assert Page("", html).markup.inline_code
