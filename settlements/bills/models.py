from datetime import date

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import ArrayField, RangeOperators
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User, Utility
from accounts.scoping import OfSite, Scoped, Viewer
from common.db import DatesThrough, OnlyThis, usd_field
from common.times import Period
from tariffs.models import Enrolment
from tariffs.rules.base import FIRST_REVISION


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
    # The revision of the rules by which it was last worked out. After an upgrade it is worked out once more.
    checked_rules = models.PositiveSmallIntegerField(default=FIRST_REVISION, db_index=True)
    # Set when its draft has changed in a way that others rest on, until its sites' periods from this month are queued.
    moves_from = models.DateField(null=True)
    # The `month`, `name` and `title` of each figure that it needs from a month with no bill here.
    elsewhere = models.JSONField(default=list)
    # The digest of a correction that an analyst declined. It is not drafted again unless it changes.
    declined = models.CharField(max_length=64, blank=True)
    decline_reason = models.TextField(blank=True)
    # Why an analyst has its bill reversed although the contract covers it.
    reversal_reason = models.TextField(blank=True)
    # Set from when an analyst issues many drafts at once until a worker has come to this one.
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    approved_amount = usd_field(null=True)

    class Meta:
        ordering = ["pk"]
        indexes = [
            models.Index(fields=["run"], condition=Q(state="queued"), name="periods_queued"),
            models.Index(fields=["site"], condition=Q(moves_from__isnull=False), name="periods_moving_others"),
        ]
        constraints = [models.UniqueConstraint(fields=["run", "enrolment"], name="billed_once")]

    def __str__(self) -> str:
        return f"Bill of {self.site} for {self.run.month:%B %Y}"

    def get_absolute_url(self) -> str:
        return reverse("billing-period", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def live_bill(self) -> "Bill | None":
        """The last one issued, unless that is a reversal."""
        return self.current if self.current and not self.current.is_reversal else None


class LeftOut(models.Model):
    """A period that an analyst took out of its run. Only repeating the run brings it back."""

    run = models.ForeignKey(BillRun, models.PROTECT, related_name="left_out")
    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "enrolment"], name="left_out_once")]

    def __str__(self) -> str:
        return f"{self.enrolment}, left out of {self.run}"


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
    is_reversal = models.BooleanField(default=False, help_text="A correction to nothing: the bill no longer stands.")
    # A site's id, a first and a last date, for each site that it bills. Release 0.1.0's bills have none.
    covers = models.JSONField(default=list)
    # Of a draft: the billing periods from whose drafts it takes a figure, and those whose reversal frees its items.
    rests_on = ArrayField(models.BigIntegerField(), default=list)
    takes_from = ArrayField(models.BigIntegerField(), default=list)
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
            models.CheckConstraint(
                condition=Q(is_reversal=False) | Q(total=0, version__gt=1, items=[]), name="reversal_comes_to_nothing"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.kind.capitalize()} {self.number}" if self.number else f"Draft {self.kind}"

    def get_absolute_url(self) -> str:
        return reverse("bill", args=[self.pk])

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet["Bill"]:
        rows = super().visible_to(user)
        return rows if user.is_utility_staff else rows.filter(number__isnull=False)

    @property
    def kind(self) -> str:
        if self.is_reversal:
            return "reversal"
        return "correction" if self.version > 1 else "bill"

    @property
    def days(self) -> str:
        return f"{self.first_date} to {self.last_date}"

    @property
    def file_stem(self) -> str:
        return f"bill-{self.number}" if self.number else f"draft-{self.pk}"

    @property
    def invoice_date(self) -> date | None:
        return self.issued_at.astimezone(self.site.zone).date() if self.issued_at else None


class BilledDays(OfSite):
    """Days on which a live bill charges for a site's meters. A meter has one site, so its days are on one bill."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="billed_days")
    bill = models.ForeignKey(Bill, models.PROTECT, related_name="billed_days")
    first_date = models.DateField()
    last_date = models.DateField()
    # Release 0.1.0 issued this bill although another had some of these days. Nothing else may overlap.
    is_doubled = models.BooleanField(default=False)

    class Meta:
        indexes = [models.Index(fields=["site"], condition=Q(is_doubled=True), name="days_billed_twice")]
        constraints = [
            ExclusionConstraint(
                name="one_live_bill_per_day",
                condition=Q(is_doubled=False),
                expressions=[
                    (OnlyThis("site_id"), RangeOperators.OVERLAPS),
                    (DatesThrough("first_date", "last_date"), RangeOperators.OVERLAPS),
                ],
            )
        ]

    def __str__(self) -> str:
        return f"{self.site}, {self.first_date} to {self.last_date}"


class PriorFigure(OfSite):
    """A figure of a month that was billed elsewhere, for the bills that rest on it. Append-only: the last stands."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    month = models.DateField(help_text="Its first day.")
    name = models.CharField(max_length=60, help_text="The fact that its bill would have given.")
    value = models.DecimalField(max_digits=18, decimal_places=6)
    source = models.CharField(max_length=300)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.name} of {self.month:%Y-%m}"


class Posting(models.Model):
    """Puts an event's amount or an entered charge on a bill. Being unique, each lands on exactly one. Append-only.

    If that bill is reversed, a `Release` moves it on.
    """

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

    @property
    def key(self) -> str:
        return f"statement:{self.statement_id}" if self.statement_id else f"charge:{self.charge_id}"

    @property
    def carrier(self) -> Bill | None:
        """The bill that has it now. None if that was reversed, and it waits for another."""
        release = self.releases.order_by("pk").last()
        return release.taken_by if release else self.bill


class Release(models.Model):
    """A reversal has taken a posted amount off its bill. It waits until another bill takes it."""

    posting = models.ForeignKey(Posting, models.PROTECT, related_name="releases")
    reversal = models.ForeignKey(Bill, models.PROTECT, related_name="+")
    taken_by = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["posting"], condition=Q(taken_by=None), name="released_once")]

    def __str__(self) -> str:
        return f"{self.posting}, released by {self.reversal}"


class Charge(OfSite):
    """An amount entered for one site. Positive is owed by the customer. Append-only."""

    class Kind(models.TextChoices):
        ADJUSTMENT = "adjustment", "Manual adjustment"
        CAPACITY_PURCHASE = "capacity_purchase", "Capacity purchase"
        CAPACITY_REPLACEMENT = "capacity_replacement", "Replacement capacity"
        CAPACITY_DEFICIENCY = "capacity_deficiency", "Capacity deficiency"
        ALREADY_INVOICED = "already_invoiced", "Already invoiced weekly"

    site = models.ForeignKey(Site, models.PROTECT, related_name="charges")
    kind = models.CharField(max_length=30, choices=Kind)
    amount = usd_field()
    day = models.DateField()
    reference = models.TextField()
    entered_at = models.DateTimeField()
    request_key = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-day", "-pk"]

    def __str__(self) -> str:
        return self.get_kind_display()

    def get_absolute_url(self) -> str:
        return reverse("charges")
