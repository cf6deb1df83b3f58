"""The demo's called programs: their customers, made-up weather and prices, and events past and to come."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import numpy as np
from django.db import transaction

from accounts import clock
from accounts.models import Site, User
from common.errors import Refused
from common.times import DAY, HOUR, Period, at_clock, dates
from exchange.calls.operations import answers, lifecycle
from exchange.models import Event
from metering.operations import prices, weather
from metering.operations.batches import Origin
from metering.series import Series
from negawatt.demo import baselines, contracts, meters
from negawatt.demo.cast import site_of, user_named
from programs.dollars_for_power import operations as dollars_for_power
from programs.dollars_for_power import queries
from programs.nipsco import operations as nipsco
from programs.nipsco import penalties
from tariffs.contracts import operations as enrolments
from tariffs.figures import parameters
from tariffs.models import Enrolment
from tariffs.rules.nipsco.contract import planning_year

MADE_UP = Origin(None, "made-up data")
NODE = "ALTE.ALTE"


def enrol_sites(analyst: User, since: date) -> None:
    today = clock.today(analyst.utility.zone)
    extension = {"name": "expires", "value": "2099-12-31", "first_date": since, "source": "A made-up order"}
    parameters.supersede(analyst, program="dollars-for-power", **extension)  # type: ignore[arg-type]

    def rate_831(username: str, premises: list[Site], **tiers_kw: int) -> Enrolment:
        return contracts.enrol(analyst, site_of(username), "nipsco-831", since, premises, **tiers_kw)

    for username, schedule, kw, price, firm_kw in (
        ("printer", "Cg 3", 250, "0.40", None),
        ("brewery", "Cp 3", 600, "0.80", 900),
        ("campus", "Cp 1", 400, "1.25", None),
    ):
        terms: dict[str, Any] = {"base_schedule": schedule, "nomination_kw": kw, "price": price, "firm_kw": firm_kw}
        terms |= {"equipment_date": since, "on_peak_hours": (10, 22)}
        enrolments.enrol(analyst, site=site_of(username), program="dollars-for-power", first_date=since, terms=terms)
    second_premise = Site.objects.get(customer=site_of("smelter").customer, name="Casting House")
    for contract, firm_tier2_kw in (
        (rate_831("smelter", [second_premise], tier1_kw=30_000, tier2_kw=25_000, tier3_kw=0), 5000),
        (rate_831("refinery", [], tier1_kw=20_000, tier2_kw=10_000, tier3_kw=6000), 2000),
    ):
        for year in range(planning_year(since), planning_year(today) + 2):
            firm = {"firm_tier2_kw": Decimal(firm_tier2_kw), "firm_tier3_kw": Decimal(0)}
            nipsco.register(analyst, enrolment=contract, planning_year=year, reason="Yearly registration", **firm)  # type: ignore[arg-type]
    for username, level_kw in (("ethanol", 5000), ("glass", 3000)):
        contracts.enrol(analyst, site_of(username), "alliant-damp", since)
        baselines.add_alliant_levels(analyst, user_named(username), site_of(username), level_kw, since)
    set_hot_days(analyst, since.year)


def set_hot_days(analyst: User, first_year: int) -> None:
    """Make up the CTHI, rank each year's days from it, and give the Dollars for Power sites readings on those."""
    today = clock.today(analyst.utility.zone)
    for year in range(first_year, today.year + 2):
        summers = [day for each in (year - 2, year - 1) for day in dates(date(each, 6, 1), date(each, 9, 30))]
        if summers[-1] < today and not queries.day_list(analyst.utility, year):
            values = {day: Decimal(f"{np.random.default_rng(day.toordinal()).uniform(2, 20):.2f}") for day in summers}
            weather.store_cthi(analyst.utility, values, MADE_UP)
            listed = dollars_for_power.set_days(analyst, year=year)
            meters.report_days(["printer", "brewery", "campus"], [*listed.primary_days, *listed.substitute_days[:3]])


def publish_prices(dispatcher: User, first: date, last: date, dear_day: date | None) -> None:
    """Hourly prices of $25 to $50 per MWh, and far more on the afternoon of `dear_day`."""
    zone = dispatcher.utility.zone
    period = Period.of_days(first, last, zone)
    local = [start.astimezone(zone) for start in period.starts(HOUR)]
    usd = np.array([34 + 10 * np.sin((each.hour - 10) / 24 * 2 * np.pi) for each in local])
    usd += np.random.default_rng(first.toordinal()).normal(0, 2, len(usd))
    usd += [max(0, 130 - 22 * abs(each.hour - 16)) if each.date() == dear_day else 0 for each in local]
    fresh = Series.of(period.start, 60, np.rint(usd * 100).astype(np.int64) * 10_000)
    for node in dispatcher.utility.price_nodes.filter(name=NODE):
        is_published = node.market == "day_ahead" or np.array([each + HOUR <= clock.now() for each in local])
        prices.store_prices(node, fresh.where(~prices.node_prices(node, period).known & is_published), MADE_UP)


def call(kind: str, start: datetime, hours: int, price: str | None, responses: dict[str, str], **more: Any) -> Event:
    dispatcher = user_named("dispatcher")
    draft = lifecycle.draft(
        dispatcher, kind=kind, start=start, end=start + hours * HOUR, price=Decimal(price) if price else None, **more
    )
    event = lifecycle.call(dispatcher, draft)
    for username, response in responses.items():
        answers.respond(user_named(username), event.calls.get(site=site_of(username)), response=response)
    return event


def pass_on_penalty(event: Event) -> None:
    penalties.enter_penalty(
        user_named("analyst"), event, amount=Decimal("18250.00"), reference="A made-up MISO statement"
    )


def add_coming(dispatcher: User, day: date) -> None:
    """A call that waits for answers on `day`, and prices for tomorrow that qualify for an interruption."""
    zone = dispatcher.utility.zone
    today = clock.today(zone)
    publish_prices(dispatcher, today - 7 * DAY, today + DAY, today + DAY)
    set_hot_days(user_named("analyst"), today.year)
    if not Event.objects.filter(kind="dfp-call", end__gt=clock.now()).exists():
        try:
            with transaction.atomic():
                call(
                    "dfp-call",
                    at_clock(day, zone, 15),
                    3,
                    "0.80",
                    {"printer": "shed"},
                    note="A hot afternoon is forecast.",
                )
        except Refused:
            pass  # A visitor has changed these customers' contracts.
