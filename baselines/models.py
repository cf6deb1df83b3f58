from datetime import date

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, User
from accounts.scoping import OfSite
from common.db import kw_field


class WeeklyShape(OfSite):
    """An Average Load Shape as it was published. Corrected readings give a new version."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="weekly_shapes")
    friday = models.DateField()
    version = models.PositiveIntegerField()
    is_current = models.BooleanField(default=True)
    published_at = models.DateTimeField()
    # For each of the seven days: day, kept, reason, kwh, estimated, flags, and its 96 values as kw.
    days = models.JSONField()
    # Empty if no day was left to average.
    shape_kw = ArrayField(kw_field())
    # The week's readings, and the site's revision when they were last looked at.
    start = models.DateTimeField()
    end = models.DateTimeField()
    checked_revision = models.BigIntegerField()

    class Meta:
        ordering = ["-friday", "-version"]
        constraints = [
            models.UniqueConstraint(fields=["site", "friday", "version"], name="one_shape_per_version"),
            models.UniqueConstraint(fields=["site", "friday"], condition=Q(is_current=True), name="one_current_shape"),
        ]

    def __str__(self) -> str:
        return f"Average Load Shape of Friday {self.friday}"

    def get_absolute_url(self) -> str:
        return reverse("shape", args=[self.pk])

    @property
    def kept_days(self) -> list[str]:
        return [day["day"] for day in self.days if day["kept"]]

    @property
    def is_flagged(self) -> bool:
        return any(day["flags"] and day["kept"] for day in self.days)


class MaintenanceDay(OfSite):
    """A day of abnormal load. It stays in the average, flagged, unless both sides agree on other days."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="maintenance_days")
    day = models.DateField()
    note = models.CharField(max_length=200)

    class Meta:
        ordering = ["-day"]
        constraints = [models.UniqueConstraint(fields=["site", "day"], name="one_flag_per_day")]

    def __str__(self) -> str:
        return f"{self.day}: {self.note}"


class ShapeProposal(OfSite):
    """One side's proposal for the offers that start on certain dates. It binds once the other side agrees."""

    class Kind(models.TextChoices):
        DAYS = "days", "Other days for the Average Load Shape"
        NEGOTIATED = "negotiated", "A Negotiated Load Shape"
        AVERAGE = "average", "Back to the weekly Average Load Shape"

    class State(models.TextChoices):
        PROPOSED = "proposed"
        AGREED = "agreed"
        DECLINED = "declined"
        WITHDRAWN = "withdrawn"

    site = models.ForeignKey(Site, models.PROTECT, related_name="shape_proposals")
    kind = models.CharField(max_length=10, choices=Kind)
    days = ArrayField(models.DateField(), default=list)
    shape_kw = ArrayField(kw_field(), default=list)
    first_date = models.DateField()
    last_date = models.DateField(null=True, blank=True)
    reason = models.TextField()
    by_utility = models.BooleanField()
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    proposed_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.PROPOSED)
    decided_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="proposal_dates_in_order"),
            models.CheckConstraint(
                condition=Q(state="proposed", decided_at=None) | ~Q(state="proposed") & Q(decided_at__isnull=False),
                name="decision_has_a_time",
            ),
        ]

    def __str__(self) -> str:
        return self.get_kind_display()

    def get_absolute_url(self) -> str:
        return reverse("proposal", args=[self.pk])

    @property
    def applies(self) -> str:
        return f"{self.first_date} to {self.last_date}" if self.last_date else f"{self.first_date} onward"

    def covers(self, day: date) -> bool:
        return self.first_date <= day <= (self.last_date or day)

    def awaits(self, user: User) -> bool:
        """Whether it is for this user's side to agree."""
        return self.state == self.State.PROPOSED and self.by_utility != user.is_utility_staff


class BaselineVersion(OfSite):
    """One version of a contracted baseline. The database lets nothing change but the one decision on it."""

    class Kind(models.TextChoices):
        CBL = "cbl", "Customer Baseline Load"
        ALLIANT = "alliant", "Baseline Levels"
        NLMP = "nlmp", "NLMP baseline levels"

    class Basis(models.TextChoices):
        HISTORY = "history", "Meter history"
        CONTRACT = "contract", "Contract"
        EFFICIENCY = "efficiency", "Efficiency measures"
        REMOVED = "removed", "Equipment removed"
        ADDED = "added", "Equipment added before the first year"
        EXTRAORDINARY = "extraordinary", "An extraordinary event"
        SCHEDULE = "schedule", "Shutdown days and factor"
        RECONTRACTED = "recontracted", "Yearly recontracting"
        AMENDED = "amended", "History, amended"
        FORECAST = "forecast", "New customer's forecast"
        TRUE_UP = "true-up", "True-up of the first year"

    State = ShapeProposal.State

    site = models.ForeignKey(Site, models.PROTECT, related_name="baseline_versions")
    kind = models.CharField(max_length=10, choices=Kind)
    number = models.PositiveIntegerField()
    basis = models.CharField(max_length=15, choices=Basis)
    # The version that this one was worked out from, or that it replaces.
    previous = models.ForeignKey("self", models.PROTECT, null=True, related_name="+")
    first_date = models.DateField()
    # Only an extraordinary event ends.
    last_date = models.DateField(null=True)
    reason = models.TextField()
    # How the values were worked out, in words.
    workings = models.TextField(blank=True)
    proposed_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    proposed_at = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State, default=State.PROPOSED)
    decided_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    decided_at = models.DateTimeField(null=True)
    decision_reason = models.TextField(blank=True)
    # The last state that both sides were told of.
    announced_state = models.CharField(max_length=10, blank=True)

    class Meta:
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["site", "kind", "number"], name="one_baseline_per_number"),
            models.UniqueConstraint(fields=["site", "kind"], condition=Q(state="proposed"), name="one_open_baseline"),
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="baseline_dates_in_order"),
            models.CheckConstraint(
                condition=Q(state="proposed", decided_at=None, decided_by=None)
                | ~Q(state="proposed") & Q(decided_at__isnull=False, decided_by__isnull=False),
                name="baseline_decision_is_signed",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}, version {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("baseline-version", args=[self.pk])

    @property
    def applies(self) -> str:
        return f"{self.first_date} to {self.last_date}" if self.last_date else f"{self.first_date} onward"
