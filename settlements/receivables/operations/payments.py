"""Recording money received, and taking such a record back."""

from datetime import date
from decimal import Decimal

from django.db import transaction

from accounts import clock
from accounts.models import Customer, User
from common.amounts import usd
from common.errors import Conflict, Refused
from common.times import stamp
from settlements.bills.models import Bill
from settlements.receivables.alerts import tell
from settlements.receivables.models import PaidInTime, Payment, Reversal, WeeklyInvoice
from settlements.receivables.queries.balances import lock_account


class RepeatedPayment(Conflict):
    """The account already has a payment like this one, so a person must say whether it is another."""


@transaction.atomic
def record_payment(
    actor: User,
    *,
    customer: Customer,
    amount: Decimal,
    received_on: date,
    reference: str,
    bill: Bill | None = None,
    invoice: WeeklyInvoice | None = None,
    request_key: str = "",
    refuses_repeat: bool = False,
) -> Payment:
    if amount <= 0:
        raise Refused("Enter an amount above zero. To take a payment back, reverse it.", "amount")
    if received_on > clock.today(customer.utility.zone):
        raise Refused("This date is in the future. Record a payment once it has arrived.", "received_on")
    if bill and invoice:
        raise Refused("Name a bill or a weekly invoice, not both.", "invoice")
    if bill and (bill.site.customer_id != customer.pk or not bill.number):
        raise Refused(f"This is not a bill that was issued to {customer}.", "bill")
    if invoice and invoice.site.customer_id != customer.pk:
        raise Refused(f"This is not an invoice that was issued to {customer}.", "invoice")
    values = {"amount": amount, "received_on": received_on, "reference": reference, "bill": bill, "invoice": invoice}
    lock_account(customer.pk)
    if request_key and (first := customer.payments.filter(request_key=request_key).first()):
        if any(getattr(first, name) != value for name, value in values.items()):
            raise Conflict(f"This request already recorded a payment of {usd(first.amount)}. Start anew for another.")
        return first
    alike = customer.payments.filter(amount=amount, received_on=received_on, reference__iexact=reference, reversal=None)
    if refuses_repeat and (earlier := alike.first()):
        raise RepeatedPayment(
            f"A payment of {usd(amount)} from {customer} on {received_on}, with the reference {earlier.reference}, "
            f"was already recorded on {stamp(earlier.recorded_at, customer.utility.zone)}."
        )
    payment = Payment.objects.create(customer=customer, recorded_at=clock.now(), request_key=request_key, **values)
    named = f" {bill or invoice} is paid from it first." if bill or invoice else ""
    summary = f"Received {usd(amount)} from {customer} on {received_on} ({reference}).{named}"
    tell(actor, "payment.recorded", payment, customer, summary, payment.get_absolute_url())
    return payment


@transaction.atomic
def reverse_payment(actor: User, payment: Payment, *, reason: str) -> Payment:
    """It then counts as never made, so a bill that it had paid may turn out late."""
    lock_account(payment.customer_id)
    if Reversal.objects.filter(payment=payment).exists():
        raise Conflict("This payment has already been reversed.")
    Reversal.objects.create(payment=payment, reason=reason, at=clock.now())
    PaidInTime.objects.filter(bill__site__customer=payment.customer_id).delete()
    summary = f"The payment of {usd(payment.amount)} on {payment.received_on} ({payment.reference}) was reversed."
    tell(actor, "payment.reversed", payment, payment.customer, summary, payment.get_absolute_url(), reason)
    return payment
