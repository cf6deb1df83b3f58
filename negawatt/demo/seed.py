"""Making the demo's world. Its past is lived through with the real operations, on a clock that is set back."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any
from zoneinfo import ZoneInfo

from django.contrib.auth.hashers import make_password
from django.db import transaction

from accounts import clock
from accounts.models import ClockOffset, Customer, User, Utility
from accounts.operations import directory, people
from accounts.roles import STAFF, Role
from common.errors import Refused
from common.times import DAY, HOUR, QUARTER_HOUR, Period, at_clock, floor_to
from exchange.calls.operations import sweep
from exchange.models import Acceptance, Call, Offer
from exchange.offers.operations import accepting, posting
from exchange.shapes import operations as shapes
from metering.calendars import is_business_day
from metering.operations.meters import save_meter
from metering.queries import loads
from negawatt.demo import baselines, bills, cast, contacts, events, meters, openadr
from negawatt.demo.cast import site_of, user_named
from notifications.models import Delivery
from settlements.events.operations import settling
from tariffs.contracts import cycles
from tariffs.contracts import operations as enrolments
from tariffs.rules.power_exchange.declarations import CODE


def check_database(demo: bool) -> None:
    holds_demo = ClockOffset.objects.exists()
    if demo and not holds_demo and Utility.objects.exists():
        raise Refused("This database holds real data, so the demo will not use it. Choose another.")
    if holds_demo and not demo:
        raise Refused("This database holds a demo, whose passwords are public. Use `demo`, or another database.")


@transaction.atomic
def prepare() -> dict[str, Any]:
    """Seed once, bring the demo up to today, and return the credentials for demo.json."""
    if not ClockOffset.objects.exists():
        _seed()
    else:
        _open_with_an_event()
        meters.report()
    shapes.publish_due()
    settling.settle_due()
    dispatcher = user_named("dispatcher")
    if not Offer.running(dispatcher, clock.now()).exists():
        _post_open_offers(dispatcher)
    events.add_coming(dispatcher, _next_business_day(dispatcher))
    # What the seeding wrote is for reading on the Messages page, even if a mail server is set.
    Delivery.objects.filter(state=Delivery.State.WAITING, tries=0).update(state=Delivery.State.KEPT)
    return {
        "administrator": _credentials(user_named("admin")),
        "dispatcher": _credentials(dispatcher),
        "customers": [
            _credentials(user_named(plant.username))
            | {"site": str(site_of(plant.username).pk), "openadr": openadr.credentials_of(plant.username)}
            for plant in cast.PLANTS
        ],
    }


def _credentials(user: User) -> dict[str, Any]:
    return {
        "username": user.username,
        "password": cast.PASSWORD,
        "token": people.create_token(user, name="demo.json")[1],
    }


def _business_day(day: date, step: int) -> date:
    """The first business day from `day`, going by `step` days."""
    while not is_business_day(day):
        day += step * DAY
    return day


def _seed() -> None:
    now = clock.real_now()
    today = now.astimezone(ZoneInfo(cast.TIMEZONE)).date()
    days = [_business_day(today - days_ago * DAY, -1) for days_ago in (17, 10, 3)]
    # The first round falls in last month, so that its credits are on an issued bill.
    days[0] = min(days[0], _business_day(today.replace(day=1) - 2 * DAY, -1))
    clock.move_to(now - (today - days[0]) - 10 * DAY)
    utility = directory.create_utility(name=cast.UTILITY, timezone=cast.TIMEZONE)
    _add_everyone(utility)
    meters.report()
    last_month = cycles.month_before(today)
    bills.enrol_sites(user_named("analyst"), last_month)
    events.enrol_sites(user_named("analyst"), (last_month - 40 * DAY).replace(day=1))
    contacts.add_call_lists(user_named("analyst"))
    at = partial(_time_on, utility)

    clock.move_to(at(days[0], 10))
    _trade(at(days[0], 14), "0.35", 8000, False, {"gases": 4000, "operator": 1500, "quarry": 1200})
    events.call("dfp-call", at(days[0], 14), 3, "1.25", {"printer": "shed", "brewery": "shed", "campus": "decline"})
    _settle_after(days[0], utility)
    baselines.add_examples(user_named("analyst"), user_named("ethanol"), site_of("ethanol"))

    clock.move_to(at(days[1], 10))
    accepted = _trade(
        at(days[1], 14), "0.60", 9000, True, {"paper": 5000, "operator": 2000, "plastics": 1000, "cold": 1000}
    )
    curtailment = events.call("miso-curtailment", at(days[1], 14), 4, None, {"smelter": "shed", "refinery": "shed"})
    _settle_after(days[1], utility, accepted["operator"], curtailment.calls.get(site=site_of("refinery")))
    events.pass_on_penalty(curtailment)

    clock.move_to(at(days[2] - DAY, 16))
    events.publish_prices(user_named("dispatcher"), days[0], days[2], days[2])
    events.call("alliant-economic", at(days[2], 14), 5, "0.21", {"ethanol": "buy_through", "glass": "shed"})
    clock.move_to(at(days[2], 10))
    _trade(at(days[2], 14), "0.45", 7000, True, {"operator": 2500, "steel": 3000, "dairy": 1200})
    events.call("cp-i2-economic", at(days[2], 16), 2, "0.28", {"steel": "shed"}, sites=[site_of("steel")])
    _settle_after(days[2], utility)

    clock.move_to(None)
    _open_with_an_event()
    bills.bill(user_named("analyst"), last_month)


def _open_with_an_event() -> None:
    """A curtailment and an accepted offer that began an hour or two ago. Their notice is given on a clock set back."""
    now = clock.now()
    if Call.objects.binding(Period(now, now + QUARTER_HOUR)).exists():
        return
    # Readings that are already stored show no reduction, so it begins after them.
    earliest = floor_to(now, HOUR) - HOUR
    reported = loads.site_load(site_of("refinery"), [Period(earliest, floor_to(now) + QUARTER_HOUR)])
    start = max([earliest, *(period.end for period in reported.periods(reported.known))])
    offset = ClockOffset.objects.get().offset
    clock.move_to(start - 3 * HOUR)
    try:
        with transaction.atomic():
            answers = {"smelter": "shed", "refinery": "shed"}
            events.call("miso-curtailment", start, 4, None, answers, note=cast.OPENING_NOTE)
            offer = _post(user_named("dispatcher"), start, 3, "0.50", 6000, True)
            _accept("gases", offer, 2000)
            _accept("paper", offer, 3000)
    except Refused:
        pass  # A visitor has changed these customers' contracts.
    ClockOffset.objects.update(offset=offset)


def _time_on(utility: Utility, day: date, hour: int) -> datetime:
    return at_clock(day, utility.zone, hour)


def _trade(start: datetime, price: str, kw: int, penalty: bool, nominations: dict[str, int]) -> dict[str, Acceptance]:
    offer = _post(user_named("dispatcher"), start, 3, price, kw, penalty)
    accepted = {}
    for username, nomination_kw in nominations.items():
        clock.move_to(clock.now() + timedelta(minutes=4, seconds=17))
        accepted[username] = _accept(username, offer, nomination_kw)
    return accepted


def _settle_after(day: date, utility: Utility, *falling_short: Acceptance | Call) -> None:
    clock.move_to(at_clock(day, utility.zone, 14))
    sweep.advance_events()
    clock.move_to(at_clock(day, utility.zone, 19))
    sweep.advance_events()
    period = Period.of_day(day, utility.zone)
    sites = [each.site for each in Acceptance.objects.during(period)]
    sites += [site for each in Call.objects.binding(period) for site in each.enrolment.sites]
    meters.report(falling_short, [plant for plant in cast.ALL_PLANTS if plant.site in map(str, sites)])
    settling.settle_due()


def _add_everyone(utility: Utility) -> None:
    password = make_password(cast.PASSWORD)
    today = clock.today(utility.zone)

    def add(username: str, name: str, role: Role, customer: Customer | None) -> User:
        details = {"name": name, "email": f"{username}@demo.example", "password": password}
        return User.objects.create(username=username, role=role, utility=utility, customer=customer, **details)

    for login in cast.FEATURED_LOGINS:
        if login.role in STAFF:
            add(login.username, login.name, login.role, None)
    analyst = user_named("analyst")
    for index, plant in enumerate(cast.ALL_PLANTS):
        customer = utility.customers.filter(name=plant.customer).first()
        if customer is None:
            customer = directory.save_customer(analyst, name=plant.customer, account_number=f"D-{40100 + index}")
            add(plant.username, f"{plant.site} Operator" if index else "Foundry Operator", Role.OPERATOR, customer)
        site = directory.save_site(analyst, customer=customer, name=plant.site, location=plant.location)
        save_meter(analyst, site=site, number=meters.number_of(index))
        if plant in cast.PLANTS:
            terms = {"base_schedule": plant.schedule, "reducible_kw": plant.reducible_kw, "firm_kw": plant.firm_kw}
            enrolments.enrol(analyst, site=site, program=CODE, first_date=today, terms=terms)
    add("viewer", "Foundry Viewer", Role.VIEWER, site_of("operator").customer)


def _post(actor: User, start: datetime, hours: int, price: str, kw: int, penalty: bool, **more: Any) -> Offer:
    more |= {"start": start, "end": start + hours * HOUR, "closes_at": start - HOUR}
    return posting.post_offer(actor, price=Decimal(price), kw=Decimal(kw), penalty=penalty, **more)


def _accept(username: str, offer: Offer, kw: int) -> Acceptance:
    return accepting.accept_offer(user_named(username), offer, site=site_of(username), kw=Decimal(kw))


def _next_business_day(user: User) -> date:
    return _business_day((clock.now() + 14 * HOUR).astimezone(user.utility.zone).date(), 1)


def _post_open_offers(dispatcher: User) -> None:
    zone = dispatcher.utility.zone
    first = _next_business_day(dispatcher)
    second = _business_day(first + DAY, 1)

    def references(day: date) -> dict[str, Any]:
        # Posted at night or on a weekend, the default intervals would scale a weekday's shape to an idle plant.
        is_working = is_business_day(clock.today(zone)) and 8 <= clock.now().astimezone(zone).hour < 18
        return {} if is_working else {"reference_intervals": [at_clock(day, zone, 10), at_clock(day, zone, 10, 15)]}

    offer = _post(dispatcher, at_clock(first, zone, 14), 3, "0.55", 10000, True, **references(first))
    _post(dispatcher, at_clock(second, zone, 15), 2, "0.30", 6000, False, **references(second))
    try:
        with transaction.atomic():
            _accept("gases", offer, 2500)
            site = site_of("paper")
            _post(
                user_named("paper"), at_clock(second, zone, 12), 4, "0.42", 3500, True, site=site, **references(second)
            )
    except Refused:
        pass  # A visitor has changed these customers' contracts, and the demo can do without their part.
