import uuid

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
            name="Alert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=60)),
                ("subject", models.CharField(max_length=400)),
                ("body", models.TextField()),
                ("path", models.CharField(blank=True, max_length=200)),
                ("is_secret", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField()),
                ("page", models.CharField(blank=True, max_length=400)),
                ("calendar", models.TextField(blank=True)),
                ("thread", models.CharField(blank=True, db_index=True, max_length=40)),
                (
                    "utility",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="accounts.utility"),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Contact",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("position", models.PositiveSmallIntegerField(help_text="The lowest is alerted first.")),
                ("name", models.CharField(max_length=200)),
                ("phone", models.CharField(blank=True, max_length=40)),
                ("quiet_from", models.TimeField(blank=True, null=True)),
                ("quiet_until", models.TimeField(blank=True, null=True)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="contacts", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["position", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Channel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "transport",
                    models.CharField(
                        choices=[
                            ("email", "E-mail"),
                            ("snpp", "Pager by SNPP"),
                            ("wctp", "Pager by WCTP"),
                            ("pager_email", "Pager by e-mail gateway"),
                            ("apprise", "SMS, voice or chat through Apprise"),
                            ("webhook", "Signed webhook"),
                        ],
                        max_length=12,
                    ),
                ),
                ("address", models.CharField(max_length=500)),
                (
                    "topics",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(
                            choices=[
                                ("events", "Called events"),
                                ("offers", "New and withdrawn offers"),
                                ("commitments", "Accepted offers and their reminders"),
                                ("prices", "Day-ahead prices"),
                                ("money", "Settlements, bills and load shapes"),
                            ],
                            max_length=12,
                        ),
                        size=None,
                    ),
                ),
                ("secret", models.CharField(blank=True, max_length=100)),
                ("fault", models.TextField(blank=True)),
                (
                    "contact",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="channels", to="notifications.contact"
                    ),
                ),
            ],
            options={
                "ordering": ["contact__position", "contact_id", "pk"],
            },
        ),
        migrations.CreateModel(
            name="Delivery",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("recipient", models.CharField(blank=True, max_length=200)),
                (
                    "transport",
                    models.CharField(
                        choices=[
                            ("email", "E-mail"),
                            ("snpp", "Pager by SNPP"),
                            ("wctp", "Pager by WCTP"),
                            ("pager_email", "Pager by e-mail gateway"),
                            ("apprise", "SMS, voice or chat through Apprise"),
                            ("webhook", "Signed webhook"),
                        ],
                        default="email",
                        max_length=12,
                    ),
                ),
                ("address", models.CharField(max_length=500)),
                ("lane", models.CharField(default="mail", max_length=300)),
                ("message_id", models.UUIDField(default=uuid.uuid4)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("kept", "Not sent"),
                            ("overtaken", "Overtaken"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("due_at", models.DateTimeField()),
                ("tries", models.PositiveSmallIntegerField(default=0)),
                (
                    "alert",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="deliveries", to="notifications.alert"
                    ),
                ),
                (
                    "channel",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="deliveries",
                        to="notifications.channel",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="deliveries",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Attempt",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("succeeded", models.BooleanField()),
                ("answer", models.TextField()),
                (
                    "delivery",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="attempts",
                        to="notifications.delivery",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Escalation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_mandatory", models.BooleanField()),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("running", "Running"),
                            ("phone", "Someone must phone"),
                            ("acknowledged", "Acknowledged"),
                            ("stopped", "Stopped"),
                        ],
                        default="running",
                        max_length=12,
                    ),
                ),
                ("next_at", models.DateTimeField()),
                ("acknowledged_at", models.DateTimeField(null=True)),
                ("acknowledged_by", models.CharField(blank=True, max_length=800)),
                (
                    "alert",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="escalation", to="notifications.alert"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.site"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Gateway",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                (
                    "transport",
                    models.CharField(
                        choices=[
                            ("email", "E-mail"),
                            ("snpp", "Pager by SNPP"),
                            ("wctp", "Pager by WCTP"),
                            ("pager_email", "Pager by e-mail gateway"),
                            ("apprise", "SMS, voice or chat through Apprise"),
                            ("webhook", "Signed webhook"),
                        ],
                        max_length=12,
                    ),
                ),
                ("url", models.CharField(max_length=1000)),
                ("sender", models.CharField(blank=True, max_length=254)),
                ("secret", models.CharField(blank=True, max_length=200)),
                ("most_characters", models.PositiveSmallIntegerField(default=240)),
                ("is_active", models.BooleanField(default=True)),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="gateways", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["name", "pk"],
            },
        ),
        migrations.AddField(
            model_name="delivery",
            name="gateway",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="notifications.gateway"
            ),
        ),
        migrations.AddField(
            model_name="channel",
            name="gateway",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="notifications.gateway"
            ),
        ),
        migrations.CreateModel(
            name="PhoneCall",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
                ("person", models.CharField(max_length=200)),
                ("was_reached", models.BooleanField()),
                ("note", models.TextField(blank=True)),
                (
                    "by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "escalation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="phone_calls",
                        to="notifications.escalation",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Timing",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("escalation_minutes", models.PositiveSmallIntegerField(default=5)),
                ("reminder_minutes", models.PositiveSmallIntegerField(default=60)),
                (
                    "utility",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="alert_timing", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddIndex(
            model_name="escalation",
            index=models.Index(condition=models.Q(("state", "running")), fields=["next_at"], name="escalations_due"),
        ),
        migrations.AddConstraint(
            model_name="gateway",
            constraint=models.UniqueConstraint(
                condition=models.Q(("is_active", True), ("transport", "email")),
                fields=("utility",),
                name="one_mail_server",
            ),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(condition=models.Q(("state", "waiting")), fields=["due_at"], name="deliveries_due"),
        ),
    ]
