from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User
from accounts.scoping import OfSite, Scoped
from common.db import kw_field, usd_field
from common.times import Period
from exchange.models import Acceptance, Call, Offer
from tariffs.rules import rule_named
from tariffs.rules.power_exchange.offers import WAIVER_GROUNDS

# Counts the releases that changed how a settlement's case is gathered or calculated. Release 0.1.0 is 1.
RULES_REVISION = 2


class Settlement(OfSite):
    """Where the money of one ended acceptance or call stands. The amounts themselves are in its statements."""

    class State(models.TextChoices):
        HELD = "held"
        SETTLED = "settled"

    site = models.ForeignKey(Site, models.PROTECT, related_name="settlements")
    acceptance = models.OneToOneField(Acceptance, models.PROTECT, null=True, related_name="settlement")
    call = models.OneToOneField(Call, models.PROTECT, null=True, related_name="settlement")
    program = models.CharField(max_length=40)
    start = models.DateTimeField()
    end = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.HELD)
    hold_reason = models.TextField(blank=True)
    missing = models.JSONField(default=list, help_text="The meter, start and end of each gap that holds it.")
    doubted = ArrayField(models.BigIntegerField(), default=list, help_text="The findings that hold it.")
    current = models.OneToOneField("Statement", models.PROTECT, null=True, related_name="+")
    waiver_ground = models.CharField(max_length=20, choices=WAIVER_GROUNDS, blank=True)
    waiver_reason = models.TextField(blank=True)
    # From the current statement, for the season report to add up.
    committed_kw = kw_field(null=True)
    delivered_kwh = models.DecimalField(max_digits=18, decimal_places=6, null=True)
    complied = models.BooleanField(null=True)
    # The span of the readings that it rests on, and the site's revision when they were last looked at.
    rests_from = models.DateTimeField()
    rests_until = models.DateTimeField()
    checked_revision = models.BigIntegerField(default=0)
    # The site's revision when the current statement was last found to be right. Later changes may be causes.
    settled_revision = models.BigIntegerField(default=0)
    # Behind RULES_REVISION, the current statement changes only by an analyst's decision.
    rules_revision = models.PositiveSmallIntegerField(default=RULES_REVISION)

    class Meta:
        ordering = ["-start", "-pk"]
        indexes = [models.Index(fields=["rules_revision"], name="settlements_by_rules")]
        constraints = [
            models.CheckConstraint(
                condition=Q(state="settled", hold_reason="", current__isnull=False) | Q(state="held"),
                name="settled_has_a_statement",
            ),
            models.CheckConstraint(
                condition=Q(acceptance=None, call__isnull=False) | Q(acceptance__isnull=False, call=None),
                name="settles_one_thing",
            ),
        ]

    def __str__(self) -> str:
        return f"Settlement {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("settlement", args=[self.pk])

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @property
    def program_title(self) -> str:
        return self.call.event.rules.title if self.call else rule_named(self.program).title


class Statement(Scoped):
    """One version of a settlement, with the case that it was calculated from. Append-only.

    Positive amounts are owed by the customer. The `change` of all versions adds up to the last one's `total`.
    """

    utility_path, customer_path = "settlement__site__customer__utility", "settlement__site__customer"

    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="statements")
    version = models.PositiveIntegerField()
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="superseded_by")
    issued_at = models.DateTimeField()
    cause = models.TextField(blank=True)
    outcome = models.CharField(max_length=200, default="", help_text="The result in a few words.")
    total = usd_field()
    change = usd_field()
    is_estimated = models.BooleanField()
    case = models.TextField()
    result = models.JSONField(help_text="As `negawatt calc --json` prints it.")

    class Meta:
        ordering = ["settlement_id", "version"]
        constraints = [
            models.UniqueConstraint(fields=["settlement", "version"], name="one_statement_per_version"),
            models.CheckConstraint(
                condition=Q(version=1, supersedes=None, change=F("total")) | Q(version__gt=1, supersedes__isnull=False),
                name="correction_is_linked",
            ),
        ]

    def __str__(self) -> str:
        return f"Settlement {self.settlement_id}, version {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("statement", args=[self.pk])

    @property
    def file_name(self) -> str:
        return f"settlement-{self.settlement_id}-v{self.version}.toml"


class Decision(Scoped):
    """A question about a settlement that only an analyst can answer, and the answer. Customers do not see it."""

    utility_path = "site__customer__utility"

    class Kind(models.TextChoices):
        RAISED_REFERENCE = "raised_reference", "Raised reference"
        LATER_READINGS = "later_readings", "Later readings"
        CORRECTED_RULE = "corrected_rule", "Proposed correction"

    class State(models.TextChoices):
        WAITING = "waiting"
        ACCEPTED = "accepted"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"

    site = models.ForeignKey(Site, models.PROTECT, related_name="+")
    settlement = models.ForeignKey(Settlement, models.PROTECT, related_name="decisions")
    offer = models.ForeignKey(
        Offer, models.PROTECT, null=True, related_name="+", help_text="Whose baseline it concerns."
    )
    kind = models.CharField(max_length=20, choices=Kind)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    detail = models.TextField()
    # What is decided on: the reference's kWh, the shape's days, or the outcome and its causes.
    basis = models.JSONField()
    total = usd_field(null=True)
    opened_at = models.DateTimeField()
    decided_at = models.DateTimeField(null=True)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(
                fields=["site", "offer", "kind"], condition=Q(state="waiting"), name="one_question_per_baseline"
            ),
            models.UniqueConstraint(
                fields=["settlement"], condition=Q(state="waiting", offer=None), name="one_proposed_correction"
            ),
            models.CheckConstraint(
                condition=Q(state__in=["waiting", "withdrawn"], decided_at=None)
                | Q(state__in=["accepted", "declined"], decided_at__isnull=False),
                name="settlement_decision_has_a_time",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.site}"

    def get_absolute_url(self) -> str:
        return reverse("settlement", args=[self.settlement_id])

    @property
    def accept_label(self) -> str:
        return _CHOICES[self.kind][0]

    @property
    def decline_label(self) -> str:
        return _CHOICES[self.kind][1]

    @property
    def result_label(self) -> str:
        if self.kind == self.Kind.RAISED_REFERENCE and self.state == self.State.DECLINED:
            return "set aside for the unscaled shape"
        return self.state


_CHOICES: dict[str, tuple[str, str]] = {
    Decision.Kind.RAISED_REFERENCE: ("Accept the reference", "Settle on the unscaled shape"),
    Decision.Kind.LATER_READINGS: ("Apply the readings", "Keep the shape"),
    Decision.Kind.CORRECTED_RULE: ("Issue the correction", "Decline it"),
}
