import django.contrib.postgres.constraints
import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import common.db


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("settlements", "0003_decisions"),
        ("tariffs", "0003_contract_versions_and_rider_codes"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BilledDays",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("is_doubled", models.BooleanField(default=False)),
            ],
        ),
        migrations.CreateModel(
            name="LeftOut",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
            ],
        ),
        migrations.CreateModel(
            name="PriorFigure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(help_text="Its first day.")),
                ("name", models.CharField(help_text="The fact that its bill would have given.", max_length=60)),
                ("value", models.DecimalField(decimal_places=6, max_digits=18)),
                ("source", models.CharField(max_length=300)),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Release",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
            ],
        ),
        migrations.AddField(
            model_name="bill",
            name="covers",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="bill",
            name="is_reversal",
            field=models.BooleanField(default=False, help_text="A correction to nothing: the bill no longer stands."),
        ),
        migrations.AddField(
            model_name="bill",
            name="rests_on",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.BigIntegerField(), default=list, size=None
            ),
        ),
        migrations.AddField(
            model_name="bill",
            name="takes_from",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.BigIntegerField(), default=list, size=None
            ),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="checked_rules",
            field=models.PositiveSmallIntegerField(db_index=True, default=1),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="decline_reason",
            field=models.TextField(blank=True),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="declined",
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="elsewhere",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="moves_from",
            field=models.DateField(null=True),
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="reversal_reason",
            field=models.TextField(blank=True),
        ),
        migrations.AddIndex(
            model_name="billingperiod",
            index=models.Index(
                condition=models.Q(("moves_from__isnull", False)), fields=["site"], name="periods_moving_others"
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("is_reversal", False), models.Q(("items", []), ("total", 0), ("version__gt", 1)), _connector="OR"
                ),
                name="reversal_comes_to_nothing",
            ),
        ),
        migrations.AddField(
            model_name="billeddays",
            name="bill",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="billed_days", to="settlements.bill"
            ),
        ),
        migrations.AddField(
            model_name="billeddays",
            name="site",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="billed_days", to="accounts.site"
            ),
        ),
        migrations.AddField(
            model_name="leftout",
            name="enrolment",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="tariffs.enrolment"
            ),
        ),
        migrations.AddField(
            model_name="leftout",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="left_out", to="settlements.billrun"
            ),
        ),
        migrations.AddField(
            model_name="priorfigure",
            name="site",
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.site"),
        ),
        migrations.AddField(
            model_name="release",
            name="posting",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="releases", to="settlements.posting"
            ),
        ),
        migrations.AddField(
            model_name="release",
            name="reversal",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.bill"
            ),
        ),
        migrations.AddField(
            model_name="release",
            name="taken_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.bill"
            ),
        ),
        migrations.AddIndex(
            model_name="billeddays",
            index=models.Index(condition=models.Q(("is_doubled", True)), fields=["site"], name="days_billed_twice"),
        ),
        migrations.AddConstraint(
            model_name="billeddays",
            constraint=django.contrib.postgres.constraints.ExclusionConstraint(
                condition=models.Q(("is_doubled", False)),
                expressions=[
                    (common.db.OnlyThis("site_id"), "&&"),
                    (common.db.DatesThrough("first_date", "last_date"), "&&"),
                ],
                name="one_live_bill_per_day",
            ),
        ),
        migrations.AddConstraint(
            model_name="leftout",
            constraint=models.UniqueConstraint(fields=("run", "enrolment"), name="left_out_once"),
        ),
        migrations.AddConstraint(
            model_name="release",
            constraint=models.UniqueConstraint(
                condition=models.Q(("taken_by", None)), fields=("posting",), name="released_once"
            ),
        ),
    ]
