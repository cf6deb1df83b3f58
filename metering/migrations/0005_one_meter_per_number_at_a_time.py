import django.contrib.postgres.constraints
import django.db.models.functions.text
from django.db import migrations, models

import common.db
import metering.models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("metering", "0004_fill_service_times"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="meter",
            options={"ordering": ["number", models.OrderBy(models.F("starts_at"), nulls_first=True)]},
        ),
        migrations.RemoveConstraint(
            model_name="meter",
            name="one_meter_per_number",
        ),
        migrations.AddIndex(
            model_name="meter",
            index=models.Index(
                models.F("utility"), django.db.models.functions.text.Upper("number"), name="meters_by_number"
            ),
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=django.contrib.postgres.constraints.ExclusionConstraint(
                expressions=[
                    (common.db.OnlyThis("utility_id"), "&&"),
                    (metering.models.OnlyThisNumber("number"), "&&"),
                    (common.db.TimesUntil("starts_at", "ends_at"), "&&"),
                ],
                name="one_meter_per_number_at_a_time",
            ),
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.CheckConstraint(
                condition=models.Q(("ends_at__gt", models.F("starts_at"))), name="meter_times_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(
                        models.Q(("first_date", None), ("starts_at", None)),
                        models.Q(("first_date__isnull", False), ("starts_at__isnull", False)),
                        _connector="OR",
                    ),
                    models.Q(
                        models.Q(("ends_at", None), ("last_date", None)),
                        models.Q(("ends_at__isnull", False), ("last_date__isnull", False)),
                        _connector="OR",
                    ),
                ),
                name="meter_dates_have_times",
            ),
        ),
    ]
