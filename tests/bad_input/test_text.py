"""Markup, a formula, a line break and a NUL in every text field, followed to wherever the text comes out."""

from urllib.parse import quote, urlencode

import pytest
from django.urls import reverse
from django.utils.safestring import mark_safe

from accounts import clock
from accounts.models import Customer
from accounts.operations import directory
from common import tables
from exchange.calendar import feeds
from exchange.models import Answer
from notifications.models import GatewayHealth
from notifications.transports import mail
from tariffs.models import Enrolment
from tests.access.test_routes import ROUTES
from tests.access.who import Row
from tests.bad_input import planting, routes, trail
from tests.bad_input.hostile import ONE_LINE, TEXT, WITH_NUL, longest
from tests.bad_input.trail import Trail
from tests.pages.rendering import page_routes
from tests.receivables.helpers import line, stored_bill
from tests.receivables.test_documents import printed
from tests.world import plain_file

# The small utility has no row of these.
NEVER_FILLED = {"MisoPenalty.reference", "MisoPenalty.reason", "Readout.basis", "Week.hold_reason"}


@pytest.fixture
def marked(world):
    """The names are put in below the forms, which would have turned the line break into a space."""
    world.foundry = world.plant("marked")
    for row in (world.utility, world.foundry.customer, world.foundry.site, world.foundry.operator, world.administrator):
        row.name = longest(200, TEXT)
        row.save(update_fields=["name"])
    return world


def test_hostile_text_is_refused_or_stays_text(marked):
    rows, found = routes.make_rows(marked), Trail(marked)
    operations = routes.operations(rows)
    contract = Enrolment.objects.get(pk=routes.id_for("priced contract", rows))
    contract.terms |= {"rate_name": ONE_LINE, "price_node": ONE_LINE}
    contract.save(update_fields=["terms"])
    Answer.objects.create(call_id=routes.id_for("call", rows), event_revision=0, response="shed")
    GatewayHealth.objects.create(gateway=marked.utility.gateways.first(), fault="Down", failing_since=clock.now())
    # Pages first, while the rows still offer all their forms.
    planting.plant()
    found.through_pages(rows, page_routes())
    found.into_the_api(operations)
    unfilled = planting.plant(also_where_blank=True)
    found.through_pages(rows, page_routes(), fill_in=False)
    found.out_of_the_api(operations)
    found.send(found.browsers["signed out"], "GET", feeds.new_address(marked.foundry.operator))
    found.through_messages()
    columns = len(planting.free_text_columns())
    print(f"\n{found.requests} requests. {len(found.accepted)} of {len(found.tried)} fields took the text.", end=" ")
    print(f"{len(found.parameters)} query parameters were sent it.", end=" ")
    print(f"{columns - len(unfilled)} of {columns} columns held it.")
    assert not found.faults, "\n".join(sorted(found.faults))
    assert found.shown_in >= {"text/html", "text/csv", "text/calendar", "subject", "body", "pager", "attachment"}
    assert len(found.accepted) > len(found.tried) / 2
    assert unfilled <= NEVER_FILLED


def test_the_trail_notices_each_guard_that_is_taken_away(marked, monkeypatch):
    marked.foundry.accept(marked.post())
    monkeypatch.setattr(tables, "inert", str)
    monkeypatch.setattr(Customer, "__str__", lambda customer: mark_safe(customer.name))
    monkeypatch.setattr(feeds, "write", lambda name, *_: f"BEGIN:VCALENDAR\r\nX-WR-CALNAME:{name}\r\n".encode())
    monkeypatch.setattr(mail, "linebreaks", lambda text, autoescape: text)
    monkeypatch.setattr(trail, "page_text", lambda message, _: message.body)
    monkeypatch.setattr(directory, "save_customer", lambda *_, **__: 1 / 0)
    rows, found = {None: Row([]), "site": Row([marked.foundry.site.pk])}, Trail(marked)
    found.through_pages(rows, ["sites", "site", "customer-new"])
    found.send(found.browsers["signed out"], "GET", feeds.new_address(marked.foundry.operator))
    found.through_messages()
    signs = ("/: a live formula", "/: live markup", "a line of its own", "accepted: live markup", "pager", "ZeroDiv")
    assert [sign for sign in signs if sign not in "\n".join(found.faults)] == []


@pytest.mark.parametrize("text", [TEXT, WITH_NUL, longest(150)], ids=["text", "NUL", "long"])
def test_hostile_headers_and_addresses_give_no_500(world, text):
    found = Trail(world)
    anyone, staff = found.browsers["signed out"], found.browsers["administrator"]
    # The web server refuses a NUL in a header, and reads the rest as Latin-1.
    header = text.replace("\0", "").encode().decode("latin-1")
    headers = dict.fromkeys(["User-Agent", "Referer", "Accept", "X-Forwarded-For", "X-Request-ID"], header)
    for name in (world.analyst.username, text):
        found.send(anyone, "POST", reverse("login"), {"username": name, "password": "x", text: text}, headers=headers)
    for url in ("/", "/api/v1/sites/", "/openadr3/3.1.0/vens", "/openadr3/3.1.0/vens/"):
        for tail in ("", quote(text), f"?{urlencode({'next': text, 'limit': text, 'format': text})}"):
            found.send(anyone, "GET", url + tail, headers={"Authorization": f"Bearer {header}"})
    for name in page_routes():
        if ROUTES[name][1] in ("link", "feed", "invitation link", "kind"):
            found.send(staff, "GET", reverse(name, args=["-"]).replace("/-", f"/{quote(text)}"))
    meter = f"/api/v1/meters/{world.foundry.meter.pk}/readings/"
    upload = {"file": plain_file("09:00", [1, 2], name=" ".join(text.split()).replace('"', ""))}
    assert found.send(found.apis["administrator"], "POST", meter, upload, format="multipart").status_code == 201
    assert found.faults == set()


@pytest.mark.parametrize("text", [ONE_LINE, TEXT, WITH_NUL], ids=["one line", "two lines", "NUL"])
def test_hostile_text_inside_terms_and_rates_is_refused_or_stays_text(world, text):
    found, site = Trail(world), world.plant("sugar", program=None).site
    terms = {"rate_name": text, "price_node": text, "measured_demand_kw": 1000}
    rate = {"name": "Flat", "source": "A", "definition": {"title": text, "fixed_charge": 1, "unbilled": [text]}}
    bodies = {"enrolments": {"site": site.pk, "program": "otter-tail-rtp", "terms": terms}, "rates": rate}
    for path, body in bodies.items():
        url, body = f"{routes.PREFIX}{path}/", body | {"first_date": "2025-08-01"}
        answer = found.send(found.apis["administrator"], "POST", url, body, keep=True)
        assert answer.status_code == (201 if (path, text) == ("rates", ONE_LINE) else 400)
    if text == ONE_LINE:
        page = found.send(found.browsers["administrator"], "GET", reverse("rate", args=[answer.json()["id"]]))
        assert "x-mark" in page.text
    assert found.faults == set()


def test_a_pdf_prints_hostile_text_as_it_was_typed(marked):
    words = printed(stored_bill(marked.foundry, line(10, TEXT, clause=f"{ONE_LINE}<b>&amp;")))
    assert words.count(ONE_LINE) >= 5
    assert "<b>&amp;" in words
