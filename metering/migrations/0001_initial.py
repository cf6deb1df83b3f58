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
            name="Batch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("source", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("added", models.IntegerField()),
                ("replaced", models.IntegerField()),
                (
                    "actor",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Cthi",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("value", models.DecimalField(decimal_places=6, max_digits=15)),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.batch"
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["-day", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Meter",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.CharField(max_length=60)),
                ("is_other", models.BooleanField(default=False)),
                ("first_date", models.DateField(blank=True, null=True)),
                ("last_date", models.DateField(blank=True, null=True)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="meters", to="accounts.site"
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["number"],
            },
        ),
        migrations.CreateModel(
            name="Finding",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("spike", "Spike"),
                            ("zeros", "Run of zeros"),
                            ("one_value", "Run of one value"),
                            ("unit", "Likely wrong unit"),
                        ],
                        max_length=10,
                    ),
                ),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("detail", models.TextField()),
                ("blocks", models.BooleanField()),
                ("fingerprint", models.CharField(max_length=64)),
                ("accepted_at", models.DateTimeField(null=True)),
                (
                    "meter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="findings", to="metering.meter"
                    ),
                ),
            ],
            options={
                "ordering": ["start", "pk"],
            },
        ),
        migrations.AddField(
            model_name="batch",
            name="meter",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="metering.meter"
            ),
        ),
        migrations.CreateModel(
            name="PriceNode",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                (
                    "market",
                    models.CharField(choices=[("day_ahead", "Day-ahead"), ("real_time", "Real-time")], max_length=10),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="price_nodes", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["name", "market"],
            },
        ),
        migrations.CreateModel(
            name="Channel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("load", "Delivered (kWh)"),
                            ("export", "Received (kWh)"),
                            ("reactive", "Reactive (kVArh)"),
                            ("price", "Price ($/MWh)"),
                        ],
                        max_length=10,
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
                (
                    "meter",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="channels",
                        to="metering.meter",
                    ),
                ),
                (
                    "node",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="channel",
                        to="metering.pricenode",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddField(
            model_name="batch",
            name="node",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="metering.pricenode"
            ),
        ),
        migrations.CreateModel(
            name="Source",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("layout", models.CharField(max_length=64)),
                ("options", models.JSONField(default=dict)),
                ("targets", models.JSONField(default=dict)),
                (
                    "meter",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.meter"
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("uploaded_at", models.DateTimeField()),
                ("file_name", models.CharField(max_length=255)),
                ("packed", models.BinaryField()),
                ("size_bytes", models.BigIntegerField()),
                ("sha256", models.CharField(db_index=True, max_length=64)),
                ("layout", models.CharField(max_length=64)),
                ("options", models.JSONField(default=dict)),
                (
                    "remembered",
                    models.JSONField(
                        default=list, help_text="The options that came from an earlier file of this source."
                    ),
                ),
                (
                    "targets",
                    models.JSONField(
                        default=dict, help_text="By series name, the id of a meter or node, or null to skip."
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("reading", "Reading"),
                            ("question", "Needs an answer"),
                            ("ready", "Not yet imported"),
                            ("importing", "Importing"),
                            ("imported", "Imported"),
                            ("failed", "Failed"),
                        ],
                        default="reading",
                        max_length=10,
                    ),
                ),
                (
                    "message",
                    models.TextField(blank=True, help_text="The question, the failure, or what the import did."),
                ),
                (
                    "question",
                    models.JSONField(help_text="The `option` that must be given, and its `choices`.", null=True),
                ),
                ("preview", models.JSONField(null=True)),
                ("percent", models.PositiveSmallIntegerField(default=0)),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("import_again", models.BooleanField(default=False)),
                (
                    "meter",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="metering.meter",
                    ),
                ),
                (
                    "node",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="metering.pricenode",
                    ),
                ),
                (
                    "uploaded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["-pk"],
                "base_manager_name": "objects",
            },
        ),
        migrations.AddField(
            model_name="batch",
            name="upload",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="batches", to="metering.upload"
            ),
        ),
        migrations.CreateModel(
            name="ChannelDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.DateField()),
                ("version", models.IntegerField()),
                ("start", models.DateTimeField()),
                ("interval_minutes", models.SmallIntegerField()),
                (
                    "micros",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(null=True), size=None),
                ),
                (
                    "estimated",
                    django.contrib.postgres.fields.ArrayField(base_field=models.BigIntegerField(), size=None),
                ),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="days", to="metering.batch"
                    ),
                ),
                (
                    "channel",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="days",
                        to="metering.channel",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("channel", "day", "version"), name="one_row_per_day_and_version"),
                    models.CheckConstraint(
                        condition=models.Q(("interval_minutes__in", (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60))),
                        name="interval_divides_hour",
                    ),
                ],
            },
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.UniqueConstraint(fields=("utility", "number"), name="one_meter_per_number"),
        ),
        migrations.AddConstraint(
            model_name="meter",
            constraint=models.CheckConstraint(
                condition=models.Q(("last_date__gte", models.F("first_date"))), name="meter_dates_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="pricenode",
            constraint=models.UniqueConstraint(fields=("utility", "name", "market"), name="one_node_per_market"),
        ),
        migrations.AddConstraint(
            model_name="channel",
            constraint=models.UniqueConstraint(fields=("meter", "kind"), name="one_channel_per_kind"),
        ),
        migrations.AddConstraint(
            model_name="channel",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("kind", "price"), ("meter", None), ("node__isnull", False)),
                    models.Q(models.Q(("kind", "price"), _negated=True), ("meter__isnull", False), ("node", None)),
                    _connector="OR",
                ),
                name="channel_has_one_owner",
            ),
        ),
        migrations.AddConstraint(
            model_name="source",
            constraint=models.UniqueConstraint(
                fields=("utility", "layout", "meter"), name="one_source", nulls_distinct=False
            ),
        ),
        migrations.AddIndex(
            model_name="upload",
            index=models.Index(
                condition=models.Q(("state", "imported"), _negated=True), fields=["state"], name="unfinished_uploads"
            ),
        ),
    ]
