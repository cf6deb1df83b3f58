import django.contrib.postgres.constraints
from django.db import migrations, models

import common.db


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_approvals"),
        ("tariffs", "0003_contract_versions_and_rider_codes"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="enrolment",
            name="one_contract_at_a_time",
        ),
        migrations.AddField(
            model_name="enrolment",
            name="is_cancelled",
            field=models.BooleanField(default=False, help_text="It was entered in error, and covers no day."),
        ),
        migrations.AddConstraint(
            model_name="enrolment",
            constraint=django.contrib.postgres.constraints.ExclusionConstraint(
                condition=models.Q(("is_cancelled", False)),
                expressions=[
                    (common.db.OnlyThis("site_id"), "&&"),
                    (common.db.OnlyThisText("program"), "&&"),
                    (common.db.DatesThrough("first_date", "last_date"), "&&"),
                ],
                name="one_contract_at_a_time",
            ),
        ),
    ]
