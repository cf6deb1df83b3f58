import django.contrib.postgres.constraints
import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models

import common.db


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="ParameterValue",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("name", models.CharField(max_length=60)),
                ("value", models.TextField(help_text="A list or a flag is written as JSON.")),
                ("first_date", models.DateField()),
                ("source", models.CharField(max_length=200)),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["first_date", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Rate",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                ("first_date", models.DateField()),
                ("source", models.CharField(max_length=300)),
                ("definition", models.JSONField()),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="rates", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["name", "first_date", "pk"],
            },
        ),
        migrations.CreateModel(
            name="BillRider",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "programs",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=40), blank=True, default=list, size=None
                    ),
                ),
                ("label", models.CharField(max_length=100)),
                ("kind", models.CharField(max_length=10)),
                ("value", models.DecimalField(decimal_places=9, max_digits=21)),
                ("quantity", models.CharField(blank=True, max_length=40)),
                (
                    "lines",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=60), blank=True, default=list, size=None
                    ),
                ),
                ("production", models.BooleanField(default=False)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField(blank=True, null=True)),
                ("source", models.CharField(max_length=300)),
                ("sites", models.ManyToManyField(blank=True, related_name="+", to="accounts.site")),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="riders", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_date__gte", models.F("first_date"))), name="rider_dates_in_order"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Enrolment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField(blank=True, null=True)),
                ("terms", models.JSONField()),
                (
                    "override_reason",
                    models.TextField(blank=True, help_text="Why it stands although a condition of the tariff fails."),
                ),
                ("premises", models.ManyToManyField(blank=True, related_name="aggregated_in", to="accounts.site")),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="enrolments", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-first_date", "pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_date__gte", models.F("first_date"))), name="contract_dates_in_order"
                    ),
                    django.contrib.postgres.constraints.ExclusionConstraint(
                        expressions=[
                            (common.db.OnlyThis("site_id"), "&&"),
                            (common.db.OnlyThisText("program"), "&&"),
                            (common.db.DatesThrough("first_date", "last_date"), "&&"),
                        ],
                        name="one_contract_at_a_time",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="MonthlyFigure",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("month", models.DateField(help_text="Its first day.")),
                ("name", models.CharField(max_length=60)),
                ("value", models.JSONField()),
                ("source", models.CharField(max_length=300)),
                (
                    "site",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="accounts.site",
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["pk"],
                "indexes": [models.Index(fields=["utility", "month", "program"], name="figures_by_month")],
            },
        ),
        migrations.CreateModel(
            name="Reminder",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("key", models.CharField(max_length=300)),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("utility", "key"), name="reminded_once")],
            },
        ),
    ]
