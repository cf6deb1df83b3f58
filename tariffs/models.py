from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import ArrayField, RangeOperators
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped
from common.db import DatesThrough, OnlyThis, OnlyThisText
from common.times import DAY
from tariffs.rules import rule_named
from tariffs.rules.base import Rule


@dataclass(frozen=True)
class DatedChange:
    """A term of None is removed. Premises of None stay as they are."""

    first_date: date
    terms: dict[str, Any]
    premises: list[Site] | None


@dataclass
class Version:
    """A contract as it stands from one day until its next change."""

    enrolment: "Enrolment"
    first_date: date
    terms: dict[str, Any]
    premises: list[Site]

    @cached_property
    def contract(self) -> Any:
        rule = self.enrolment.rule
        assert rule.contract
        return rule.contract.read(self.terms, self.enrolment.site.zone)

    @property
    def sites(self) -> list[Site]:
        return [self.enrolment.site, *self.premises]


class EnrolmentManager(models.Manager["Enrolment"]):
    def get_queryset(self) -> models.QuerySet["Enrolment"]:
        # A cancelled contract is reached only from the bills and commitments that name it.
        return super().get_queryset().filter(is_cancelled=False)


class Enrolment(OfSite):
    """A site's contract under a tariff, from its first through its last date.

    `terms` and `premises` are those that it began with. Its `versions` change them from later days.
    """

    site = models.ForeignKey(Site, models.PROTECT, related_name="enrolments")
    program = models.CharField(max_length=40)
    first_date = models.DateField()
    last_date = models.DateField(null=True, blank=True)
    terms = models.JSONField()
    override_reason = models.TextField(blank=True, help_text="Why it stands although a condition of the tariff fails.")
    # The customer's other sites whose load is netted with this one's, under a tariff that aggregates premises.
    premises = models.ManyToManyField(Site, blank=True, related_name="aggregated_in")
    is_cancelled = models.BooleanField(default=False, help_text="It was entered in error, and covers no day.")

    objects = EnrolmentManager()

    class Meta:
        ordering = ["-first_date", "pk"]
        constraints = [
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="contract_dates_in_order"),
            ExclusionConstraint(
                name="one_contract_at_a_time",
                condition=Q(is_cancelled=False),
                expressions=[
                    (OnlyThis("site_id"), RangeOperators.OVERLAPS),
                    (OnlyThisText("program"), RangeOperators.OVERLAPS),
                    (DatesThrough("first_date", "last_date"), RangeOperators.OVERLAPS),
                ],
            ),
        ]

    def __str__(self) -> str:
        return f"{self.rule.title}, {self.dates}"

    def get_absolute_url(self) -> str:
        return reverse("site", args=[self.site_id])

    @property
    def rule(self) -> Rule:
        return rule_named(self.program)

    @property
    def dates(self) -> str:
        return f"{self.first_date} to {self.last_date}" if self.last_date else f"from {self.first_date}"

    def covers(self, day: date) -> bool:
        return not self.is_cancelled and self.first_date <= day <= (self.last_date or day)

    def lay_out(self, premises: Sequence[Site], changes: Iterable[DatedChange]) -> list[Version]:
        """The timeline that these first premises and later changes would give."""
        found = [Version(self, self.first_date, self.terms, list(premises))]
        for change in sorted(changes, key=lambda each: each.first_date):
            first_date = max(change.first_date, self.first_date)
            before = found[-1]
            if not self.covers(first_date):
                break
            terms = {name: value for name, value in (before.terms | change.terms).items() if value is not None}
            if first_date == before.first_date:
                found.pop()
            found.append(
                Version(self, first_date, terms, before.premises if change.premises is None else change.premises)
            )
        return found

    def dated_changes(self) -> list[DatedChange]:
        return [
            DatedChange(row.first_date, row.terms, list(row.premises.all()) if row.changes_premises else None)
            for row in self.versions.all()
        ]

    @cached_property
    def timeline(self) -> list[Version]:
        """The contract from its first day, and then from each day on which it changes. Prefetch `versions`."""
        if self.pk is None:
            return self.lay_out([], [])
        premises = list(self.premises.all()) if self.rule.aggregates_premises else []
        return self.lay_out(premises, self.dated_changes())

    def version_on(self, day: date) -> Version:
        """Before the contract begins, this is its first version, and after it ends, its last."""
        return next((each for each in reversed(self.timeline) if each.first_date <= day), self.timeline[0])

    def versions_in(self, first: date, last: date) -> list[tuple[Version, date, date]]:
        """Each version in force from `first` through `last`, with its first and last day among those."""
        starts = [first, *(each.first_date for each in self.timeline[1:] if first < each.first_date <= last)]
        ends = [*(day - DAY for day in starts[1:]), last]
        return [(self.version_on(start), start, end) for start, end in zip(starts, ends, strict=True)]

    def days_by_site(self, first: date, last: date) -> list[tuple[Site, date, date]]:
        """Each site, with each unbroken run of these days on which it is under this contract."""
        runs: dict[Site, list[list[date]]] = {}
        for version, start, end in self.versions_in(first, last):
            for site in version.sites:
                known = runs.setdefault(site, [])
                if known and known[-1][1] == start - DAY:
                    known[-1][1] = end
                else:
                    known.append([start, end])
        return [(site, start, end) for site, spans in runs.items() for start, end in spans]

    def contract_on(self, day: date) -> Any:
        """The terms in force on the day, as the rule's `Contract`."""
        return self.version_on(day).contract

    def sites_on(self, day: date) -> list[Site]:
        return self.version_on(day).sites

    @property
    def contract(self) -> Any:
        """The terms of its first day. Whatever concerns a later day asks `contract_on`."""
        return self.timeline[0].contract

    @property
    def sites(self) -> list[Site]:
        """Its own site, and each that is one of its premises at any time."""
        return list(dict.fromkeys(site for version in self.timeline for site in version.sites))


