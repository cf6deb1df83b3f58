from typing import Any

from django.db import migrations

from common import encryption
from common.db import yields_to_retention


def encrypt(apps: Any, schema_editor: Any) -> None:
    for device in apps.get_model("otp_totp", "TOTPDevice").objects.all():
        device.key = encryption.seal(bytes.fromhex(device.key))
        device.save(update_fields=["key"])
    for token in apps.get_model("otp_static", "StaticToken").objects.select_related("device"):
        apps.get_model("accounts", "RecoveryCode").objects.create(user_id=token.device.user_id, code=token.token)
    apps.get_model("otp_static", "StaticDevice").objects.all().delete()


class Migration(migrations.Migration):
    dependencies = [("accounts", "0006_alerts_and_secrets"), ("otp_static", "0003_add_timestamps")]
    operations = [
        yields_to_retention("accounts_sitechange"),
        migrations.RunPython(encrypt),
        migrations.RunSQL(["SET CONSTRAINTS ALL IMMEDIATE", "SET CONSTRAINTS ALL DEFERRED"]),
    ]
