"""The programs take over tables that the general apps made, under their old names."""

import django.contrib.postgres.fields
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0005_programs_off"),
        ("baselines", "0003_programs"),
        ("exchange", "0006_programs"),
        ("metering", "0006_site_transfers"),
        ("settlements", "0006_programs"),
        ("tariffs", "0004_cancelled_contracts"),
    ]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.CreateModel(
                    name="DayList",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("year", models.PositiveSmallIntegerField()),
                        (
                            "primary_days",
                            django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), size=None),
                        ),
                        (
                            "substitute_days",
                            django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), size=None),
                        ),
                        ("source", models.CharField(max_length=200)),
                        (
                            "utility",
                            models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility"),
                        ),
                    ],
                    options={
                        "db_table": "exchange_daylist",
                        "ordering": ["-year", "-pk"],
                    },
                ),
                migrations.CreateModel(
                    name="MisoPenalty",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                        ("reference", models.TextField()),
                        (
                            "reason",
                            models.TextField(
                                blank=True, help_text="Why it is passed on to customers that could not be judged."
                            ),
                        ),
                        ("shared_versions", models.PositiveIntegerField(default=0)),
                        (
                            "event",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="miso_penalty",
                                to="exchange.event",
                            ),
                        ),
                        (
                            "sites",
                            models.ManyToManyField(
                                blank=True,
                                help_text="Not judged, and to bear a share.",
                                related_name="+",
                                to="accounts.site",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "settlements_misopenalty",
                        "ordering": ["-pk"],
                    },
                ),
                migrations.CreateModel(
                    name="PriceChoice",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("price", models.DecimalField(decimal_places=6, max_digits=9)),
                        ("notice_date", models.DateField()),
                        ("first_date", models.DateField()),
                        (
                            "enrolment",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="price_choices",
                                to="tariffs.enrolment",
                            ),
                        ),
                        (
                            "site",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="price_choices",
                                to="accounts.site",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "exchange_pricechoice",
                        "ordering": ["first_date", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="Registration",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        (
                            "planning_year",
                            models.PositiveSmallIntegerField(help_text="The year in which it begins, on June 1."),
                        ),
                        ("first_date", models.DateField()),
                        ("firm_tier2_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("firm_tier3_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("reason", models.TextField()),
                        (
                            "enrolment",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="registrations",
                                to="tariffs.enrolment",
                            ),
                        ),
                        (
                            "site",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="registrations",
                                to="accounts.site",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "exchange_registration",
                        "ordering": ["first_date", "pk"],
                    },
                ),
                migrations.CreateModel(
                    name="AlliantLevel",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("month", models.PositiveSmallIntegerField()),
                        (
                            "weekday_kwh",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.DecimalField(decimal_places=3, max_digits=12), size=None
                            ),
                        ),
                        (
                            "weekend_kwh",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.DecimalField(decimal_places=3, max_digits=12), size=None
                            ),
                        ),
                        ("on_peak_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("customer_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("coincident_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("kvarh", models.DecimalField(decimal_places=3, max_digits=15, null=True)),
                        (
                            "version",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="alliant_months",
                                to="baselines.baselineversion",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "baselines_alliantlevel",
                        "ordering": ["month"],
                        "constraints": [
                            models.UniqueConstraint(fields=("version", "month"), name="one_alliant_level_per_month"),
                            models.CheckConstraint(
                                condition=models.Q(
                                    ("month__range", (1, 12)),
                                    ("weekday_kwh__len__in", [1, 24]),
                                    ("weekend_kwh__len__in", [1, 24]),
                                ),
                                name="alliant_level_is_whole",
                            ),
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="CblYear",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("start", models.DateTimeField()),
                        (
                            "micros",
                            django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                        ),
                        (
                            "estimated_hours",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.IntegerField(), default=list, size=None
                            ),
                        ),
                        (
                            "demands_kw",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.DecimalField(decimal_places=3, max_digits=12), size=None
                            ),
                        ),
                        (
                            "reactive_kvar",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.DecimalField(decimal_places=3, max_digits=12), size=None
                            ),
                        ),
                        (
                            "shutdown_days",
                            django.contrib.postgres.fields.ArrayField(
                                base_field=models.DateField(), default=list, size=None
                            ),
                        ),
                        ("factor", models.DecimalField(decimal_places=4, max_digits=5)),
                        (
                            "version",
                            models.OneToOneField(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="cbl_year",
                                to="baselines.baselineversion",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "baselines_cblyear",
                        "constraints": [
                            models.CheckConstraint(
                                condition=models.Q(("factor__gte", 0), ("factor__lte", 1)), name="factor_from_0_to_1"
                            ),
                            models.CheckConstraint(
                                condition=models.Q(("demands_kw__len", 12), ("reactive_kvar__len", 12)),
                                name="cbl_has_12_months",
                            ),
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="NlmpLevel",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("month", models.PositiveSmallIntegerField()),
                        ("on_peak_kwh", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("off_peak_kwh", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("demand_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                        ("share_percent", models.DecimalField(decimal_places=3, max_digits=6, null=True)),
                        (
                            "version",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT,
                                related_name="nlmp_months",
                                to="baselines.baselineversion",
                            ),
                        ),
                    ],
                    options={
                        "db_table": "baselines_nlmplevel",
                        "ordering": ["month"],
                        "constraints": [
                            models.UniqueConstraint(fields=("version", "month"), name="one_nlmp_level_per_month"),
                            models.CheckConstraint(
                                condition=models.Q(("month__range", (1, 12))), name="nlmp_level_has_a_month"
                            ),
                        ],
                    },
                ),
                migrations.CreateModel(
                    name="ProposedRun",
                    fields=[
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("start", models.DateTimeField()),
                        ("end", models.DateTimeField()),
                        (
                            "node",
                            models.ForeignKey(
                                on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.pricenode"
                            ),
                        ),
                    ],
                    options={
                        "db_table": "exchange_proposedrun",
                        "constraints": [models.UniqueConstraint(fields=("node", "start", "end"), name="proposed_once")],
                    },
                ),
            ]
        )
    ]
