from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("notifications", "0001_initial")]
    operations = [
        append_only("notifications_attempt"),
        append_only("notifications_phonecall"),
    ]