class ContractVersion(Scoped):
    """A change to a contract from a day. It holds only what it changes, so changes can be entered in any order."""

    utility_path, customer_path = "enrolment__site__customer__utility", "enrolment__site__customer"

    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="versions")
    first_date = models.DateField()
    terms = models.JSONField(default=dict, help_text="A null removes an optional term.")
    changes_premises = models.BooleanField(default=False)
    premises = models.ManyToManyField(Site, blank=True, related_name="+")

    class Meta:
        ordering = ["first_date"]
        constraints = [models.UniqueConstraint(fields=["enrolment", "first_date"], name="one_version_per_day")]

    def __str__(self) -> str:
        return f"Change from {self.first_date}"


class ParameterValue(Scoped):
    """A utility's own value for a figure of a tariff, from a date. Append-only: a later entry supersedes it."""

    customer_path = ALL_CUSTOMERS

    utility = models.ForeignKey(Utility, models.PROTECT)
    program = models.CharField(max_length=40)
    name = models.CharField(max_length=60)
    value = models.TextField(help_text="A list or a flag is written as JSON.")
    first_date = models.DateField()
    source = models.CharField(max_length=200)

    class Meta:
        ordering = ["first_date", "pk"]

    def __str__(self) -> str:
        return f"{self.name} = {self.value} from {self.first_date}"


class Rate(Scoped):
    """One version of a base schedule, from a date. Append-only: of two with one name and date, the later stands."""

    customer_path = ALL_CUSTOMERS

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="rates")
    name = models.CharField(max_length=100)
    first_date = models.DateField()
    source = models.CharField(max_length=300)
    definition = models.JSONField()

    class Meta:
        ordering = ["name", "first_date", "pk"]

    def __str__(self) -> str:
        return f"{self.name}, from {self.first_date}"

    def get_absolute_url(self) -> str:
        return reverse("rate", args=[self.pk])


class MonthlyFigure(Scoped):
    """A figure entered for one month's bills: for one site, or for all in a program. Append-only: the last stands."""

    utility = models.ForeignKey(Utility, models.PROTECT)
    program = models.CharField(max_length=40)
    site = models.ForeignKey(Site, models.PROTECT, null=True, blank=True, related_name="+")
    month = models.DateField(help_text="Its first day.")
    name = models.CharField(max_length=60)
    value = models.JSONField()
    source = models.CharField(max_length=300)

    class Meta:
        ordering = ["pk"]
        indexes = [models.Index(fields=["utility", "month", "program"], name="figures_by_month")]

    def __str__(self) -> str:
        return f"{self.name} for {self.month:%Y-%m}"


class BillRider(Scoped):
    """A rider or tax. It is on the bills of `programs` and of `sites`; an empty list means all."""

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="riders")
    programs = ArrayField(models.CharField(max_length=40), default=list, blank=True)
    sites = models.ManyToManyField(Site, blank=True, related_name="+")
    code = models.CharField(max_length=60, default="", help_text="Permanent. Its successive values share it.")
    label = models.CharField(max_length=100)
    kind = models.CharField(max_length=10)
    value = models.DecimalField(max_digits=21, decimal_places=9)
    quantity = models.CharField(max_length=40, blank=True)
    lines = ArrayField(models.CharField(max_length=60), default=list, blank=True)
    skips_percentages = models.BooleanField(default=False, help_text="A percentage leaves out other percentages.")
    production = models.BooleanField(default=False)
    first_date = models.DateField()
    last_date = models.DateField(null=True, blank=True)
    source = models.CharField(max_length=300)

    class Meta:
        ordering = ["pk"]
        constraints = [models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="rider_dates_in_order")]

    def __str__(self) -> str:
        return self.label

    def get_absolute_url(self) -> str:
        return reverse("rider", args=[self.pk])


class Reminder(models.Model):
    """Marks something that has been sent once and need not be again, such as the warning of a deadline."""

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="+")
    key = models.CharField(max_length=300)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["utility", "key"], name="reminded_once")]

    def __str__(self) -> str:
        return self.key
