"""A small utility for tests, built with the real operations."""

from datetime import date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from rest_framework.test import APIClient

from accounts import clock
from accounts.models import User
from accounts.operations import directory, people
from common.times import Period, instant
from exchange.offers.operations import accepting, posting
from metering.operations import meters
from metering.series import Series
from settlements.events.models import Settlement
from settlements.events.operations import settling
from tariffs.contracts import operations as enrolments

CHICAGO = ZoneInfo("America/Chicago")
PASSWORD = "a long test password"


def at(text):
    """Local time in Chicago. `at("14:00")` is on Tuesday 2025-07-15, the day of the usual offer."""
    return instant(datetime.fromisoformat(text if "-" in text else f"2025-07-15T{text}"), CHICAGO)


def flat(start, end, kw, minutes=15):
    period = Period(at(start), at(end))
    count = period.minutes // minutes
    return Series.of(period.start, minutes, np.full(count, int(Decimal(kw) * 1_000_000 * minutes / 60), np.int64))


def plain_file(start, values, heading="start,kwh", name="readings.csv", minutes=15):
    """A value of None leaves its row out."""
    starts = ((at(start) + timedelta(minutes=minutes * n)).astimezone(CHICAGO) for n in range(len(values)))
    rows = [f"{moment.isoformat()},{value}" for moment, value in zip(starts, values, strict=True) if value is not None]
    return SimpleUploadedFile(name, "\n".join([heading, *rows, ""]).encode())


class Plant:
    """A customer with one metered site, an operator and a viewer."""

    def __init__(self, world, name, program="wps-ope", **terms):
        self.world = world
        self.customer = directory.save_customer(world.analyst, name=name.title(), account_number=name)
        self.site = directory.save_site(world.analyst, customer=self.customer, name=f"{name.title()} Works")
        self.meter = meters.save_meter(world.analyst, site=self.site, number=f"M-{name}")
        if program == "wps-ope":
            terms = {"base_schedule": "Cp", "reducible_kw": 5000} | terms
        self.enrolment = program and enrolments.enrol(
            world.analyst, site=self.site, program=program, first_date=date(2025, 1, 1), terms=terms
        )
        self.operator = world.user(f"{name}-operator", "operator", self.customer)
        self.viewer = world.user(f"{name}-viewer", "viewer", self.customer)

    def add_site(self, name):
        return directory.save_site(self.world.analyst, customer=self.customer, name=name)

    def accept(self, offer, kw=1000, **options):
        return accepting.accept_offer(self.operator, offer, site=self.site, kw=Decimal(kw), **options)

    def report(self, start, end, kw, minutes=15):
        return meters.store_readings(self.world.analyst, self.meter, {"load": flat(start, end, kw, minutes)}, "a test")


class World:
    """The clock starts at 10:35 on Tuesday 2025-07-15, so the default reference intervals are 10:00 and 10:15."""

    def __init__(self, prefix=""):
        self.prefix = prefix
        clock.move_to(at("10:35"))
        self.utility = directory.create_utility(name=f"{prefix}Test Power", timezone=CHICAGO.key)
        self.administrator = self.user("administrator", "administrator")
        self.dispatcher = self.user("dispatcher", "dispatcher")
        self.analyst = self.user("analyst", "analyst")
        self.foundry = self.plant("foundry")

    def user(self, name, role, customer=None):
        name = self.prefix + name
        user = User(
            username=name, name=name, email=f"{name}@test.example", role=role, utility=self.utility, customer=customer
        )
        user.set_password(PASSWORD)
        user.save()
        return user

    def plant(self, name, **options):
        return Plant(self, name, **options)

    def post(self, actor=None, *, price="0.50", kw=3000, start="14:00", end="15:00", closes_at="13:00", **options):
        times = {"start": at(start), "end": at(end), "closes_at": at(closes_at)}
        options = {"penalty": True} | options
        return posting.post_offer(actor or self.dispatcher, price=Decimal(price), kw=Decimal(kw), **times, **options)

    def settle(self, acceptance, now="18:00"):
        """Run the sweep at `now`, and return the acceptance's settlement if it has one."""
        clock.move_to(at(now))
        settling.settle_due()
        return Settlement.objects.filter(acceptance=acceptance).first()


def browser_of(user):
    client = Client()
    client.force_login(user)
    return client


def api_of(user):
    client = APIClient()
    client.credentials(HTTP_AUTHORIZATION=f"Bearer {people.create_token(user, name='test')[1]}")
    return client
