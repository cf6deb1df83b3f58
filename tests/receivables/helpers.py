"""Bills of chosen amounts, stored directly: what happens after a bill does not depend on how it was calculated."""

from datetime import date, timedelta
from decimal import Decimal

from django.db.models import Max

from accounts import clock
from common.times import Period
from settlements.bills.models import Bill, BillingPeriod, BillRun, Charge
from settlements.receivables.models import WeeklyInvoice
from settlements.receivables.operations import payments
from settlements.receivables.queries import balances
from tariffs.contracts.cycles import month_after
from tests.world import CHICAGO, at


def line(amount, label="Energy", code="energy", **others):
    amount = f"{Decimal(amount):.2f}"
    plain = {"quantity": "1", "unit": "item", "rate": amount, "clause": "Sheet 1", "note": ""}
    return {"code": code, "label": label, "amount": amount, **plain, **others}


def go_to(day):
    clock.move_to(at(f"{day}T09:00"))


def stored_bill(plant, *lines, month=6, corrects=None, draft=False, facts=None, warnings=(), **fields):
    """Issued today and due in 20 days. A line may be just its amount."""
    utility, today = plant.world.utility, clock.today(CHICAGO)
    lines = [each if isinstance(each, dict) else line(each) for each in lines]
    first = corrects.month if corrects else date(2025, month, 1)
    last = month_after(first) - timedelta(1)
    period = Period.of_days(first, last, CHICAGO)
    run, _ = BillRun.objects.get_or_create(utility=utility, month=first, defaults={"started_at": clock.now()})
    billing_period, _ = BillingPeriod.objects.get_or_create(
        run=run, enrolment=plant.enrolment, site=plant.site, start=period.start, end=period.end, state="issued"
    )
    # Its lines follow from no contract, so it must never be worked out again.
    BillingPeriod.objects.filter(pk=billing_period.pk).update(checked_revision=10**9, checked_rules=999)
    billing_period.refresh_from_db()
    total = sum(Decimal(each["amount"]) for each in lines)
    number = (Bill.objects.filter(utility=utility).aggregate(last=Max("number"))["last"] or 0) + 1
    due = today + timedelta(20)
    issue = {} if draft else {"number": number, "issued_at": clock.now(), "due_date": due, "late_after": due}
    heading = {
        "utility": utility.name,
        "customer": plant.customer.name,
        "account_number": plant.customer.account_number,
    }
    heading |= {"site": plant.site.name, "location": "", "meters": [plant.meter.number], "tariff": "A test rate"}
    bill = Bill.objects.create(
        utility=utility,
        site=plant.site,
        billing_period=billing_period,
        program="standard",
        month=first,
        first_date=first,
        last_date=last,
        version=corrects.version + 1 if corrects else 1,
        supersedes=corrects,
        total=total,
        amount_due=total - corrects.total if corrects else total,
        result={"lines": lines, "facts": facts or {}, "warnings": list(warnings), "total": str(total)},
        packed_case=b"",
        **{"is_estimated": False, "heading": heading} | issue | fields,
    )
    setattr(billing_period, "draft" if draft else "current", bill)
    billing_period.save()
    return bill


def stored_invoice(plant, amount, packed_case=b""):
    day, now = date(2025, 7, 13), clock.now()
    charge = Charge.objects.create(site=plant.site, kind="already_invoiced", amount=-amount, day=day, entered_at=now)
    return WeeklyInvoice.objects.create(
        utility=plant.world.utility,
        site=plant.site,
        number=WeeklyInvoice.objects.count() + 1,
        first_date=day,
        last_date=day,
        amount=amount,
        lines=[line(amount)],
        is_estimated=False,
        packed_case=packed_case,
        charge=charge,
        issued_at=now,
        due_date=day + timedelta(9),
    )


def pay(plant, amount, on=None, **options):
    received_on = date.fromisoformat(on) if on else clock.today(CHICAGO)
    options = {"customer": plant.customer, "reference": "Check 1", "received_on": received_on} | options
    return payments.record_payment(plant.world.analyst, amount=Decimal(amount), **options)


def account(plant):
    return balances.account_of(plant.customer)


def still_open(*bills):
    return [balances.account_of(bill.site.customer).row_of(("bill", bill.pk)).open_amount for bill in bills]


def mail_to(user, kind):
    return [each.alert for each in user.deliveries.filter(alert__kind=kind)]
