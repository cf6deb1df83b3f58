import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("exchange", "0004_answers_and_suspensions"),
        ("settlements", "0002_triggers"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("raised_reference", "Raised reference"),
                            ("later_readings", "Later readings"),
                            ("corrected_rule", "Proposed correction"),
                        ],
                        max_length=20,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("waiting", "Waiting"),
                            ("accepted", "Accepted"),
                            ("declined", "Declined"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="waiting",
                        max_length=10,
                    ),
                ),
                ("detail", models.TextField()),
                ("basis", models.JSONField()),
                ("total", models.DecimalField(decimal_places=2, max_digits=18, null=True)),
                ("opened_at", models.DateTimeField()),
                ("decided_at", models.DateTimeField(null=True)),
                ("reason", models.TextField(blank=True)),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.AddField(
            model_name="misopenalty",
            name="reason",
            field=models.TextField(blank=True, help_text="Why it is passed on to customers that could not be judged."),
        ),
        migrations.AddField(
            model_name="misopenalty",
            name="sites",
            field=models.ManyToManyField(
                blank=True, help_text="Not judged, and to bear a share.", related_name="+", to="accounts.site"
            ),
        ),
        # The settlements that exist were worked out by release 0.1.0.
        migrations.AddField(
            model_name="settlement",
            name="rules_revision",
            field=models.PositiveSmallIntegerField(default=1),
        ),
        migrations.AlterField(
            model_name="settlement",
            name="rules_revision",
            field=models.PositiveSmallIntegerField(default=2),
        ),
        migrations.AddField(
            model_name="settlement",
            name="settled_revision",
            field=models.BigIntegerField(default=0),
        ),
        migrations.AddIndex(
            model_name="settlement",
            index=models.Index(fields=["rules_revision"], name="settlements_by_rules"),
        ),
        migrations.AddField(
            model_name="decision",
            name="decided_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="decision",
            name="offer",
            field=models.ForeignKey(
                help_text="Whose baseline it concerns.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="exchange.offer",
            ),
        ),
        migrations.AddField(
            model_name="decision",
            name="settlement",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="decisions", to="settlements.settlement"
            ),
        ),
        migrations.AddField(
            model_name="decision",
            name="site",
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.site"),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "waiting")),
                fields=("site", "offer", "kind"),
                name="one_question_per_baseline",
            ),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.UniqueConstraint(
                condition=models.Q(("offer", None), ("state", "waiting")),
                fields=("settlement",),
                name="one_proposed_correction",
            ),
        ),
        migrations.AddConstraint(
            model_name="decision",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("decided_at", None), ("state__in", ["waiting", "withdrawn"])),
                    models.Q(("decided_at__isnull", False), ("state__in", ["accepted", "declined"])),
                    _connector="OR",
                ),
                name="settlement_decision_has_a_time",
            ),
        ),
        migrations.RunSQL(
            "UPDATE settlements_settlement SET settled_revision = checked_revision", migrations.RunSQL.noop
        ),
    ]
