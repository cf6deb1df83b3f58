from django.db import models
from django.db.models import Q
from django.urls import reverse

from accounts.models import Customer, Site, User, Utility
from accounts.scoping import OfSite, Scoped
from common.db import usd_field
from settlements.bills.models import Bill
from tariffs.models import Enrolment


class WeeklyInvoice(OfSite):
    """A week's lines that are payable at once. Its `charge` takes it off the monthly bill. Append-only."""

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="+")
    site = models.ForeignKey(Site, models.PROTECT, related_name="weekly_invoices")
    number = models.PositiveIntegerField()
    first_date = models.DateField()
    last_date = models.DateField()
    amount = usd_field()
    lines = models.JSONField()
    is_estimated = models.BooleanField()
    packed_case = models.BinaryField()
    charge = models.OneToOneField("settlements.Charge", models.PROTECT, related_name="+")
    issued_at = models.DateTimeField()
    due_date = models.DateField()

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["utility", "number"], name="one_invoice_per_number"),
            models.UniqueConstraint(fields=["site", "first_date"], name="invoiced_once"),
        ]

    def __str__(self) -> str:
        return f"Invoice W-{self.number}"

    def get_absolute_url(self) -> str:
        return reverse("weekly-invoice", args=[self.pk])


class Week(OfSite):
    """Where an ended week of a contract that is invoiced weekly stands. It is done unless it has a `hold_reason`."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="+")
    month = models.DateField(help_text="The month of the bill that covers it.")
    first_date = models.DateField()
    last_date = models.DateField()
    hold_reason = models.TextField(blank=True)
    is_reported = models.BooleanField(default=False, help_text="Whether the analysts were told of the hold.")
    invoice = models.OneToOneField(WeeklyInvoice, models.PROTECT, null=True, related_name="week")

    class Meta:
        ordering = ["-first_date", "-pk"]
        constraints = [models.UniqueConstraint(fields=["site", "first_date"], name="one_row_per_week")]

    def __str__(self) -> str:
        return f"{self.first_date} to {self.last_date}"


class Payment(Scoped):
    """Money received. Append-only: a wrong or returned one gets a `Reversal`."""

    utility_path, customer_path = "customer__utility", "customer"

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="payments")
    amount = usd_field()
    received_on = models.DateField()
    reference = models.CharField(max_length=200)
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+")
    invoice = models.ForeignKey(WeeklyInvoice, models.PROTECT, null=True, related_name="+")
    recorded_at = models.DateTimeField()
    request_key = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(amount__gt=0), name="payment_is_positive"),
            models.CheckConstraint(condition=Q(bill=None) | Q(invoice=None), name="payment_names_one_thing"),
            models.UniqueConstraint(fields=["customer", "request_key"], condition=~Q(request_key=""), name="paid_once"),
        ]

    def __str__(self) -> str:
        return f"Payment {self.reference}"

    def get_absolute_url(self) -> str:
        return reverse("account", args=[self.customer_id])


class Reversal(models.Model):
    """Append-only."""

    payment = models.OneToOneField(Payment, models.PROTECT, related_name="reversal")
    reason = models.TextField()
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Reversal of payment {self.payment.reference}"


class LateCharge(OfSite):
    """The bill's `late_percent` of `unpaid`. Append-only."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    bill = models.OneToOneField(Bill, models.PROTECT, related_name="late_charge")
    unpaid = usd_field()
    amount = usd_field()
    charged_at = models.DateTimeField()

    class Meta:
        ordering = ["-pk"]
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="late_charge_is_positive")]

    def __str__(self) -> str:
        return f"Late charge on {str(self.bill).lower()}"

    def get_absolute_url(self) -> str:
        return self.bill.get_absolute_url()


class LateWaiver(models.Model):
    """Append-only."""

    late_charge = models.OneToOneField(LateCharge, models.PROTECT, related_name="waiver")
    reason = models.TextField()
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"Waiver of the {str(self.late_charge).lower()}"


class PaidInTime(models.Model):
    """Spares the sweep from looking at a bill again. Reversing one of the customer's payments removes it."""

    bill = models.OneToOneField(Bill, models.PROTECT, related_name="paid_in_time")

    def __str__(self) -> str:
        return f"{self.bill} was paid in time"


class Dispute(OfSite):
    """A customer's objection to one line of an issued bill, or to a settlement."""

    class State(models.TextChoices):
        OPEN = "open"
        ANSWERED = "answered"
        RESOLVED = "resolved"
        WITHDRAWN = "withdrawn"

    site = models.ForeignKey(Site, models.PROTECT, related_name="disputes")
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="disputes")
    line = models.PositiveIntegerField(null=True, help_text="Its place on the bill, from 1.")
    settlement = models.ForeignKey("settlements.Settlement", models.PROTECT, null=True, related_name="disputes")
    statement = models.ForeignKey(
        "settlements.Statement", models.PROTECT, null=True, related_name="+", help_text="The version disputed."
    )
    subject = models.TextField()
    amount = usd_field(null=True, help_text="Of the line or the settlement.")
    state = models.CharField(max_length=10, choices=State, default=State.OPEN)
    opened_at = models.DateTimeField()
    changed_at = models.DateTimeField()

    class Meta:
        ordering = ["-changed_at", "-pk"]
        constraints = [
            models.CheckConstraint(
                condition=Q(bill__isnull=False, line__isnull=False, settlement=None)
                | Q(bill=None, line=None, settlement__isnull=False),
                name="disputes_one_thing",
            ),
            models.UniqueConstraint(
                fields=["bill", "line", "settlement"],
                condition=Q(state__in=["open", "answered"]),
                nulls_distinct=False,
                name="one_live_dispute",
            ),
        ]

    def __str__(self) -> str:
        return f"Dispute {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("dispute", args=[self.pk])

    @property
    def is_live(self) -> bool:
        return self.state in (self.State.OPEN, self.State.ANSWERED)


class DisputeMessage(models.Model):
    """One step of a dispute's thread. Append-only."""

    class Kind(models.TextChoices):
        OPENED = "opened"
        ADDED = "added", "Comment"
        ANSWERED = "answered"
        RESOLVED = "resolved"
        WITHDRAWN = "withdrawn"
        REOPENED = "reopened"

    dispute = models.ForeignKey(Dispute, models.PROTECT, related_name="messages")
    kind = models.CharField(max_length=10, choices=Kind)
    author = models.ForeignKey(User, models.PROTECT, related_name="+")
    author_name = models.CharField(max_length=500)
    text = models.TextField(blank=True)
    at = models.DateTimeField()
    # What a resolution changed, if anything.
    adjustment = models.OneToOneField("settlements.Charge", models.PROTECT, null=True, related_name="+")
    corrected_bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+")
    corrected_statement = models.ForeignKey("settlements.Statement", models.PROTECT, null=True, related_name="+")
    request_key = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} by {self.author_name}"
