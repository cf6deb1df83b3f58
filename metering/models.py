import zlib
from collections.abc import Sequence
from datetime import date, datetime, time
from typing import Self

from django.contrib.postgres.constraints import ExclusionConstraint
from django.contrib.postgres.fields import ArrayField, RangeOperators
from django.db import models
from django.db.models import F, Q
from django.db.models.functions import Upper
from django.urls import reverse

from accounts.changes import ALL_TIME
from accounts.models import Site, User, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped, Viewer
from common.db import OnlyThis, TimesUntil
from common.times import DAY, Period, stamp
from metering.series import INTERVALS_MINUTES

# With a site's id, the number of the meter that holds what its control system reports.
OPENADR_PREFIX = "OpenADR-"


class OnlyThisNumber(OnlyThis):
    """A meter number in either case. Its hash has 64 bits, since 32 would collide among a large utility's meters."""

    template = (
        "int8range(hashtextextended(upper(%(expressions)s), 0), hashtextextended(upper(%(expressions)s), 0), '[]')"
    )


class Meter(OfSite):
    """A site's load is the sum of its meters, each counted while it is in service."""

    BY_START = F("starts_at").asc(nulls_first=True)

    site = models.ForeignKey(Site, models.PROTECT, related_name="meters")
    utility = models.ForeignKey(Utility, models.PROTECT)
    number = models.CharField(max_length=60)
    # True for a series that a tariff uses beside the load, such as a renewable plant's output.
    is_other = models.BooleanField(default=False)
    # The service, which may be open at either end, and the local days that it touches.
    starts_at = models.DateTimeField(null=True, blank=True)
    ends_at = models.DateTimeField(null=True, blank=True)
    first_date = models.DateField(null=True, blank=True)
    last_date = models.DateField(null=True, blank=True)
    # The meter that was exchanged for this one, or at another site, this same device under the previous customer.
    replaces = models.OneToOneField("self", models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        ordering = ["number", F("starts_at").asc(nulls_first=True)]
        indexes = [models.Index(F("utility"), Upper("number"), name="meters_by_number")]
        constraints = [
            ExclusionConstraint(
                name="one_meter_per_number_at_a_time",
                expressions=[
                    (OnlyThis("utility_id"), RangeOperators.OVERLAPS),
                    (OnlyThisNumber("number"), RangeOperators.OVERLAPS),
                    (TimesUntil("starts_at", "ends_at"), RangeOperators.OVERLAPS),
                ],
            ),
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="meter_dates_in_order"),
            models.CheckConstraint(condition=Q(ends_at__gt=F("starts_at")), name="meter_times_in_order"),
            models.CheckConstraint(
                condition=(Q(first_date=None, starts_at=None) | Q(first_date__isnull=False, starts_at__isnull=False))
                & (Q(last_date=None, ends_at=None) | Q(last_date__isnull=False, ends_at__isnull=False)),
                name="meter_dates_have_times",
            ),
        ]

    def __str__(self) -> str:
        return f"Meter {self.number}"

    def get_absolute_url(self) -> str:
        return reverse("meter", args=[self.pk])

    @property
    def is_openadr(self) -> bool:
        return self.number == f"{OPENADR_PREFIX}{self.site_id}"

    @property
    def service(self) -> Period:
        return Period(self.starts_at or ALL_TIME.start, self.ends_at or ALL_TIME.end)

    def in_service(self, day: date) -> bool:
        """Whether it is for any part of the day."""
        return (self.first_date or day) <= day <= (self.last_date or day)

    @property
    def start_time(self) -> time | None:
        """The local time at which the service starts, unless that is midnight."""
        return self._clock_time(self.starts_at)

    @property
    def end_time(self) -> time | None:
        return self._clock_time(self.ends_at)

    def _clock_time(self, moment: datetime | None) -> time | None:
        local = moment.astimezone(self.utility.zone).time() if moment else time.min
        return None if local == time.min else local

    @property
    def service_text(self) -> str:
        """Such as "from 2025-07-15 12:00 CDT through 2025-08-31". It is empty if both ends are open."""
        zone = self.utility.zone
        parts = []
        if self.starts_at:
            parts.append(f"from {stamp(self.starts_at, zone) if self.start_time else self.first_date}")
        if self.ends_at:
            parts.append(f"until {stamp(self.ends_at, zone)}" if self.end_time else f"through {self.last_date}")
        return " ".join(parts)

    @property
    def successor(self) -> "Meter | None":
        return Meter.objects.filter(replaces=self).first()


class SiteTransfer(Scoped):
    """One place, as the site of one customer and then of another. It names both, so no customer sees it."""

    utility_path = "old_site__customer__utility"

    old_site = models.OneToOneField(Site, models.PROTECT, related_name="transfer_out")
    new_site = models.OneToOneField(Site, models.PROTECT, related_name="transfer_in")
    first_date = models.DateField(help_text="The new customer's first day.")
    # By the id of each contract that it ended, the last date that the contract had before, or null.
    former_last_dates = models.JSONField(default=dict)

    class Meta:
        ordering = ["-first_date", "-pk"]

    def __str__(self) -> str:
        old = self.old_site
        new = self.new_site
        return f"{old} passes from {old.customer} to {new.customer} on {self.first_date}"

    @property
    def last_date_before(self) -> date:
        return self.first_date - DAY


