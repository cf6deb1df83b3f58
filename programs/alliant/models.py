from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from baselines.models import BaselineVersion
from common.db import kw_field
from metering.models import PriceNode


class ProposedRun(models.Model):
    """A qualifying run of day-ahead prices that the dispatchers have been told of."""

    node = models.ForeignKey(PriceNode, models.PROTECT, related_name="+")
    start = models.DateTimeField()
    end = models.DateTimeField()

    class Meta:
        db_table = "exchange_proposedrun"
        constraints = [models.UniqueConstraint(fields=["node", "start", "end"], name="proposed_once")]

    def __str__(self) -> str:
        return f"{self.node} from {self.start}"


class AlliantLevel(models.Model):
    """One month of a version of Baseline Levels. Append-only."""

    version = models.ForeignKey(BaselineVersion, models.PROTECT, related_name="alliant_months")
    month = models.PositiveSmallIntegerField()
    weekday_kwh = ArrayField(kw_field())
    weekend_kwh = ArrayField(kw_field())
    on_peak_kw = kw_field()
    customer_kw = kw_field()
    coincident_kw = kw_field()
    kvarh = models.DecimalField(max_digits=15, decimal_places=3, null=True)

    class Meta:
        db_table = "baselines_alliantlevel"
        ordering = ["month"]
        constraints = [
            models.UniqueConstraint(fields=["version", "month"], name="one_alliant_level_per_month"),
            models.CheckConstraint(
                condition=Q(month__range=(1, 12), weekday_kwh__len__in=[1, 24], weekend_kwh__len__in=[1, 24]),
                name="alliant_level_is_whole",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.version}, month {self.month}"
