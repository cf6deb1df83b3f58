"""A payment and a dispute on the demo's issued bills."""

from decimal import Decimal

from accounts import clock
from accounts.models import User
from accounts.roles import Role
from settlements.bills.models import Bill
from settlements.receivables.operations import disputes, payments


def add_examples() -> None:
    """The oldest bill is paid, and a line of the newest is disputed."""
    bills = Bill.objects.filter(number__isnull=False, amount_due__gt=0).order_by("pk")
    if paid := bills.first():
        payments.record_payment(
            User.objects.filter(utility=paid.utility, role=Role.ANALYST).earliest("pk"),
            customer=paid.site.customer,
            amount=paid.amount_due,
            received_on=clock.today(paid.site.zone),
            reference="ACH 40417",
            bill=paid,
        )
    if disputed := bills.filter(site__customer__users__role=Role.OPERATOR).last():
        lines = disputed.result["lines"]
        largest = max(lines, key=lambda line: (line["unit"] == "kW", Decimal(line["amount"])))
        disputes.open_dispute(
            disputed.site.customer.users.filter(role=Role.OPERATOR).earliest("pk"),
            bill=disputed,
            line=lines.index(largest) + 1,
            text="This is higher than our own submeters show. Could you check the readings behind it?",
        )
