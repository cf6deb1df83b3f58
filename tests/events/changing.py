"""Steps for tests in which contracts, answers and readings change. July is the month throughout."""

from datetime import date
from decimal import Decimal

from accounts import clock
from exchange import lapsing
from notifications.models import Alert
from programs.nipsco import operations as nipsco
from settlements.events.models import Settlement
from settlements.events.operations import settling
from settlements.events.queries import reductions
from tariffs.cases import casefiles, statements
from tariffs.contracts import operations as enrolments
from tariffs.models import Enrolment
from tests.events.programs import run_sweeps
from tests.world import at

NIGHT = ("22:00", "2025-07-16T02:00")
NEXT_MORNING = "2025-07-16T08:00"


def july(day):
    return date(2025, 7, day)


def usual(plant, kw=3000):
    """The week of the shape, and the default reference intervals."""
    plant.report("2025-07-03T00:00", "2025-07-10T00:00", kw)
    plant.report("10:00", "10:30", kw)


def amend(world, enrolment, effective_date=None, premises=(), **values):
    """`first_date` and `last_date` may be among the values. The rest are terms."""
    enrolment = Enrolment.objects.get(pk=enrolment.pk)
    dates = {name: values.pop(name, getattr(enrolment, name)) for name in ("first_date", "last_date")}
    return enrolments.amend(
        world.analyst,
        enrolment,
        terms=enrolment.terms | values,
        premises=premises,
        effective_date=effective_date,
        reason="Agreed",
        override_reason="Agreed",
        **dates,
    )


def enrol(world, site, program, first_date=date(2025, 1, 1), premises=(), **terms):
    return enrolments.enrol(
        world.analyst,
        site=site,
        program=program,
        first_date=first_date,
        terms=terms,
        premises=premises,
        override_reason="Agreed",
    )


def join_rate_831(world, site, premises=()):
    """With a firm level of 10,000 kW."""
    contract = enrol(world, site, "nipsco-831", premises=premises, tier1_kw=10_000, tier2_kw=6000)
    firm = {"firm_tier2_kw": Decimal(0), "firm_tier3_kw": Decimal(0)}
    nipsco.register(world.analyst, enrolment=contract, planning_year=2025, reason="Auction", **firm)
    return contract


def settled(subject, now="18:00"):
    """The settlement of an acceptance, or of an event's only call, once the sweeps have run and all is checked."""
    run_sweeps(now)
    lapsing.announce_due()
    assert [*reductions.paid_twice(), *settling.out_of_date()] == []
    query = {"acceptance": subject} if hasattr(subject, "offer") else {"call__event": subject}
    settlement = Settlement.objects.filter(**query).first()
    if settlement and settlement.current:
        case = casefiles.parse_case(settlement.current.case)
        assert statements.as_json(case, statements.calculate(case)) == settlement.current.result
    return settlement


def total(subject, now="18:00"):
    return settled(subject, now).current.total


def told(kind):
    """The roles of those who were sent each alert of this kind."""
    alerts = Alert.objects.filter(kind=kind).order_by("pk")
    return [{each.user.role for each in alert.deliveries.all() if each.user} for alert in alerts]


def move_to(now):
    clock.move_to(at(now))
