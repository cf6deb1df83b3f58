from django.contrib.postgres.fields import ArrayField
from django.db import models

from accounts.models import Site, Utility
from accounts.scoping import ALL_CUSTOMERS, OfSite, Scoped
from tariffs.models import Enrolment


class PriceChoice(OfSite):
    """A site's notice of a new Dollars for Power price. Append-only."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="price_choices")
    enrolment = models.ForeignKey(Enrolment, models.PROTECT, related_name="price_choices")
    price = models.DecimalField(max_digits=9, decimal_places=6)
    notice_date = models.DateField()
    first_date = models.DateField()

    class Meta:
        db_table = "exchange_pricechoice"
        ordering = ["first_date", "pk"]

    def __str__(self) -> str:
        return f"{self.price} from {self.first_date}"


class DayList(Scoped):
    """The Primary and Substitute Days of one program year. Append-only: the last entry for a year stands."""

    customer_path = ALL_CUSTOMERS

    utility = models.ForeignKey(Utility, models.PROTECT)
    year = models.PositiveSmallIntegerField()
    primary_days = ArrayField(models.DateField())
    substitute_days = ArrayField(models.DateField())
    source = models.CharField(max_length=200)

    class Meta:
        db_table = "exchange_daylist"
        ordering = ["-year", "-pk"]

    def __str__(self) -> str:
        return f"Primary and Substitute Days for {self.year}"
