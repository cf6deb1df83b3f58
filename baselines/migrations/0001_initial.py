import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="BaselineVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("cbl", "Customer Baseline Load"),
                            ("alliant", "Baseline Levels"),
                            ("nlmp", "NLMP baseline levels"),
                        ],
                        max_length=10,
                    ),
                ),
                ("number", models.PositiveIntegerField()),
                (
                    "basis",
                    models.CharField(
                        choices=[
                            ("history", "Meter history"),
                            ("contract", "Contract"),
                            ("efficiency", "Efficiency measures"),
                            ("removed", "Equipment removed"),
                            ("added", "Equipment added before the first year"),
                            ("extraordinary", "An extraordinary event"),
                            ("schedule", "Shutdown days and factor"),
                            ("recontracted", "Yearly recontracting"),
                            ("amended", "History, amended"),
                            ("forecast", "New customer's forecast"),
                            ("true-up", "True-up of the first year"),
                        ],
                        max_length=15,
                    ),
                ),
                ("first_date", models.DateField()),
                ("last_date", models.DateField(null=True)),
                ("reason", models.TextField()),
                ("workings", models.TextField(blank=True)),
                ("proposed_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("proposed", "Proposed"),
                            ("agreed", "Agreed"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="proposed",
                        max_length=10,
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                ("decision_reason", models.TextField(blank=True)),
                ("announced_state", models.CharField(blank=True, max_length=10)),
                (
                    "decided_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "previous",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="baselines.baselineversion",
                    ),
                ),
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="baseline_versions",
                        to="accounts.site",
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="AlliantLevel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                "ordering": ["month"],
            },
        ),
        migrations.CreateModel(
            name="CblYear",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("micros", django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None)),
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
                    django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), default=list, size=None),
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
        ),
        migrations.CreateModel(
            name="MaintenanceDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("note", models.CharField(max_length=200)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="maintenance_days", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-day"],
            },
        ),
        migrations.CreateModel(
            name="NlmpLevel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                "ordering": ["month"],
            },
        ),
        migrations.CreateModel(
            name="ShapeProposal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("days", "Other days for the Average Load Shape"),
                            ("negotiated", "A Negotiated Load Shape"),
                            ("average", "Back to the weekly Average Load Shape"),
                        ],
                        max_length=10,
                    ),
                ),
                (
                    "days",
                    django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), default=list, size=None),
                ),
                (
                    "shape_kw",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.DecimalField(decimal_places=3, max_digits=12), default=list, size=None
                    ),
                ),
                ("first_date", models.DateField()),
                ("last_date", models.DateField(blank=True, null=True)),
                ("reason", models.TextField()),
                ("by_utility", models.BooleanField()),
                ("proposed_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("proposed", "Proposed"),
                            ("agreed", "Agreed"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="proposed",
                        max_length=10,
                    ),
                ),
                ("decided_at", models.DateTimeField(null=True)),
                (
                    "proposed_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="shape_proposals", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="WeeklyShape",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("friday", models.DateField()),
                ("version", models.PositiveIntegerField()),
                ("is_current", models.BooleanField(default=True)),
                ("published_at", models.DateTimeField()),
                ("days", models.JSONField()),
                (
                    "shape_kw",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.DecimalField(decimal_places=3, max_digits=12), size=None
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("checked_revision", models.BigIntegerField()),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="weekly_shapes", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-friday", "-version"],
            },
        ),
        migrations.AddConstraint(
            model_name="baselineversion",
            constraint=models.UniqueConstraint(fields=("site", "kind", "number"), name="one_baseline_per_number"),
        ),
        migrations.AddConstraint(
            model_name="baselineversion",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "proposed")), fields=("site", "kind"), name="one_open_baseline"
            ),
        ),
        migrations.AddConstraint(
            model_name="baselineversion",
            constraint=models.CheckConstraint(
                condition=models.Q(("last_date__gte", models.F("first_date"))), name="baseline_dates_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="baselineversion",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("decided_at", None), ("decided_by", None), ("state", "proposed")),
                    models.Q(
                        models.Q(("state", "proposed"), _negated=True),
                        ("decided_at__isnull", False),
                        ("decided_by__isnull", False),
                    ),
                    _connector="OR",
                ),
                name="baseline_decision_is_signed",
            ),
        ),
        migrations.AddConstraint(
            model_name="alliantlevel",
            constraint=models.UniqueConstraint(fields=("version", "month"), name="one_alliant_level_per_month"),
        ),
        migrations.AddConstraint(
            model_name="alliantlevel",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("month__range", (1, 12)), ("weekday_kwh__len__in", [1, 24]), ("weekend_kwh__len__in", [1, 24])
                ),
                name="alliant_level_is_whole",
            ),
        ),
        migrations.AddConstraint(
            model_name="cblyear",
            constraint=models.CheckConstraint(
                condition=models.Q(("factor__gte", 0), ("factor__lte", 1)), name="factor_from_0_to_1"
            ),
        ),
        migrations.AddConstraint(
            model_name="cblyear",
            constraint=models.CheckConstraint(
                condition=models.Q(("demands_kw__len", 12), ("reactive_kvar__len", 12)), name="cbl_has_12_months"
            ),
        ),
        migrations.AddConstraint(
            model_name="maintenanceday",
            constraint=models.UniqueConstraint(fields=("site", "day"), name="one_flag_per_day"),
        ),
        migrations.AddConstraint(
            model_name="nlmplevel",
            constraint=models.UniqueConstraint(fields=("version", "month"), name="one_nlmp_level_per_month"),
        ),
        migrations.AddConstraint(
            model_name="nlmplevel",
            constraint=models.CheckConstraint(
                condition=models.Q(("month__range", (1, 12))), name="nlmp_level_has_a_month"
            ),
        ),
        migrations.AddConstraint(
            model_name="shapeproposal",
            constraint=models.CheckConstraint(
                condition=models.Q(("last_date__gte", models.F("first_date"))), name="proposal_dates_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="shapeproposal",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("decided_at", None), ("state", "proposed")),
                    models.Q(models.Q(("state", "proposed"), _negated=True), ("decided_at__isnull", False)),
                    _connector="OR",
                ),
                name="decision_has_a_time",
            ),
        ),
        migrations.AddConstraint(
            model_name="weeklyshape",
            constraint=models.UniqueConstraint(fields=("site", "friday", "version"), name="one_shape_per_version"),
        ),
        migrations.AddConstraint(
            model_name="weeklyshape",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_current", True)), fields=("site", "friday"), name="one_current_shape"
            ),
        ),
    ]
