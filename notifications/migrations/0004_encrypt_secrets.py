from typing import Any

from django.db import migrations

from common import encryption
from common.db import yields_to_retention


def encrypt(apps: Any, schema_editor: Any) -> None:
    # The fields read plain text as it is, and encrypt what they write.
    for gateway in apps.get_model("notifications", "Gateway").objects.all():
        gateway.save(update_fields=["url", "secret"])
    for channel in apps.get_model("notifications", "Channel").objects.filter(transport="webhook"):
        channel.save(update_fields=["secret"])
    for alert in apps.get_model("notifications", "Alert").objects.filter(is_secret=True).exclude(body=""):
        alert.body = encryption.encrypt(alert.body)
        alert.save(update_fields=["body"])
    calls = apps.get_model("notifications", "Delivery").objects.filter(alert__kind__startswith="call.")
    calls.filter(state="waiting").update(priority=1)


class Migration(migrations.Migration):
    dependencies = [("notifications", "0003_alerts_and_secrets")]
    operations = [yields_to_retention("notifications_attempt"), migrations.RunPython(encrypt)]
