import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("metering", "0002_triggers")]
    operations = [
        migrations.AddField("meter", "starts_at", models.DateTimeField(blank=True, null=True)),
        migrations.AddField("meter", "ends_at", models.DateTimeField(blank=True, null=True)),
        migrations.AddField(
            "meter",
            "replaces",
            models.OneToOneField(
                blank=True,
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="metering.meter",
            ),
        ),
        migrations.AddField("upload", "by_number", models.BooleanField(default=False)),
    ]
