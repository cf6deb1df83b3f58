from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("metering", "0001_initial")]
    operations = [
        append_only("metering_batch"),
        append_only("metering_channelday"),
        append_only("metering_cthi"),
    ]
