from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q

from baselines.models import BaselineVersion
from common.db import kw_field


class CblYear(models.Model):
    """The values of a version of a Customer Baseline Load. Append-only."""

    version = models.OneToOneField(BaselineVersion, models.PROTECT, related_name="cbl_year")
    start = models.DateTimeField()
    # Millionths of a kWh, for each hour of the base year.
    micros = ArrayField(models.BigIntegerField())
    estimated_hours = ArrayField(models.IntegerField(), default=list)
    # January to December, whichever month the base year starts with.
    demands_kw = ArrayField(kw_field())
    reactive_kvar = ArrayField(kw_field())
    shutdown_days = ArrayField(models.DateField(), default=list)
    # The customer's choice for the next recontracting.
    factor = models.DecimalField(max_digits=5, decimal_places=4)

    class Meta:
        db_table = "baselines_cblyear"
        constraints = [
            models.CheckConstraint(condition=Q(factor__gte=0, factor__lte=1), name="factor_from_0_to_1"),
            models.CheckConstraint(condition=Q(demands_kw__len=12, reactive_kvar__len=12), name="cbl_has_12_months"),
        ]

    def __str__(self) -> str:
        return str(self.version)
