from django.db import models
from django.db.models import Q

from baselines.models import BaselineVersion
from common.db import kw_field


class NlmpLevel(models.Model):
    """One month of a version of NLMP baseline levels. Append-only."""

    version = models.ForeignKey(BaselineVersion, models.PROTECT, related_name="nlmp_months")
    month = models.PositiveSmallIntegerField()
    on_peak_kwh = kw_field()
    off_peak_kwh = kw_field()
    demand_kw = kw_field()
    # For a new customer: the levels' share of its forecast, and later of its first year's use.
    share_percent = models.DecimalField(max_digits=6, decimal_places=3, null=True)

    class Meta:
        db_table = "baselines_nlmplevel"
        ordering = ["month"]
        constraints = [
            models.UniqueConstraint(fields=["version", "month"], name="one_nlmp_level_per_month"),
            models.CheckConstraint(condition=Q(month__range=(1, 12)), name="nlmp_level_has_a_month"),
        ]

    def __str__(self) -> str:
        return f"{self.version}, month {self.month}"
