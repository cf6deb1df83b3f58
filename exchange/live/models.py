from datetime import datetime
from functools import cached_property

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from accounts.models import Site
from common.db import usd_field
from common.times import MINUTE, QUARTER_HOUR, Period
from exchange.calls.models import Call
from exchange.offers.models import Acceptance

STALE_AFTER = 45 * MINUTE
OVER, STALE, ON_TARGET = "Over", "Stale", "On target"


def is_stale(period: Period, latest_at: datetime | None, now: datetime) -> bool:
    """Only while the commitment runs. A site with no reading at all is stale too."""
    return now in period and (latest_at is None or now - latest_at > STALE_AFTER)


class Readout(models.Model):
    """How a call or an acceptance is going. It is for display: no money rests on it, and it can be made again."""

    call = models.OneToOneField(Call, models.CASCADE, null=True, related_name="readout")
    acceptance = models.OneToOneField(Acceptance, models.CASCADE, null=True, related_name="readout")
    # What it was calculated from: the commitment's own terms, and the site's revision.
    basis = models.TextField()
    checked_revision = models.BigIntegerField()
    expected_kw = models.FloatField(null=True)
    delivered_kw = models.FloatField(null=True, help_text="The average over the quarter hours that have a reading.")
    level_kw = models.FloatField(null=True, help_text="The lowest target of the period.")
    latest_kw = models.FloatField(null=True)
    latest_at = models.DateTimeField(null=True, help_text="The end of the latest reading's quarter hour.")
    is_over = models.BooleanField()
    uses_reports = models.BooleanField()
    # These have a value for each quarter hour. There is no target where the site is free to run.
    reductions_kw = ArrayField(models.FloatField(null=True))
    targets_kw = ArrayField(models.FloatField(null=True), default=list)
    each_expected_kw = ArrayField(models.FloatField(null=True), default=list, help_text="Empty if it is steady.")
    is_estimate = models.BooleanField(default=False, help_text="The targets can still move.")
    credit_usd = usd_field(default=0, help_text="What delivering all that is expected would earn.")
    earned_usd = usd_field(default=0, help_text="What the readings so far would earn.")
    risk_usd = usd_field(default=0, help_text="What not reducing at all would cost, where that is known.")

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(call=None, acceptance__isnull=False) | Q(call__isnull=False, acceptance=None),
                name="readout_of_one_thing",
            )
        ]

    def __str__(self) -> str:
        return f"Readout of {self.source}"

    @property
    def source(self) -> Call | Acceptance:
        source = self.call or self.acceptance
        assert source
        return source

    @cached_property
    def period(self) -> Period:
        return self.source.period

    @property
    def title(self) -> str:
        source = self.source
        return str(source.event if isinstance(source, Call) else source.offer)

    def _value_at(self, values: list[float | None], moment: datetime) -> float | None:
        place = (moment - self.period.start) // QUARTER_HOUR
        return values[place] if 0 <= place < len(values) else None

    def target_at(self, moment: datetime) -> float | None:
        return self._value_at(self.targets_kw, moment)

    def expected_at(self, moment: datetime) -> float | None:
        return self._value_at(self.each_expected_kw, moment) if self.each_expected_kw else self.expected_kw

    def reduction_at(self, moment: datetime) -> float | None:
        return self._value_at(self.reductions_kw, moment)

    @property
    def latest_target_kw(self) -> float | None:
        """The target that the latest reading is held against."""
        return self.target_at(self.latest_at - QUARTER_HOUR) if self.latest_at else None

    @property
    def shown_target_kw(self) -> float | None:
        """To stand beside the latest reading. Until one is in, it is the first target."""
        if self.latest_at and self.latest_at > self.period.start:
            return self.latest_target_kw
        return next((kw for kw in self.targets_kw if kw is not None), None)

    @property
    def latest_reduction_kw(self) -> float | None:
        return self.reduction_at(self.latest_at - QUARTER_HOUR) if self.latest_at else None

    @property
    def excess_kw(self) -> float | None:
        """How far the latest reading is above its target. Negative if it is below."""
        target_kw = self.latest_target_kw
        return None if self.latest_kw is None or target_kw is None else round(self.latest_kw - target_kw, 3)

    def is_stale_at(self, now: datetime) -> bool:
        return is_stale(self.period, self.latest_at, now)

    def is_awaited(self, now: datetime) -> bool:
        """Whether the utility counts on the site's reduction at this moment."""
        is_drill = self.call is not None and self.call.is_drill
        return not is_drill and (self.expected_at(now) != 0 or self.target_at(now) is not None)

    def status_at(self, now: datetime) -> str:
        """Empty unless it is under way. A stale site is never on target."""
        if now not in self.period:
            return ""
        has_target = self.target_at(now) is not None
        if has_target and self.is_over:
            return OVER
        if self.is_stale_at(now) and self.is_awaited(now):
            return STALE
        return ON_TARGET if has_target and self.excess_kw is not None else ""


class Breach(models.Model):
    """One episode of a site being over its target. Both sides are told once when it opens, and once if it recovers."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="breaches")
    opened_at = models.DateTimeField()
    closed_at = models.DateTimeField(null=True, help_text="When the site recovered, or had no target any more.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["site"], condition=Q(closed_at=None), name="one_open_breach")]

    def __str__(self) -> str:
        return f"Breach {self.pk}"
