from django.contrib.postgres.fields import ArrayField
from django.db import models

from accounts.models import Site


class StoredForecast(models.Model):
    """A site's latest forecast, kept so that a plan need not make a thousand. It can be made again at any time."""

    site = models.OneToOneField(Site, models.CASCADE, related_name="stored_forecast")
    made_at = models.DateTimeField()
    revision = models.BigIntegerField(help_text="The site's revision when it was made.")
    start = models.DateTimeField()
    end = models.DateTimeField()
    kw = ArrayField(models.FloatField(), help_text="For each quarter hour. Empty if the site has no readings.")

    def __str__(self) -> str:
        return f"Forecast of {self.site}"
