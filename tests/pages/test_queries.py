"""No page asks the database more often because it has more rows."""

import html
import re
from collections import deque
from decimal import Decimal

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import resolve

from accounts import clock
from common.times import DAY
from exchange.calls.operations import answers
from exchange.live import readouts
from exchange.shapes import operations as shapes
from settlements.events.operations import settling
from settlements.receivables.operations import disputes, payments
from tests.bills.helpers import issue, put_on_tariff, run_month
from tests.events import programs
from tests.world import at, browser_of

LINK = re.compile(r'(?:href|hx-get)="(/(?!static/|api/)[^"#]*)')


def live_a_day(world, plants, day):
    """All take two offers, are interrupted, pay, and dispute a credit. The second offer stays open."""
    clock.move_to(at(f"{day}T10:35"))
    times = {"start": f"{day}T14:00", "end": f"{day}T15:00", "closes_at": f"{day}T13:00"}
    offer = world.post(kw=10_000, **times)
    later = world.post(kw=10_000, start="2025-07-30T14:00", end="2025-07-30T15:00", closes_at="2025-07-30T13:00")
    event = programs.call(world, "cp-i2-economic", start=f"{day}T16:00", end=f"{day}T17:00", price=Decimal("0.3"))
    acceptances = [plant.accept(offer) for plant in plants]
    for plant in plants:
        plant.accept(later, 100)
        answers.respond(plant.operator, event.calls.get(site=plant.site), response="buy_through")
    programs.run_sweeps(f"{day}T18:00")
    shapes.publish_due()
    settling.settle_due()
    for plant, acceptance in zip(plants, acceptances, strict=True):
        disputes.open_dispute(plant.operator, text="Too little.", settlement=acceptance.settlement)
        paid = {"amount": Decimal(5), "received_on": at(f"{day}T18:00").date(), "reference": f"{plant.site} {day}"}
        payments.record_payment(world.analyst, customer=plant.customer, **paid)
    # The next morning, since some pages look only at days that have ended.
    clock.move_to(at(f"{day}T08:00") + DAY)
    readouts.refresh_current()


def billed_plants(world, *names):
    plants = [world.plant(name, base_schedule="Cp-I2", firm_kw=1000) for name in names]
    for plant in plants:
        put_on_tariff(world, plant, kw=8000)
    run_month(world)
    for plant in plants:
        issue(world, plant)
    return plants


def count_queries(browser, path):
    with CaptureQueriesContext(connection) as captured:
        answer = browser.get(path)
        answer.getvalue()
    assert answer.status_code < 400, path
    return len(captured), answer


def crawl(browser):
    """One page of each kind that links lead to, and each export, with its number of queries."""
    waiting, counts, seen = deque(["/"]), {}, set()
    while waiting:
        path = waiting.popleft()
        if (kind := (resolve(path.partition("?")[0]).view_name, "export=" in path)) not in seen:
            seen.add(kind)
            counts[path], answer = count_queries(browser, path)
            if answer["Content-Type"].startswith("text/html"):
                waiting += map(html.unescape, LINK.findall(answer.text))
    return counts


def test_the_queries_of_a_page_do_not_grow_with_its_rows(world):
    plants = billed_plants(world, "mill", "kiln")
    live_a_day(world, plants, "2025-07-15")
    users = [world.administrator, world.dispatcher, world.analyst, plants[0].operator]
    few = {user: crawl(browser_of(user)) for user in users}
    assert len({resolve(path.partition("?")[0]).view_name for counts in few.values() for path in counts}) > 100

    plants += billed_plants(world, "dairy", "quarry", "cannery")
    for day in ("2025-07-16", "2025-07-17"):
        live_a_day(world, plants, day)
    grown = []
    for user, counts in few.items():
        browser = browser_of(user)
        now = {path: count_queries(browser, path)[0] for path in counts}
        grown += [f"{path} as {user}: {counts[path]} to {now[path]}" for path in counts if now[path] > counts[path]]
    assert grown == []
