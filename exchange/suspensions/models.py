from datetime import date

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from accounts.models import Site
from accounts.scoping import OfSite
from tariffs.rules import rule_named


class SuspensionQuerySet(models.QuerySet["Suspension"]):
    def touching(self, program: str, first: date, last: date) -> "SuspensionQuerySet":
        """Those that hold on any day from `first` through `last`."""
        rows = self.filter(program=program, lifted_at=None, first_date__lte=last)
        return rows.filter(Q(last_date=None) | Q(last_date__gte=first))


class Suspension(OfSite):
    """Days for which a site can take on no new commitment in a program. Those that it already has stand."""

    site = models.ForeignKey(Site, models.PROTECT, related_name="suspensions")
    program = models.CharField(max_length=40)
    first_date = models.DateField()
    last_date = models.DateField(null=True, blank=True)
    reason = models.TextField()
    lifted_at = models.DateTimeField(null=True)

    objects = SuspensionQuerySet.as_manager()

    class Meta:
        ordering = ["-first_date", "-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(last_date__gte=F("first_date")), name="suspension_dates_in_order")
        ]

    def __str__(self) -> str:
        return f"Suspension of {self.site} from {self.program_title}"

    def get_absolute_url(self) -> str:
        return reverse("suspensions")

    @property
    def program_title(self) -> str:
        return rule_named(self.program).title

    @property
    def dates(self) -> str:
        return f"from {self.first_date} " + (f"through {self.last_date}" if self.last_date else "until it is lifted")

    def status_on(self, day: date) -> str:
        if self.lifted_at:
            return "Lifted"
        if day < self.first_date:
            return "Upcoming"
        return "Ended" if self.last_date and self.last_date < day else "In force"
