import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("exchange", "0003_offer_swept_count"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField(
            model_name="acceptance",
            name="lapsed_at",
            field=models.DateTimeField(help_text="When both sides were told that it has no contract.", null=True),
        ),
        migrations.AddField(
            model_name="acceptance",
            name="watched_revision",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="call",
            name="answered_at",
            field=models.DateTimeField(help_text="Cleared when a change asks more of the site.", null=True),
        ),
        migrations.AddField(
            model_name="call",
            name="is_declined",
            field=models.BooleanField(default=False, help_text="Declined for all of its time, so nothing is settled."),
        ),
        migrations.AddField(
            model_name="call",
            name="known_prices",
            field=django.contrib.postgres.fields.ArrayField(
                base_field=models.DecimalField(decimal_places=6, max_digits=9), default=list, size=None
            ),
        ),
        migrations.AddField(
            model_name="call",
            name="lapsed_at",
            field=models.DateTimeField(help_text="When both sides were told that it has no contract.", null=True),
        ),
        migrations.AddField(
            model_name="call",
            name="priced_revision",
            field=models.BigIntegerField(default=-1),
        ),
        migrations.CreateModel(
            name="Answer",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("event_revision", models.PositiveIntegerField()),
                ("response", models.CharField(max_length=20)),
                ("kw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("note", models.TextField(blank=True)),
                (
                    "answered_at",
                    models.DateTimeField(
                        help_text="Release 0.1.0 kept no time. Its answers govern throughout.", null=True
                    ),
                ),
                (
                    "answered_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "call",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="answers", to="exchange.call"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="PeriodChange",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("event_revision", models.PositiveIntegerField()),
                ("changed_at", models.DateTimeField()),
                ("old_start", models.DateTimeField()),
                ("old_end", models.DateTimeField()),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "call",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="period_changes", to="exchange.call"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.CreateModel(
            name="Suspension",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("first_date", models.DateField()),
                ("last_date", models.DateField(blank=True, null=True)),
                ("reason", models.TextField()),
                ("lifted_at", models.DateTimeField(null=True)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="suspensions", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-first_date", "-pk"],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("last_date__gte", models.F("first_date"))), name="suspension_dates_in_order"
                    )
                ],
            },
        ),
    ]
