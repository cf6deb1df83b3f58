from typing import Any

from django.db import migrations

from common import encryption


def encrypt(apps: Any, schema_editor: Any) -> None:
    for row in apps.get_model("exchange", "OpenAdrObject").objects.filter(kind="SUBSCRIPTION"):
        for entry in row.body["objectOperations"]:
            if "bearerToken" in entry:
                entry["bearerToken"] = encryption.encrypt(entry["bearerToken"])
        row.save(update_fields=["body"])


class Migration(migrations.Migration):
    dependencies = [("exchange", "0008_alerts_and_secrets")]
    operations = [migrations.RunPython(encrypt)]
