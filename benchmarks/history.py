"""A utility with a past. One customer lives through a year by the real operations, and is then copied in SQL."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from django.apps import apps
from django.conf import settings
from django.contrib import auth
from django.contrib.sessions.backends.db import SessionStore
from django.db import connection, transaction
from django.db.models import F, Model

from accounts import clock
from accounts.models import AuditEntry, ClockOffset, Customer, Site, User
from accounts.operations import directory, people
from baselines.models import WeeklyShape
from common.db import fetch
from common.times import DAY, HOUR, Period, at_clock, dates
from exchange.calls.operations import answers, lifecycle, sweep
from exchange.live import readouts
from exchange.models import Acceptance, Offer
from exchange.offers.operations import accepting, posting
from exchange.shapes import operations as shapes
from metering.calendars import is_business_day
from metering.models import ChannelDay
from metering.operations import meters
from metering.series import Series
from negawatt.demo import contracts
from negawatt.demo.rates import add_rates
from notifications.models import Alert, Delivery
from settlements.bills.operations import issuing, running
from settlements.bills.queries.history import MONTH
from settlements.events.operations import settling
from settlements.receivables.operations import payments
from tariffs.contracts import operations as enrolments

OFFERS, EVENTS = 20, 3
# The copies' ids lie this far apart, beyond any of the first customer's.
_STRIDE = 100_000
_UNIQUE_TEXT = {"customer": ["name", "account_number"], "site": ["name"], "meter": ["number"], "user": ["username"]}


@dataclass(frozen=True)
class Plant:
    operator: User
    site: Site


def staff(utility: Any, role: str) -> User:
    return User.objects.create(username=role, name=role, email=f"{role}@bench.example", utility=utility, role=role)


def add_plant(analyst: User, name: str, since: date, trades: bool = True, **terms: Any) -> Plant:
    """It is billed on a standard rate, and if it `trades` it is in the Power Exchange."""
    customer = directory.save_customer(analyst, name=f"Customer {name}", account_number=name)
    site = directory.save_site(analyst, customer=customer, name=f"Site {name}")
    meters.save_meter(analyst, site=site, number=name)
    contracts.enrol(analyst, site, "standard", since)
    if trades:
        terms = {"base_schedule": "Cp", "reducible_kw": 5000} | terms
        enrolments.enrol(analyst, site=site, program="wps-ope", first_date=since, terms=terms)
    details = {"username": f"operator-{name}", "name": f"Operator {name}", "email": f"{name}@bench.example"}
    return Plant(User.objects.create(utility=analyst.utility, customer=customer, role="operator", **details), site)


def report(site: Site, period: Period, kw: int) -> None:
    kwh = np.random.default_rng(period.minutes).uniform(0.9, 1.1, period.minutes // 15) * kw / 4
    load = Series.of(period.start, 15, (kwh * 1000).astype(np.int64) * 1000)
    meters.store_readings(None, site.meters.get(), {"load": load}, "made-up data")


def token_of(user: User) -> str:
    return people.create_token(user, name="bench")[1]


@transaction.atomic
def cookies_of(users: Iterable[User]) -> list[str]:
    """As signing in makes them. A thousand password checks would take minutes."""
    cookies = []
    for user in users:
        session = SessionStore()
        session.update({auth.SESSION_KEY: str(user.pk), auth.HASH_SESSION_KEY: user.get_session_auth_hash()})
        session[auth.BACKEND_SESSION_KEY] = "django.contrib.auth.backends.ModelBackend"
        session.create()
        cookies.append(f"sessionid={session.session_key}")
    return cookies


def offer_terms(start: datetime, kw: int) -> dict[str, Any]:
    times = {"start": start, "end": start + HOUR, "closes_at": start - HOUR}
    return {"price": "0.50", "kw": str(kw), "penalty": True, **{name: at.isoformat() for name, at in times.items()}}


@transaction.atomic
def build(sites: int, *, times: int = 1, whole: bool = True) -> dict[str, User]:
    """Every site took part in 20 offers and 3 events, or `times` as many. Returns the staff, by role.

    Only the `whole` history has bills, payments, weekly shapes, readings and the settlements' cases.
    """
    settings.CLOCK_CAN_MOVE = True
    utility = directory.create_utility(name="Benchmark", timezone="America/Chicago")
    users = {role: staff(utility, role) for role in ("administrator", "dispatcher", "analyst")}
    zone = utility.zone
    today = clock.today(utility.zone)
    first = today.replace(day=1) - 12 * MONTH
    add_rates(users["analyst"], first)
    plant = add_plant(users["analyst"], "0", first, base_schedule="Cp-I2", firm_kw=1000)
    report(plant.site, Period.of_days(first - 21 * DAY, today - DAY, zone), 8000)
    days = [day for day in dates(first, today - 2 * DAY) if is_business_day(day)]
    offer_days = {days[n * len(days) // (OFFERS * times)] for n in range(OFFERS * times)}
    event_days = {days[n * len(days) // (EVENTS * times)] for n in range(EVENTS * times)}
    for day in dates(first, today):
        if whole and day.day == 1 and day > first:
            _bill(users["analyst"], plant, day)
        if whole and day.weekday() == 5 and day < today:
            clock.move_to(at_clock(day, zone, 9))
            shapes.publish_due()
        if day in offer_days:
            _trade(users["dispatcher"], plant, day)
        if day in event_days:
            _interrupt(users["dispatcher"], plant, day)
    clock.move_to(None)
    shapes.publish_due()
    ClockOffset.objects.all().delete()
    settings.CLOCK_CAN_MOVE = False
    Delivery.objects.update(state=Delivery.State.KEPT)
    _multiply(plant.site.customer, sites, whole)
    return users


def _trade(dispatcher: User, plant: Plant, day: date) -> None:
    start = at_clock(day, plant.site.zone, 14)
    clock.move_to(start - 4 * HOUR)
    times: dict[str, Any] = {"start": start, "end": start + HOUR, "closes_at": start - HOUR}
    offer = posting.post_offer(dispatcher, price=Decimal("0.5"), kw=Decimal(10**7), **times)
    accepting.accept_offer(plant.operator, offer, site=plant.site, kw=Decimal(500))
    clock.move_to(start + HOUR)
    settling.settle_due()


def _interrupt(dispatcher: User, plant: Plant, day: date) -> None:
    start = at_clock(day, plant.site.zone, 18)
    clock.move_to(start - 2 * HOUR)
    draft = lifecycle.draft(dispatcher, kind="cp-i2-economic", start=start, end=start + HOUR, price=Decimal("0.3"))
    answers.respond(plant.operator, lifecycle.call(dispatcher, draft).calls.get(), response="buy_through")
    clock.move_to(start + HOUR)
    sweep.advance_events()
    readouts.refresh_current()
    settling.settle_due()


def _bill(analyst: User, plant: Plant, day: date) -> None:
    clock.move_to(at_clock(day, plant.site.zone, 8))
    run = running.start(analyst, month=day - DAY)
    running.draft_all()
    draft = run.periods.get().draft
    assert draft
    bill = issuing.issue(analyst, draft)
    paid: dict[str, Any] = {"amount": bill.amount_due, "received_on": day, "reference": "Wire", "bill": bill}
    payments.record_payment(analyst, customer=plant.site.customer, **paid)


def _links(model: type[Model]) -> list[Any]:
    return [field for field in model._meta.concrete_fields if field.is_relation]


def _rows_of(customer: Customer) -> dict[Any, set[int]]:
    """The ids of all that leads to this customer, and of the alerts that are about it alone."""
    owned: dict[Any, set[int]] = defaultdict(set, {Customer: {customer.pk}})
    owned[Alert] = set(Alert.objects.exclude(kind="offer.posted").values_list("pk", flat=True))
    count = 0
    while count < (count := sum(map(len, owned.values()))):
        for model in apps.get_models():
            for link in _links(model):
                rows = model._base_manager.filter(**{f"{link.name}__in": owned[link.related_model]})
                owned[model].update(rows.values_list("pk", flat=True))
    return owned


def _multiply(customer: Customer, sites: int, whole: bool) -> None:
    owned = _rows_of(customer)
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute("SET LOCAL session_replication_role = replica")  # Checking each link would take minutes.
        for model, ids in list(owned.items()):
            if ids and (whole or model is not ChannelDay):
                table = model._meta.db_table
                values = _copied_values(model, owned, whole)
                cursor.execute(
                    f"INSERT INTO {table} ({', '.join(values)}) SELECT {', '.join(values.values())} "
                    f"FROM generate_series(1, %s::bigint) AS copy, {table} WHERE id = ANY(%s) ORDER BY copy, id",
                    [sites - 1, list(ids)],
                )
                cursor.execute(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    Offer.objects.update(filled_kw=F("filled_kw") * sites, acceptance_count=sites, swept_count=sites)
    transaction.on_commit(lambda: connection.cursor().execute("VACUUM ANALYZE"))


def _copied_values(model: type[Model], owned: dict[Any, set[int]], whole: bool) -> dict[str, str]:
    shift = f"copy * {_STRIDE}"
    name = model._meta.model_name or ""
    values = {field.column: f'"{field.column}"' for field in model._meta.concrete_fields} | {"id": f"id + {shift}"}
    for link in _links(model):
        if ids := owned[link.related_model]:
            is_own = f"{link.column} = ANY('{{{','.join(map(str, ids))}}}')"
            values[link.column] = f"CASE WHEN {is_own} THEN {link.column} + {shift} ELSE {link.column} END"
    values |= {column: f"left({column}, -1) || copy" for column in _UNIQUE_TEXT.get(name, ())}

    def renamed(text: str) -> str:
        """As "acceptance:7" names a row."""
        number = f"nullif(split_part({text}, ':', 2), '')::bigint + {shift}"
        return f"coalesce(split_part({text}, ':', 1) || ':' || {number}, '')"

    special = {
        "acceptance": {"sequence": "copy + 1"},
        "bill": {"number": "number + 12 * copy", "items": f"ARRAY(SELECT {renamed('item')} FROM unnest(items) item)"},
        "alert": {"thread": renamed("thread")},
        "auditentry": {"subject": renamed("subject")},
        "delivery": {"message_id": "gen_random_uuid()"},
        "statement": {} if whole else {"case": "''"},
    }
    return {f'"{column}"': value for column, value in (values | special.get(name, {})).items()}


def size() -> dict[str, int]:
    models: list[Any] = [Site, Acceptance, Delivery, AuditEntry, WeeklyShape, ChannelDay]
    (size_bytes,) = fetch("SELECT pg_database_size(current_database())")[0]
    return {model._meta.model_name: model.objects.count() for model in models} | {"mb": size_bytes // 2**20}
