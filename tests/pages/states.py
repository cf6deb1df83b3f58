"""Pages that a route shows only in some state, which the rows of the rules of access are not in."""

import time
from decimal import Decimal

from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.template.loader import render_to_string
from django.test import Client
from django.urls import reverse

from accounts.operations import first_run
from exchange.calls.operations import lifecycle
from metering.imports import uploads
from tests.bills.helpers import run_month
from tests.events import programs
from tests.pages.rendering import Page, clients_of
from tests.rates.test_urdb import file_of
from tests.world import World, at, plain_file


def visit_first_run(visits):
    """Must come before any utility is made."""
    visits.visit("signed out", first_run.link())
    visits.visit("signed out", first_run.link(), {})


def visit_later_states(visits):
    """In a utility of its own, whose pages start out empty."""
    world = World("later-")
    visits.clients = clients_of(world)
    for step in (_empty_lists, _errors, _second_factor, _previews, _events, _held_bill):
        step(visits, world)


def _expect(words, page):
    assert page, words
    assert words in page.html, f"{page.name} is not in the state that shows “{words}”"


def _empty_lists(visits, world):
    for route in ("home", "board", "calendar", "season", "month-figures", "queue", "bills", "event-kinds"):
        visits.visit("administrator", reverse(route))
    _expect("Nothing matches", visits.visit("analyst", reverse("sites", query={"q": "nothing"})))
    _expect("aria-sort", visits.visit("analyst", reverse("sites", query={"sort": "site"})))


def _errors(visits, world):
    for role in ("signed out", "viewer"):
        _expect("Not found", visits.visit(role, "/nowhere/"))
    _expect("Not for your role", visits.visit("viewer", reverse("users")))
    _expect("has expired", visits.visit("signed out", reverse("login"), {}, Client(enforce_csrf_checks=True)))
    too_many = {f"field{index}": "" for index in range(settings.DATA_UPLOAD_MAX_NUMBER_FIELDS + 1)}
    browser = Client(headers={"Accept": "text/html"})
    _expect("cannot be read", visits.visit("signed out", reverse("login"), too_many, browser))
    visits.pages.append(Page("500.html", render_to_string("500.html")))
    visits.pages.append(Page("Locked out", render_to_string("registration/locked_out.html")))


def _second_factor(visits, world):
    client, user = Client(), world.analyst
    session = client.session
    session["awaits_code"] = {"user": user.pk, "password": user.get_session_auth_hash(), "until": time.time() + 600}
    session.save()
    _expect("Enter your code", visits.visit("signed out", reverse("login-code"), client=client))
    _expect("only this once", visits.visit("viewer", reverse("token-new"), {"name": "Historian"}))


def _previews(visits, world):
    def send(route, text, **query):
        return visits.visit("analyst", reverse(route, query=query), {"file": SimpleUploadedFile("file", text)})

    plant = world.foundry
    _expect("Add them", send("roster", b"Account number,Customer,Site\n7,Mill,Yard"))
    _expect("Correct this row", send("roster", b"Account number,Customer,Site\n7,,Yard"))
    _expect("Store the rate", send("rate-import", file_of()))

    programs.rate_831_plant(world, "later-smelter")
    sheet = visits.clients["analyst"].get(reverse("month-figures-download", query={"month": "2025-06"}))
    headings, first = (line.split(",") for line in sheet.content.decode("utf-8-sig").splitlines()[:2])
    first[headings.index("Value")] = "5410.55"
    filled = "\n".join(map(",".join, (headings, first))).encode()
    _expect("$5,410.55", send("month-figures-upload", filled, month="2025-06"))
    _expect("must still be entered", visits.visit("analyst", reverse("month-figures", query={"month": "2025-06"})))

    upload = uploads.begin(world.analyst, file=plain_file("08:00", [1, 2, None, 3]), meter=plant.meter)
    uploads.work_on_uploads()
    _expect("Check what was understood", visits.visit("analyst", upload.get_absolute_url()))

    plant.report("2025-07-03T00:00", "10:30", 4000)
    accept = reverse("offer-accept", args=[world.post().pk])
    _expect("Confirm the acceptance", visits.visit("operator", accept, {"site": plant.site.pk, "kw": "1000"}))


def _events(visits, world):
    brewery, glass = programs.rider_plant(world, "later-brewery"), programs.alliant_plant(world, "later-glass")
    smelter = programs.rate_831_plant(world, "later-refinery")
    draft = lifecycle.draft(world.dispatcher, kind="dfp-call", start=at("14:00"), end=at("15:00"))
    _expect("Nobody has been told yet", visits.visit("dispatcher", draft.get_absolute_url()))
    events = [
        lifecycle.call(world.dispatcher, draft),
        programs.call(world, "alliant-capacity", price=Decimal(3)),
        programs.call(world, "miso-curtailment"),
    ]
    for plant, kw in ((brewery, 900), (glass, 2400), (smelter, 12_000)):
        plant.report("10:30", "15:00", kw)
    programs.run_sweeps("18:00")
    for event in events:
        visits.visit("administrator", event.get_absolute_url())
        for call in event.calls.all():
            visits.visit("analyst", call.settlement.get_absolute_url())
    _expect("What waits for it", visits.visit("analyst", reverse("queue")))


def _held_bill(visits, world):
    """The sites enrolled so far have no readings for the month."""
    run = run_month(world)
    visits.visit("analyst", run.get_absolute_url())
    _expect("is held", visits.visit("analyst", run.periods.first().get_absolute_url()))