class PriceNode(Scoped):
    """A place and a market for which the utility keeps hourly prices."""

    customer_path = ALL_CUSTOMERS

    class Market(models.TextChoices):
        DAY_AHEAD = "day_ahead", "Day-ahead"
        REAL_TIME = "real_time", "Real-time"

    utility = models.ForeignKey(Utility, models.PROTECT, related_name="price_nodes")
    name = models.CharField(max_length=100)
    market = models.CharField(max_length=10, choices=Market)

    class Meta:
        ordering = ["name", "market"]
        constraints = [models.UniqueConstraint(fields=["utility", "name", "market"], name="one_node_per_market")]

    def __str__(self) -> str:
        return f"{self.name}, {self.get_market_display().lower()}"

    def get_absolute_url(self) -> str:
        return reverse("node", args=[self.pk])


class Channel(models.Model):
    """One quantity of a meter, or the prices of a node."""

    class Kind(models.TextChoices):
        LOAD = "load", "Delivered (kWh)"
        EXPORT = "export", "Received (kWh)"
        REACTIVE = "reactive", "Reactive (kVArh)"
        PRICE = "price", "Price ($/MWh)"

    utility = models.ForeignKey(Utility, models.PROTECT)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, related_name="channels")
    node = models.OneToOneField(PriceNode, models.PROTECT, null=True, related_name="channel")
    kind = models.CharField(max_length=10, choices=Kind)

    class Meta:
        ordering = ["pk"]
        constraints = [
            models.UniqueConstraint(fields=["meter", "kind"], name="one_channel_per_kind"),
            models.CheckConstraint(
                condition=Q(kind="price", meter=None, node__isnull=False)
                | ~Q(kind="price") & Q(meter__isnull=False, node=None),
                name="channel_has_one_owner",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.meter or self.node}, {self.get_kind_display()}"


class UploadManager(models.Manager["Upload"]):
    def get_queryset(self) -> models.QuerySet["Upload"]:
        return super().get_queryset().defer("packed")


class Upload(Scoped):
    """A file as it was given to us, and how far it has got. It may hold many customers' meters, so none sees it."""

    class State(models.TextChoices):
        READING = "reading"
        QUESTION = "question", "Needs an answer"
        READY = "ready", "Not yet imported"
        IMPORTING = "importing"
        IMPORTED = "imported"
        FAILED = "failed"

    utility = models.ForeignKey(Utility, models.PROTECT)
    uploaded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    uploaded_at = models.DateTimeField()
    file_name = models.CharField(max_length=255)
    packed = models.BinaryField()
    size_bytes = models.BigIntegerField()
    sha256 = models.CharField(max_length=64, db_index=True)
    layout = models.CharField(max_length=64)
    # What the uploader said that the file is for.
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="+")
    node = models.ForeignKey(PriceNode, models.PROTECT, null=True, blank=True, related_name="+")
    options = models.JSONField(default=dict)
    remembered = models.JSONField(default=list, help_text="The options that came from an earlier file of this source.")
    targets = models.JSONField(default=dict, help_text="By series name, the id of a meter or node, or null to skip.")
    state = models.CharField(max_length=10, choices=State, default=State.READING)
    message = models.TextField(blank=True, help_text="The question, the failure, or what the import did.")
    question = models.JSONField(null=True, help_text="The `option` that must be given, and its `choices`.")
    preview = models.JSONField(null=True)
    percent = models.PositiveSmallIntegerField(default=0)
    tries = models.PositiveSmallIntegerField(default=0)
    import_again = models.BooleanField(default=False)
    # Whether its meters were found by number, so that each reading belongs to the meter that had the number then.
    by_number = models.BooleanField(default=False)

    objects = UploadManager()

    class Meta:
        ordering = ["-pk"]
        base_manager_name = "objects"
        indexes = [models.Index(fields=["state"], condition=~Q(state="imported"), name="unfinished_uploads")]

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("upload", args=[self.pk])

    @property
    def content(self) -> bytes:
        return zlib.decompress(self.packed)

    @property
    def is_busy(self) -> bool:
        return self.state in (self.State.READING, self.State.IMPORTING)


class Source(models.Model):
    """The answers given for files of one layout, for one meter or for none in particular."""

    utility = models.ForeignKey(Utility, models.PROTECT)
    layout = models.CharField(max_length=64)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, related_name="+")
    options = models.JSONField(default=dict)
    targets = models.JSONField(default=dict)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["utility", "layout", "meter"], nulls_distinct=False, name="one_source")
        ]

    def __str__(self) -> str:
        return self.layout


