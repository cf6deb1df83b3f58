import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("metering", "0005_one_meter_per_number_at_a_time"),
    ]

    operations = [
        migrations.CreateModel(
            name="SiteTransfer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_date", models.DateField(help_text="The new customer's first day.")),
                ("former_last_dates", models.JSONField(default=dict)),
                (
                    "new_site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="transfer_in", to="accounts.site"
                    ),
                ),
                (
                    "old_site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="transfer_out", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-first_date", "-pk"],
            },
        ),
    ]
