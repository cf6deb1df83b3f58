from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations
from django.db.models import Q


def fill(apps: Any, schema_editor: Any) -> None:
    """A service that was given in days runs from midnight to midnight."""
    meters = apps.get_model("metering", "Meter").objects
    for meter in meters.exclude(first_date=None, last_date=None).select_related("utility"):
        zone = ZoneInfo(meter.utility.timezone)
        if meter.first_date:
            meter.starts_at = datetime.combine(meter.first_date, time.min, zone)
        if meter.last_date:
            meter.ends_at = datetime.combine(meter.last_date + timedelta(days=1), time.min, zone)
        meter.save(update_fields=["starts_at", "ends_at"])
    apps.get_model("metering", "Upload").objects.filter(Q(meter=None) | Q(uploaded_by=None)).update(by_number=True)


class Migration(migrations.Migration):
    dependencies = [("metering", "0003_service_times")]
    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