class Batch(Scoped):
    """One version of a meter's readings, a node's prices or the CTHI: who supplied it, when and why. Append-only."""

    customer_path = "meter__site__customer"

    utility = models.ForeignKey(Utility, models.PROTECT)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, related_name="batches")
    node = models.ForeignKey(PriceNode, models.PROTECT, null=True, related_name="batches")
    at = models.DateTimeField()
    actor = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    source = models.TextField()
    reason = models.TextField(blank=True)
    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="batches")
    first_date = models.DateField()
    last_date = models.DateField()
    added = models.IntegerField()
    replaced = models.IntegerField()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return (
            f"{self.added:,} added and {self.replaced:,} replaced, {self.first_date} to {self.last_date}, "
            f"from {self.source}"
        )

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet[Self]:
        """Outside a meter's service, its readings may be those of the site's next customer."""
        rows = super().visible_to(user)
        if user.is_utility_staff:
            return rows
        return rows.filter(
            Q(meter__first_date=None) | Q(meter__first_date__lte=F("last_date")),
            Q(meter__last_date=None) | Q(meter__last_date__gte=F("first_date")),
        )


class ChannelDay(models.Model):
    """One version of one local day of a channel. Append-only: the highest version is the current one."""

    channel = models.ForeignKey(Channel, models.PROTECT, related_name="days", db_index=False)
    day = models.DateField()
    version = models.IntegerField()
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="days")
    start = models.DateTimeField()
    interval_minutes = models.SmallIntegerField()
    # Millionths of the channel's unit. NULL is a gap.
    micros = ArrayField(models.BigIntegerField(null=True))
    # The places in `micros` that hold estimates.
    estimated = ArrayField(models.BigIntegerField())

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["channel", "day", "version"], name="one_row_per_day_and_version"),
            models.CheckConstraint(condition=Q(interval_minutes__in=INTERVALS_MINUTES), name="interval_divides_hour"),
        ]

    def __str__(self) -> str:
        return f"{self.day}, version {self.version}"


_IN_SERVICE = (Q(meter__starts_at=None) | Q(meter__starts_at__lt=F("end"))) & (
    Q(meter__ends_at=None) | Q(meter__ends_at__gt=F("start"))
)


def overlapping(periods: Sequence[Period]) -> Q:
    return Q(*(Q(start__lt=each.end, end__gt=each.start) for each in periods), _connector=Q.OR)


class FindingQuerySet(models.QuerySet["Finding"]):
    def overlapping(self, periods: Sequence[Period]) -> Self:
        return self.filter(overlapping(periods))

    def blocking(self, *periods: Period) -> Self:
        """Those that hold money resting on the periods: not accepted, and on readings that count there."""
        during = [
            Q(start__lt=each.end, end__gt=each.start)
            & (Q(meter__starts_at=None) | Q(meter__starts_at__lt=each.end))
            & (Q(meter__ends_at=None) | Q(meter__ends_at__gt=each.start))
            for each in periods
        ]
        return self.filter(_IN_SERVICE, Q(*during, _connector=Q.OR), blocks=True, accepted_at=None)


class Finding(Scoped):
    """Readings that look wrong. While one that `blocks` is not accepted, nothing that rests on them is settled."""

    utility_path, customer_path = "meter__utility", "meter__site__customer"

    class Kind(models.TextChoices):
        SPIKE = "spike"
        ZEROS = "zeros", "Run of zeros"
        ONE_VALUE = "one_value", "Run of one value"
        UNIT = "unit", "Likely wrong unit"

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="findings")
    kind = models.CharField(max_length=10, choices=Kind)
    start = models.DateTimeField()
    end = models.DateTimeField()
    detail = models.TextField()
    blocks = models.BooleanField()
    # Of the readings in question. An acceptance lapses when they change.
    fingerprint = models.CharField(max_length=64)
    accepted_at = models.DateTimeField(null=True)

    objects = FindingQuerySet.as_manager()

    class Meta:
        ordering = ["start", "pk"]

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)

    @classmethod
    def visible_to(cls, user: Viewer) -> models.QuerySet[Self]:
        return super().visible_to(user).filter(_IN_SERVICE)

    def holds(self, period: Period) -> bool:
        """Whether `Finding.objects.blocking(period)` would find it."""
        service = self.meter.service
        overlaps = self.period.overlaps(period) and self.period.overlaps(service) and period.overlaps(service)
        return overlaps and self.blocks and not self.accepted_at


class Cthi(Scoped):
    """A day's cumulative temperature-humidity index. Append-only: the last entry for a day is the current one."""

    customer_path = ALL_CUSTOMERS

    utility = models.ForeignKey(Utility, models.PROTECT)
    day = models.DateField()
    value = models.DecimalField(max_digits=15, decimal_places=6)
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["-day", "-pk"]

    def __str__(self) -> str:
        return f"{self.day}: {self.value}"
