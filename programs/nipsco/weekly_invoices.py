"""NIPSCO's Tier 3 energy is payable weekly (Rate 831, MISO Settlement Statements)."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

from django.db import transaction
from django.db.models import Max
from django.urls import reverse

from accounts import changes, clock
from accounts.operations.directory import lock_utility
from accounts.roles import ANALYSTS
from common.amounts import owed
from common.background import each_alone
from common.errors import Refused
from common.times import DAY, Period, at_clock
from metering.models import Finding
from notifications import outbox
from settlements.bills.models import BillingPeriod, Charge
from settlements.bills.operations import items
from settlements.bills.queries import case_builder
from settlements.receivables.alerts import tell
from settlements.receivables.models import Week, WeeklyInvoice
from settlements.receivables.queries.allocation import ZERO
from tariffs.cases import packing, statements
from tariffs.contracts import cycles
from tariffs.models import Enrolment

PROGRAM, LINE = "nipsco-831", "tier3_energy"
DAYS_TO_PAY = 7
# Readings seldom arrive at the stroke of midnight, so a week is held this long before anyone is told.
USUAL_DELAY = timedelta(days=2)


def weeks_of(days: list[date]) -> Iterator[tuple[date, date]]:
    """Monday to Sunday, cut at both ends of the billing period."""
    first = days[0]
    while first <= days[-1]:
        last = min(first + (6 - first.weekday()) * DAY, days[-1])
        yield first, last
        first = last + DAY


def invoice_due() -> None:
    """Invoice each week of Tier 3 energy that has ended."""
    Week.objects.filter(enrolment__is_cancelled=True).exclude(hold_reason="").delete()
    each_alone(_invoice_contract, Enrolment.objects.filter(program=PROGRAM).select_related("site__customer__utility"))


def _invoice_contract(enrolment: Enrolment) -> None:
    site = enrolment.site
    today = clock.today(enrolment.site.zone)
    held = Week.objects.filter(enrolment=enrolment).exclude(hold_reason="")
    # Older weeks are left to their monthly bills, so that a contract entered with its past brings no flood.
    months = {cycles.month_before(today), today.replace(day=1), cycles.month_after(today)}
    for month in sorted(months | set(held.values_list("month", flat=True))):
        cycle = cycles.period_of(enrolment, month)
        if not (cycle and _has_tier3(enrolment, cycle[0])) or _is_billed(enrolment, month):
            held.filter(month=month).delete()
            continue
        days = cycle[0].days(site.zone)
        weeks = [week for week in weeks_of(days) if week[1] < today]
        held.filter(month=month).exclude(first_date__in=[first for first, _ in weeks]).delete()
        each_alone(partial(_invoice_week, enrolment, month), weeks)


def _has_tier3(enrolment: Enrolment, period: Period) -> bool:
    days = period.days(enrolment.site.zone)
    return any(version.contract.tier3_kw for version, _, _ in enrolment.versions_in(days[0], days[-1]))


def _is_billed(enrolment: Enrolment, month: date) -> bool:
    return BillingPeriod.objects.filter(enrolment=enrolment, run__month=month, current__is_reversal=False).exists()


@transaction.atomic
def _invoice_week(enrolment: Enrolment, month: date, days: tuple[date, date]) -> None:
    (first, last) = days
    site = enrolment.site
    # By overlap, since a change of the billing day cuts the weeks anew.
    done = Week.objects.filter(site=site, first_date__lte=last, last_date__gte=first, hold_reason="")
    if done.exists():
        return
    # In the order that issuing a bill takes them. The utility's lock keeps the numbers free of gaps.
    lock_utility(site.utility)
    changes.lock_site(site.pk)
    if done.exists() or _is_billed(enrolment, month):
        return
    values = {"enrolment": enrolment, "month": month, "last_date": last}
    week, _ = Week.objects.update_or_create(site=site, first_date=first, defaults=values)
    try:
        with transaction.atomic():
            week.invoice = _issue(week)
            week.hold_reason = ""
    except Refused as refusal:
        week.hold_reason = str(refusal)
        _report_hold(week)
    week.save()


def _report_hold(week: Week) -> None:
    site = week.site
    if not week.is_reported and clock.now() >= at_clock(week.last_date + DAY, site.zone) + USUAL_DELAY:
        week.is_reported = True
        subject = f"The weekly invoice of {site} for {week} is held"
        to = outbox.staff(site.utility, ANALYSTS)
        outbox.alert(site.utility, to, "invoice.held", subject, week.hold_reason, reverse("weeks"))


def _issue(week: Week) -> WeeklyInvoice | None:
    site = week.site
    period = Period.of_days(week.first_date, week.last_date, week.site.zone)
    case = case_builder.week_case(week.enrolment, period)
    sites = [each for each, _, _ in week.enrolment.days_by_site(week.first_date, week.last_date)]
    if doubt := Finding.objects.blocking(period).filter(meter__site__in=sites, meter__is_other=False).first():
        raise Refused(f"Readings of meter {doubt.meter.number} look wrong. They must be accepted or corrected first.")
    lines = [line for line in statements.calculate(case).lines if line.code == LINE]
    amount: Decimal = sum((line.amount for line in lines), ZERO)
    if not amount:
        return None
    utility = site.utility
    number = (WeeklyInvoice.objects.filter(utility=utility).aggregate(last=Max("number"))["last"] or 0) + 1
    now = clock.now()
    charge = Charge.objects.create(
        site=site,
        kind=Charge.Kind.ALREADY_INVOICED,
        amount=-amount,
        day=week.last_date,
        reference=f"Invoice W-{number}, {week}",
        entered_at=now,
    )
    invoice = WeeklyInvoice.objects.create(
        utility=utility,
        site=site,
        number=number,
        first_date=week.first_date,
        last_date=week.last_date,
        amount=amount,
        lines=statements.jsonable(lines, site.zone),
        is_estimated=any(series.estimated.any() for series in (*case.series.values(), *case.premises)),
        packed_case=packing.pack(case),
        charge=charge,
        issued_at=now,
        due_date=now.astimezone(site.zone).date() + DAYS_TO_PAY * DAY,
    )
    items.redraft_bills(site)
    terms = f", due {invoice.due_date}" if amount > 0 else ""
    if invoice.is_estimated:
        terms += ", on estimated readings"
    summary = f"{invoice} for Tier 3 energy at {site}, {week}: {owed(amount)}{terms}."
    tell(None, "invoice.issued", invoice, site.customer, summary, invoice.get_absolute_url())
    return invoice
