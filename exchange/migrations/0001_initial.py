import django.contrib.postgres.constraints
import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import common.db


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("metering", "0001_initial"),
        ("notifications", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="OpenAdrSite",
            fields=[
                (
                    "site",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="accounts.site",
                    ),
                ),
                ("swept_mark", models.CharField(blank=True, max_length=60)),
                ("swept_at", models.DateTimeField(null=True)),
            ],
        ),
        migrations.CreateModel(
            name="CalendarFeed",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("secret_hash", models.CharField(max_length=64, unique=True)),
                (
                    "user",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="calendar_feed",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="DayList",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("year", models.PositiveSmallIntegerField()),
                ("primary_days", django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), size=None)),
                (
                    "substitute_days",
                    django.contrib.postgres.fields.ArrayField(base_field=models.DateField(), size=None),
                ),
                ("source", models.CharField(max_length=200)),
                ("utility", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="accounts.utility")),
            ],
            options={
                "ordering": ["-year", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=40)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "price",
                    models.DecimalField(blank=True, decimal_places=6, help_text="In $/kWh.", max_digits=9, null=True),
                ),
                ("note", models.TextField(blank=True)),
                ("is_drill", models.BooleanField(default=False)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("called", "Called"),
                            ("under_way", "Under way"),
                            ("ended", "Ended"),
                            ("settled", "Settled"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("revision", models.PositiveIntegerField(default=0)),
                ("request_key", models.CharField(blank=True, max_length=200)),
                ("seen_revisions", models.BigIntegerField(default=0)),
                ("chosen_sites", models.ManyToManyField(related_name="+", to="accounts.site")),
                (
                    "created_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="events", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Call",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("group", models.CharField(max_length=40)),
                ("is_drill", models.BooleanField()),
                ("notified_at", models.DateTimeField(help_text="When it was first called.")),
                (
                    "acknowledged_at",
                    models.DateTimeField(help_text="Cleared when a change asks more of the site.", null=True),
                ),
                ("response", models.CharField(blank=True, max_length=20)),
                ("response_kw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("response_note", models.TextField(blank=True)),
                ("released_at", models.DateTimeField(null=True)),
                (
                    "alert",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="notifications.alert",
                    ),
                ),
                (
                    "asked",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="notifications.escalation",
                    ),
                ),
                ("enrolment", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="tariffs.enrolment")),
                (
                    "responded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="calls", to="accounts.site"
                    ),
                ),
                (
                    "event",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="calls", to="exchange.event"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Offer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("price", models.DecimalField(decimal_places=6, help_text="In $/kWh.", max_digits=9)),
                ("kw", models.DecimalField(decimal_places=3, max_digits=12)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                ("closes_at", models.DateTimeField()),
                ("penalty", models.BooleanField()),
                (
                    "reference_intervals",
                    django.contrib.postgres.fields.ArrayField(base_field=models.DateTimeField(), size=2),
                ),
                ("posted_at", models.DateTimeField()),
                ("request_key", models.CharField(blank=True, max_length=200)),
                ("filled_kw", models.DecimalField(decimal_places=3, default=0, max_digits=12)),
                ("acceptance_count", models.PositiveIntegerField(default=0)),
                ("withdrawn_at", models.DateTimeField(null=True)),
                ("rejected_at", models.DateTimeField(null=True)),
                (
                    "posted_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="offers",
                        to="accounts.site",
                    ),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="offers", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Acceptance",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("sequence", models.PositiveIntegerField(help_text="Its place in the offer's queue, from 1.")),
                ("requested_kw", models.DecimalField(decimal_places=3, max_digits=12)),
                (
                    "kw",
                    models.DecimalField(decimal_places=3, help_text="The nomination that was granted.", max_digits=12),
                ),
                ("accepted_at", models.DateTimeField()),
                ("request_key", models.CharField(blank=True, max_length=200)),
                ("denied_at", models.DateTimeField(null=True)),
                (
                    "denial_ground",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("circumvention", "An attempt to circumvent the tariff"),
                            ("no_ability", "No shown ability to interrupt"),
                            ("posting_error", "An error in posting the offer"),
                            ("load_not_expected", "Load that was not going to be used"),
                        ],
                        max_length=20,
                    ),
                ),
                ("denial_reason", models.TextField(blank=True)),
                (
                    "accepted_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                ("enrolment", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="tariffs.enrolment")),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="acceptances", to="accounts.site"
                    ),
                ),
                (
                    "offer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="acceptances", to="exchange.offer"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="OpenAdrClient",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                ("client_id", models.CharField(max_length=40, unique=True)),
                ("secret_hash", models.CharField(max_length=64)),
                ("created_at", models.DateTimeField()),
                ("signed_in_at", models.DateTimeField(null=True)),
                ("revoked_at", models.DateTimeField(null=True)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="openadr_clients", to="accounts.site"
                    ),
                ),
            ],
            options={
                "verbose_name": "OpenADR client",
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="OpenAdrObject",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("PROGRAM", "Program"),
                            ("EVENT", "Event"),
                            ("REPORT", "Report"),
                            ("SUBSCRIPTION", "Subscription"),
                            ("VEN", "Ven"),
                            ("RESOURCE", "Resource"),
                        ],
                        max_length=12,
                    ),
                ),
                ("key", models.CharField(max_length=128)),
                ("program_key", models.CharField(blank=True, max_length=128)),
                ("body", models.JSONField()),
                ("ends_at", models.DateTimeField(null=True)),
                ("created_at", models.DateTimeField()),
                ("modified_at", models.DateTimeField()),
                ("is_deleted", models.BooleanField(default=False)),
                (
                    "client",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="owned",
                        to="exchange.openadrclient",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="openadr_objects",
                        to="accounts.site",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="OpenAdrCallback",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.PositiveSmallIntegerField()),
                ("operation", models.CharField(max_length=6)),
                ("body", models.JSONField()),
                ("created_at", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("dropped", "No longer needed"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("due_at", models.DateTimeField()),
                ("claimed_until", models.DateTimeField(null=True)),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                ("answer", models.TextField(blank=True)),
                (
                    "subject",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="exchange.openadrobject"
                    ),
                ),
                (
                    "subscription",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="callbacks",
                        to="exchange.openadrobject",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="OpenAdrToken",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("secret_hash", models.CharField(max_length=64, unique=True)),
                (
                    "scopes",
                    django.contrib.postgres.fields.ArrayField(base_field=models.CharField(max_length=30), size=None),
                ),
                ("expires_at", models.DateTimeField()),
                (
                    "client",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="tokens", to="exchange.openadrclient"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="PriceChoice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="price_choices", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["first_date", "pk"],
            },
        ),
        migrations.CreateModel(
            name="ProposedRun",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "node",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="metering.pricenode"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Readout",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("basis", models.TextField()),
                ("checked_revision", models.BigIntegerField()),
                ("expected_kw", models.FloatField(null=True)),
                ("delivered_kw", models.FloatField(null=True)),
                ("level_kw", models.FloatField(null=True)),
                ("latest_kw", models.FloatField(null=True)),
                ("is_over", models.BooleanField()),
                ("uses_reports", models.BooleanField()),
                (
                    "reductions_kw",
                    django.contrib.postgres.fields.ArrayField(base_field=models.FloatField(null=True), size=None),
                ),
                (
                    "call",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="readout", to="exchange.call"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Registration",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="registrations", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["first_date", "pk"],
            },
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["state"], name="events_by_state"),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.CheckConstraint(
                condition=models.Q(("start__lt", models.F("end"))), name="event_times_in_order"
            ),
        ),
        migrations.AddConstraint(
            model_name="event",
            constraint=models.UniqueConstraint(
                condition=models.Q(("request_key", ""), _negated=True),
                fields=("created_by", "request_key"),
                name="drafted_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="call",
            constraint=models.UniqueConstraint(
                condition=models.Q(("released_at", None)), fields=("event", "site"), name="called_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="call",
            constraint=django.contrib.postgres.constraints.ExclusionConstraint(
                condition=models.Q(("is_drill", False), ("released_at", None)),
                expressions=[
                    (common.db.OnlyThis("site_id"), "&&"),
                    (common.db.OnlyThisText("group"), "&&"),
                    (common.db.TimesUntil("start", "end"), "&&"),
                ],
                name="calls_do_not_overlap",
            ),
        ),
        migrations.AddIndex(
            model_name="offer",
            index=models.Index(fields=["utility", "end"], name="offers_by_end"),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(("filled_kw__gte", 0), ("filled_kw__lte", models.F("kw"))),
                name="offer_never_oversold",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(("kw__gt", 0), ("price__gt", 0)), name="offer_amounts_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("closes_at__lte", models.F("start")),
                    ("posted_at__lt", models.F("closes_at")),
                    ("start__lt", models.F("end")),
                ),
                name="offer_times_in_order",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("request_key", ""), _negated=True),
                fields=("posted_by", "request_key"),
                name="offer_posted_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="acceptance",
            constraint=models.UniqueConstraint(fields=("offer", "sequence"), name="one_place_in_the_queue"),
        ),
        migrations.AddConstraint(
            model_name="acceptance",
            constraint=models.UniqueConstraint(
                condition=models.Q(("request_key", ""), _negated=True),
                fields=("offer", "accepted_by", "request_key"),
                name="accepted_once",
            ),
        ),
        migrations.AddConstraint(
            model_name="acceptance",
            constraint=models.CheckConstraint(
                condition=models.Q(("kw__gt", 0), ("kw__lte", models.F("requested_kw"))), name="grant_within_request"
            ),
        ),
        migrations.AddConstraint(
            model_name="acceptance",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("denial_ground", ""), ("denied_at", None)),
                    models.Q(("denied_at__isnull", False), models.Q(("denial_ground", ""), _negated=True)),
                    _connector="OR",
                ),
                name="denial_has_a_ground",
            ),
        ),
        migrations.AddIndex(
            model_name="openadrobject",
            index=models.Index(
                condition=models.Q(("is_deleted", False)), fields=["kind", "site"], name="live_openadr_objects"
            ),
        ),
        migrations.AddConstraint(
            model_name="openadrobject",
            constraint=models.UniqueConstraint(fields=("site", "kind", "key"), name="one_openadr_object_per_id"),
        ),
        migrations.AddIndex(
            model_name="openadrcallback",
            index=models.Index(
                condition=models.Q(("state", "waiting")), fields=["due_at"], name="waiting_openadr_callbacks"
            ),
        ),
        migrations.AddConstraint(
            model_name="proposedrun",
            constraint=models.UniqueConstraint(fields=("node", "start", "end"), name="proposed_once"),
        ),
    ]
