"""A customer on plain rates with a flat load, so that every amount can be worked out by hand. The year is 2025."""

from datetime import date
from decimal import Decimal

from accounts import clock
from metering.operations import meters
from negawatt.operations import verifying
from settlements.bills.models import Bill, BillingPeriod
from settlements.bills.operations import charges, issuing, running
from settlements.bills.queries import chains
from settlements.receivables.queries import balances
from tariffs.contracts import operations as enrolments
from tariffs.models import Enrolment
from tariffs.rates.operations import add_rate
from tests.bills.helpers import catch_up
from tests.world import at, flat

EVERY_HOUR = [[0] * 24] * 12


def day(text):
    return text and date.fromisoformat(f"2025-{text}")


def rate(world, name, fixed=0, per_kwh=0, per_kw=0, ratchet=None, **more):
    definition = {"fixed_charge": fixed, **more}
    if per_kwh:
        periods = [{"name": "All", "tiers": [{"price": per_kwh}]}]
        definition["energy"] = {"periods": periods, "weekday": EVERY_HOUR, "weekend": EVERY_HOUR}
    if per_kw:
        definition["flat_demand"] = {"seasons": [{"name": "All", "tiers": [{"price": per_kw}]}], "ratchet": ratchet}
    return add_rate(world.analyst, name=name, first_date=date(2020, 1, 1), source="Made up", definition=definition).name


def amend(world, enrolment, reason="Agreed", since=None, terms=None, **values):
    """Dates are as `day` takes them. What is left out stays as it is."""
    enrolment = Enrolment.objects.get(pk=enrolment.pk)
    dates = {name: day(values.pop(name)) for name in ("first_date", "last_date") if name in values}
    kept = {"first_date": enrolment.first_date, "last_date": enrolment.last_date}
    if not since:
        kept["premises"] = list(enrolment.premises.all())
    terms = (terms or {}) if since else enrolment.terms | (terms or {})
    values = kept | dates | values
    return enrolments.amend(world.analyst, enrolment, terms=terms, reason=reason, effective_date=day(since), **values)


class Account:
    """The clock is set to December, and the site uses 1,000 kW from March through November."""

    def __init__(self, world, name="mill", kw=1000):
        clock.move_to(at("2025-12-10T09:00"))
        self.world, self.plant = world, world.plant(name, program=None)
        self.site = self.plant.site
        self.plant.report("2025-03-01T00:00", "2025-12-01T00:00", kw)

    def add_site(self, name, kw):
        site = self.plant.add_site(name)
        meter = meters.save_meter(self.world.analyst, site=site, number=name)
        readings = {"load": flat("2025-03-01T00:00", "2025-12-01T00:00", kw)}
        meters.store_readings(self.world.analyst, meter, readings, "a test")
        return site

    def enrol(self, rate_name, first="05-01", last=None, site=None, **terms):
        return enrolments.enrol(
            self.world.analyst,
            site=site or self.site,
            program="standard",
            first_date=day(first),
            last_date=day(last),
            terms={"rate_name": rate_name, **terms},
        )

    def charge(self, amount, on, site=None):
        values = {"kind": "adjustment", "amount": Decimal(amount), "day": day(on), "reference": "A letter"}
        return charges.enter_charge(self.world.analyst, site=site or self.site, **values)

    def run(self, *months):
        for month in months:
            running.start(self.world.analyst, month=date(2025, month, 1))
        catch_up()

    def drafts(self):
        catch_up()
        drafts = Bill.objects.filter(site__customer=self.plant.customer, number=None)
        return list(drafts.order_by("month", "first_date", "-is_reversal"))

    def issue_all(self):
        """Each chain at once, the earliest first."""
        while drafts := self.drafts():
            review = chains.drafts_with(drafts[0]).chain_of(drafts[0])
            issuing.issue_chain(self.world.analyst, drafts[0], amount_due=review.amount_due, reviewed=review.token)
        assert {promise: faults for promise, faults in verifying.verify().faults.items() if faults} == {}

    def bill(self, *months):
        self.run(*months)
        self.issue_all()

    def period(self, month):
        return BillingPeriod.objects.filter(site=self.site, run__month__month=month).latest("pk")

    def live(self):
        """The first day, the last day and the total of each bill that stands."""
        periods = BillingPeriod.objects.filter(site__customer=self.plant.customer).order_by("start", "pk")
        bills = filter(None, (period.live_bill for period in periods))
        return [(f"{bill.first_date:%m-%d}", f"{bill.last_date:%m-%d}", bill.total) for bill in bills]

    @property
    def balance(self):
        return balances.account_of(self.plant.customer).balance
