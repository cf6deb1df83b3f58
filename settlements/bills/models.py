from datetime import date

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User, Utility
from accounts.scoping import OfSite, Scoped
from common.db import usd_field
from common.times import Period
from tariffs.models import Enrolment


class BillRun(Scoped):
    """The billing of one month. There is one for each month, and it can be stopped, resumed and repeated."""

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="bill_runs")
    month = models.DateField(help_text="Its first day. A bill's month is that of its last day.")
    is_stopped = models.BooleanField(default=False)
    started_at = models.DateTimeField()

    class Meta:
        ordering = ["-month"]
        constraints = [models.UniqueConstraint(fields=["utility", "month"], name="one_run_per_month")]

    def __str__(self) -> str:
        return f"Bills of {self.month:%B %Y}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.pk])


class BillingPeriod(Scoped):
    """One contract's billing period, and where its bill stands. Its drafts are not yet the customer's to see."""

    utility_path = "run__utility"

    class State(models.TextChoices):
        QUEUED = "queued"
        HELD = "held"
        DRAFT = "draft"
        ISSUED = "issued"

    run = models.ForeignKey(BillRun, models.PROTECT, related_name="periods")
    site = models.ForeignKey(Site, models.PROTECT, related_name="billing_periods")
    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="billing_periods")
    start = models.DateTimeField()
    end = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    hold_reason = models.TextField(blank=True)
    missing = models.JSONField(default=list)
    doubted = ArrayField(models.BigIntegerField(), default=list)
    # The last bill issued, and the original or correction that waits to be.
    current = models.OneToOneField("Bill", models.PROTECT, null=True, related_name="+")
    draft = models.OneToOneField("Bill", models.SET_NULL, null=True, related_name="+")
    checked_revision = models.BigIntegerField(default=0)
    # Set from when an analyst issues many drafts at once until a worker has come to this one.
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    approved_amount = usd_field(null=True)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["run"], condition=Q(state="queued"), name="periods_queued")]
        constraints = [models.UniqueConstraint(fields=["run", "enrolment"], name="billed_once")]

    def __str__(self) -> str:
        return f"Bill of {self.site} for {self.run.month:%B %Y}"

    def get_absolute_url(self) -> str:
        return reverse("billing-period", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)


class Bill(OfSite):
    """An original or a correction. Once it has a number, the database refuses to change or delete it.

    `total` is the whole period's amount. `amount_due` is what this bill adds to the customer's balance: for a
    correction, the difference. Positive is owed by the customer.
    """

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="+")
    site = models.ForeignKey(Site, models.PROTECT, related_name="bills")
    billing_period = models.ForeignKey(BillingPeriod, models.PROTECT, related_name="bills")
    program = models.CharField(max_length=40)
    month = models.DateField()
    first_date = models.DateField()
    last_date = models.DateField()
    version = models.PositiveIntegerField()
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="superseded_by")
    cause = models.TextField(blank=True)
    total = usd_field()
    amount_due = usd_field()
    is_estimated = models.BooleanField()
    review = ArrayField(models.TextField(), default=list, help_text="Why it should be looked at before it is issued.")
    result = models.JSONField(help_text="As `negawatt calc --json` prints it.")
    packed_case = models.BinaryField()
    # What its adjustment lines stand for, in their order: "statement:7" or "charge:3".
    items = ArrayField(models.CharField(max_length=40), default=list)
    # As they were when it was issued: utility, customer, account_number, site, location, meters, tariff.
    heading = models.JSONField()
    number = models.PositiveIntegerField(null=True)
    issued_at = models.DateTimeField(null=True)
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    due_date = models.DateField(null=True)
    late_after = models.DateField(null=True)
    late_percent = models.DecimalField(max_digits=9, decimal_places=4, default=0)

    class Meta:
        ordering = ["-month", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["utility", "number"], name="one_bill_per_number"),
            models.UniqueConstraint(fields=["billing_period", "version"], name="one_bill_per_version"),
            models.CheckConstraint(
                condition=Q(version=1, supersedes=None, amount_due=F("total"))
                | Q(version__gt=1, supersedes__isnull=False),
                name="bill_correction_is_linked",
            ),
            models.CheckConstraint(
                condition=Q(number=None, issued_at=None)
                | Q(number__isnull=False, issued_at__isnull=False, due_date__isnull=False),
                name="issued_bill_is_complete",
            ),
        ]

    def __str__(self) -> str:
        kind = "Correction" if self.version > 1 else "Bill"
        return f"{kind} {self.number}" if self.number else f"Draft {kind.lower()}"

    def get_absolute_url(self) -> str:
        return reverse("bill", args=[self.pk])

    @classmethod
    def visible_to(cls, user: User) -> models.QuerySet["Bill"]:
        rows = super().visible_to(user)
        return rows if user.is_utility_staff else rows.filter(number__isnull=False)

    @property
    def file_stem(self) -> str:
        return f"bill-{self.number}" if self.number else f"draft-{self.pk}"

    @property
    def invoice_date(self) -> date | None:
        return self.issued_at.astimezone(self.site.zone).date() if self.issued_at else None


class Posting(models.Model):
    """Puts an event's amount or an entered charge on a bill. Being unique, each lands on exactly one. Append-only."""

    bill = models.ForeignKey(Bill, models.PROTECT, related_name="postings")
    statement = models.OneToOneField("settlements.Statement", models.PROTECT, null=True, related_name="posting")
    charge = models.OneToOneField("settlements.Charge", models.PROTECT, null=True, related_name="posting")

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(statement=None, charge__isnull=False) | Q(statement__isnull=False, charge=None),
                name="posts_one_thing",
            )
        ]

    def __str__(self) -> str:
        return f"{self.statement or self.charge} on {self.bill}"
