"""What the clients were told, held against what is stored, promise by promise."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from django.db.models import Count, Exists, OuterRef

from accounts import changes, clock
from accounts.models import AuditEntry
from benchmarks.faults.clients import Told
from common.db import snapshot
from common.times import Period
from exchange.models import Acceptance, Offer
from exchange.offers.queries import case_builder
from metering.models import Meter, Upload
from metering.queries import loads
from metering.series import MICRO
from negawatt.operations import verifying
from notifications.models import Alert, Delivery
from settlements.bills.models import Bill, BillingPeriod
from settlements.events.models import Settlement, Statement
from tariffs.cases import statements


@snapshot()
def unfinished() -> list[str]:
    """Work that the sweeps have yet to do. It is all of one moment, since finishing one kind makes another."""
    waiting = {
        "messages are unsent": Delivery.objects.filter(state="waiting"),
        "files are being worked on": Upload.objects.filter(state__in=["reading", "importing"]),
        "ended acceptances have no settlement": Acceptance.objects.filter(offer__end__lte=clock.now(), settlement=None),
        "settlements have not seen a change": Settlement.objects.filter(
            Exists(changes.unseen(OuterRef("rests_from"), OuterRef("rests_until")))
        ),
        "bills are queued": BillingPeriod.objects.filter(state="queued"),
        "bills have not seen a change": BillingPeriod.objects.filter(
            Exists(changes.unseen(OuterRef("start"), OuterRef("end")))
        ),
        "bills wait to be issued": BillingPeriod.objects.exclude(approved_by=None),
    }
    return [f"{count} {what}." for what, rows in waiting.items() if (count := rows.count())]


def _bookings(told: Told) -> Iterator[str]:
    for model, answers in ((Offer, told.offers), (Acceptance, told.acceptances)):
        stored = list(model.objects.values_list("request_key", "pk", "kw"))
        yield from (
            f"Request {key} was booked {n} times." for key, n in Counter(key for key, *_ in stored).items() if n > 1
        )
        by_key = {key: (pk, kw) for key, pk, kw in stored}
        for key, answer in answers.items():
            if answer and by_key.get(key) != (answer["id"], Decimal(answer["kw"])):
                yield f"{model.__name__} {answer['id']} was confirmed, and is stored as {by_key.get(key)}."
        yield from (f"Request {key} was refused, and is booked." for key in told.refused & by_key.keys())


def _mail(received: Counter[str]) -> Iterator[str]:
    # None was waiting when `unfinished` last looked, or it said so. One that waits now is a reminder made since.
    for delivery in Delivery.objects.exclude(state__in=["waiting", "failed", "overtaken"]):
        if not received[str(delivery.message_id)]:
            yield f"Message {delivery.pk} is {delivery.state}, and never arrived."
    once = Alert.objects.filter(kind__in=["offer.accepted", "bill.issued", "acceptance.ended"]).values("kind", "path")
    yield from (f"{each} was stored twice." for each in once.annotate(copies=Count("pk")).filter(copies__gt=1))
    unaddressed = Alert.objects.filter(kind__in=["offer.posted", "offer.accepted", "bill.issued"], deliveries=None)
    yield from (f"“{alert}” is addressed to nobody." for alert in unaddressed)


def _readings(told: Told) -> Iterator[str]:
    for meter in Meter.objects.filter(pk__in={meter for meter, _ in told.kwh}):
        days = sorted(day for pk, day in told.kwh if pk == meter.pk)
        zone = meter.utility.zone
        load = loads.meter_load(meter, Period.of_days(days[0], days[-1], zone))
        for day in days:
            stored = load.window(Period.of_day(day, zone))
            if stored.values[stored.known].sum() != told.kwh[meter.pk, day] * MICRO:
                yield f"{meter} does not hold the readings last sent for {day}."
    yield from (f"{each} failed: {each.message}" for each in Upload.objects.filter(pk__in=told.imports, state="failed"))
    paid = Settlement.objects.filter(site=told.silent_site).exclude(current=None)
    yield from (f"{each} was issued with no readings." for each in paid)


def _issued(told: Told) -> Iterator[str]:
    for model, seen in ((Bill, told.bills), (Statement, told.statements)):
        stored = {pk: rest for pk, *rest in model.objects.values_list("pk", "total", "result")}
        for pk, row in seen.items():
            if stored.get(pk) != [Decimal(row["total"]), row["result"]]:
                yield f"{model.__name__} {pk} has changed since a customer saw it."
    issued = dict(Bill.objects.exclude(number=None).values_list("pk", "amount_due"))
    lost = [pk for pk, amount in told.ordered.items() if issued.get(pk) != Decimal(amount)]
    yield from (f"Draft {pk} was ordered to be issued, and was not." for pk in lost)


def _amounts() -> Iterator[str]:
    """Beyond its stored case, each must be what today's readings give."""
    for settlement in Settlement.objects.filter(state="settled").select_related("acceptance", "current"):
        assert settlement.acceptance
        assert settlement.current
        if (
            statements.calculate(case_builder.gather(settlement.acceptance, clock.now()).case).total
            != settlement.current.total
        ):
            yield f"{settlement} has missed a correction."


def _audit_log() -> Iterator[str]:
    once = AuditEntry.objects.filter(action__in=["offer.posted", "offer.accepted", "bill.issued"]).values(
        "action", "subject"
    )
    yield from (f"{each} is recorded twice." for each in once.annotate(copies=Count("pk")).filter(copies__gt=1))


def broken_promises(told: Told, received: Counter[str]) -> dict[str, list[str]]:
    """The ten of docs/architecture.md, each with what breaks it. `negawatt verify` has its part in most."""
    amounts, offers, alerts, money, once, follows_facts, files, owners, log = verifying.verify().faults.values()
    return {
        "never oversold": offers,
        "accepted survives, and books once": list(_bookings(told)),
        "alerts are sent": [*alerts, *_mail(received)],
        "missing data is not zero": [*files, *_readings(told)],
        "issued never changes": [*money, *_issued(told)],
        "amounts can be traced": [*amounts, *_amounts()],
        "customers see their own": [*owners, *told.others_rows],
        "changes are audited": [*log, *_audit_log()],
        "billed and paid once": once,
        "the order of facts does not matter": follows_facts,
    }
