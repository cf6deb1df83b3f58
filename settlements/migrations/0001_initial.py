import django.contrib.postgres.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("accounts", "0001_initial"),
        ("exchange", "0001_initial"),
        ("tariffs", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Bill",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("month", models.DateField()),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("version", models.PositiveIntegerField()),
                ("cause", models.TextField(blank=True)),
                ("total", models.DecimalField(decimal_places=2, max_digits=18)),
                ("amount_due", models.DecimalField(decimal_places=2, max_digits=18)),
                ("is_estimated", models.BooleanField()),
                (
                    "review",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.TextField(),
                        default=list,
                        help_text="Why it should be looked at before it is issued.",
                        size=None,
                    ),
                ),
                ("result", models.JSONField(help_text="As `negawatt calc --json` prints it.")),
                ("packed_case", models.BinaryField()),
                (
                    "items",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=40), default=list, size=None
                    ),
                ),
                ("heading", models.JSONField()),
                ("number", models.PositiveIntegerField(null=True)),
                ("issued_at", models.DateTimeField(null=True)),
                ("due_date", models.DateField(null=True)),
                ("late_after", models.DateField(null=True)),
                ("late_percent", models.DecimalField(decimal_places=4, default=0, max_digits=9)),
                (
                    "issued_by",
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
                        on_delete=django.db.models.deletion.PROTECT, related_name="bills", to="accounts.site"
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="settlements.bill",
                    ),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["-month", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="BillingPeriod",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "state",
                    models.CharField(
                        choices=[("queued", "Queued"), ("held", "Held"), ("draft", "Draft"), ("issued", "Issued")],
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("hold_reason", models.TextField(blank=True)),
                ("missing", models.JSONField(default=list)),
                (
                    "doubted",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(), default=list, size=None
                    ),
                ),
                ("checked_revision", models.BigIntegerField(default=0)),
                ("approved_amount", models.DecimalField(decimal_places=2, max_digits=18, null=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "current",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.bill"
                    ),
                ),
                (
                    "draft",
                    models.OneToOneField(
                        null=True, on_delete=django.db.models.deletion.SET_NULL, related_name="+", to="settlements.bill"
                    ),
                ),
                (
                    "enrolment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="billing_periods",
                        to="tariffs.enrolment",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="billing_periods", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddField(
            model_name="bill",
            name="billing_period",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="bills", to="settlements.billingperiod"
            ),
        ),
        migrations.CreateModel(
            name="BillRun",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(help_text="Its first day. A bill's month is that of its last day.")),
                ("is_stopped", models.BooleanField(default=False)),
                ("started_at", models.DateTimeField()),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="bill_runs", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["-month"],
            },
        ),
        migrations.AddField(
            model_name="billingperiod",
            name="run",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="periods", to="settlements.billrun"
            ),
        ),
        migrations.CreateModel(
            name="Charge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("adjustment", "Manual adjustment"),
                            ("capacity_purchase", "Capacity purchase"),
                            ("capacity_replacement", "Replacement capacity"),
                            ("capacity_deficiency", "Capacity deficiency"),
                            ("already_invoiced", "Already invoiced weekly"),
                        ],
                        max_length=30,
                    ),
                ),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                ("day", models.DateField()),
                ("reference", models.TextField()),
                ("entered_at", models.DateTimeField()),
                ("request_key", models.CharField(blank=True, max_length=200)),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="charges", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-day", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="LateCharge",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("unpaid", models.DecimalField(decimal_places=2, max_digits=18)),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                ("charged_at", models.DateTimeField()),
                (
                    "bill",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="late_charge", to="settlements.bill"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="LateWaiver",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("reason", models.TextField()),
                ("at", models.DateTimeField()),
                (
                    "late_charge",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="waiver", to="settlements.latecharge"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="MisoPenalty",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                ("reference", models.TextField()),
                ("shared_versions", models.PositiveIntegerField(default=0)),
                (
                    "event",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="miso_penalty", to="exchange.event"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="PaidInTime",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "bill",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="paid_in_time", to="settlements.bill"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Payment",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                ("received_on", models.DateField()),
                ("reference", models.CharField(max_length=200)),
                ("recorded_at", models.DateTimeField()),
                ("request_key", models.CharField(blank=True, max_length=200)),
                (
                    "bill",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.bill"
                    ),
                ),
                (
                    "customer",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="payments", to="accounts.customer"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Reversal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("reason", models.TextField()),
                ("at", models.DateTimeField()),
                (
                    "payment",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="reversal", to="settlements.payment"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Settlement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("program", models.CharField(max_length=40)),
                ("start", models.DateTimeField()),
                ("end", models.DateTimeField()),
                (
                    "state",
                    models.CharField(choices=[("held", "Held"), ("settled", "Settled")], default="held", max_length=10),
                ),
                ("hold_reason", models.TextField(blank=True)),
                (
                    "missing",
                    models.JSONField(default=list, help_text="The meter, start and end of each gap that holds it."),
                ),
                (
                    "doubted",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.BigIntegerField(),
                        default=list,
                        help_text="The findings that hold it.",
                        size=None,
                    ),
                ),
                (
                    "waiver_ground",
                    models.CharField(
                        blank=True,
                        choices=[("force_majeure", "Force majeure"), ("metering_error", "A metering error")],
                        max_length=20,
                    ),
                ),
                ("waiver_reason", models.TextField(blank=True)),
                ("miso_share", models.DecimalField(decimal_places=2, default=0, max_digits=18)),
                ("committed_kw", models.DecimalField(decimal_places=3, max_digits=12, null=True)),
                ("delivered_kwh", models.DecimalField(decimal_places=6, max_digits=18, null=True)),
                ("complied", models.BooleanField(null=True)),
                ("rests_from", models.DateTimeField()),
                ("rests_until", models.DateTimeField()),
                ("checked_revision", models.BigIntegerField(default=0)),
                (
                    "acceptance",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="settlement",
                        to="exchange.acceptance",
                    ),
                ),
                (
                    "call",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="settlement",
                        to="exchange.call",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="settlements", to="accounts.site"
                    ),
                ),
            ],
            options={
                "ordering": ["-start", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Dispute",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("line", models.PositiveIntegerField(help_text="Its place on the bill, from 1.", null=True)),
                ("subject", models.TextField()),
                (
                    "amount",
                    models.DecimalField(
                        decimal_places=2, help_text="Of the line or the settlement.", max_digits=18, null=True
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("answered", "Answered"),
                            ("resolved", "Resolved"),
                            ("withdrawn", "Withdrawn"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                ("opened_at", models.DateTimeField()),
                ("changed_at", models.DateTimeField()),
                (
                    "bill",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="disputes",
                        to="settlements.bill",
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="disputes", to="accounts.site"
                    ),
                ),
                (
                    "settlement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="disputes",
                        to="settlements.settlement",
                    ),
                ),
            ],
            options={
                "ordering": ["-changed_at", "-pk"],
            },
        ),
        migrations.CreateModel(
            name="Statement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("version", models.PositiveIntegerField()),
                ("issued_at", models.DateTimeField()),
                ("cause", models.TextField(blank=True)),
                ("outcome", models.CharField(default="", help_text="The result in a few words.", max_length=200)),
                ("total", models.DecimalField(decimal_places=2, max_digits=18)),
                ("change", models.DecimalField(decimal_places=2, max_digits=18)),
                ("is_estimated", models.BooleanField()),
                ("case", models.TextField()),
                ("result", models.JSONField(help_text="As `negawatt calc --json` prints it.")),
                (
                    "settlement",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="statements",
                        to="settlements.settlement",
                    ),
                ),
                (
                    "supersedes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="superseded_by",
                        to="settlements.statement",
                    ),
                ),
            ],
            options={
                "ordering": ["settlement_id", "version"],
            },
        ),
        migrations.AddField(
            model_name="settlement",
            name="current",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.statement"
            ),
        ),
        migrations.CreateModel(
            name="Posting",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "bill",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="postings", to="settlements.bill"
                    ),
                ),
                (
                    "charge",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="posting",
                        to="settlements.charge",
                    ),
                ),
                (
                    "statement",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="posting",
                        to="settlements.statement",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="DisputeMessage",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("opened", "Opened"),
                            ("added", "Comment"),
                            ("answered", "Answered"),
                            ("resolved", "Resolved"),
                            ("withdrawn", "Withdrawn"),
                            ("reopened", "Reopened"),
                        ],
                        max_length=10,
                    ),
                ),
                ("author_name", models.CharField(max_length=500)),
                ("text", models.TextField(blank=True)),
                ("at", models.DateTimeField()),
                ("request_key", models.CharField(blank=True, max_length=200)),
                (
                    "adjustment",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlements.charge",
                    ),
                ),
                (
                    "author",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
                (
                    "corrected_bill",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.bill"
                    ),
                ),
                (
                    "dispute",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="messages", to="settlements.dispute"
                    ),
                ),
                (
                    "corrected_statement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="settlements.statement",
                    ),
                ),
            ],
            options={
                "ordering": ["pk"],
            },
        ),
        migrations.AddField(
            model_name="dispute",
            name="statement",
            field=models.ForeignKey(
                help_text="The version disputed.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="settlements.statement",
            ),
        ),
        migrations.CreateModel(
            name="WeeklyInvoice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.PositiveIntegerField()),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                ("lines", models.JSONField()),
                ("is_estimated", models.BooleanField()),
                ("packed_case", models.BinaryField()),
                ("issued_at", models.DateTimeField()),
                ("due_date", models.DateField()),
                (
                    "charge",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.charge"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="weekly_invoices", to="accounts.site"
                    ),
                ),
                (
                    "utility",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.utility"
                    ),
                ),
            ],
            options={
                "ordering": ["-pk"],
            },
        ),
        migrations.CreateModel(
            name="Week",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("month", models.DateField(help_text="The month of the bill that covers it.")),
                ("first_date", models.DateField()),
                ("last_date", models.DateField()),
                ("hold_reason", models.TextField(blank=True)),
                (
                    "is_reported",
                    models.BooleanField(default=False, help_text="Whether the analysts were told of the hold."),
                ),
                (
                    "enrolment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="tariffs.enrolment"
                    ),
                ),
                (
                    "site",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="accounts.site"
                    ),
                ),
                (
                    "invoice",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="week",
                        to="settlements.weeklyinvoice",
                    ),
                ),
            ],
            options={
                "ordering": ["-first_date", "-pk"],
            },
        ),
        migrations.AddField(
            model_name="payment",
            name="invoice",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="settlements.weeklyinvoice"
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.UniqueConstraint(fields=("utility", "number"), name="one_bill_per_number"),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.UniqueConstraint(fields=("billing_period", "version"), name="one_bill_per_version"),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("amount_due", models.F("total")), ("supersedes", None), ("version", 1)),
                    models.Q(("supersedes__isnull", False), ("version__gt", 1)),
                    _connector="OR",
                ),
                name="bill_correction_is_linked",
            ),
        ),
        migrations.AddConstraint(
            model_name="bill",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("issued_at", None), ("number", None)),
                    models.Q(("due_date__isnull", False), ("issued_at__isnull", False), ("number__isnull", False)),
                    _connector="OR",
                ),
                name="issued_bill_is_complete",
            ),
        ),
        migrations.AddConstraint(
            model_name="billrun",
            constraint=models.UniqueConstraint(fields=("utility", "month"), name="one_run_per_month"),
        ),
        migrations.AddIndex(
            model_name="billingperiod",
            index=models.Index(condition=models.Q(("state", "queued")), fields=["run"], name="periods_queued"),
        ),
        migrations.AddConstraint(
            model_name="billingperiod",
            constraint=models.UniqueConstraint(fields=("run", "enrolment"), name="billed_once"),
        ),
        migrations.AddConstraint(
            model_name="latecharge",
            constraint=models.CheckConstraint(condition=models.Q(("amount__gt", 0)), name="late_charge_is_positive"),
        ),
        migrations.AddConstraint(
            model_name="statement",
            constraint=models.UniqueConstraint(fields=("settlement", "version"), name="one_statement_per_version"),
        ),
        migrations.AddConstraint(
            model_name="statement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("change", models.F("total")), ("supersedes", None), ("version", 1)),
                    models.Q(("supersedes__isnull", False), ("version__gt", 1)),
                    _connector="OR",
                ),
                name="correction_is_linked",
            ),
        ),
        migrations.AddConstraint(
            model_name="settlement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("current__isnull", False), ("hold_reason", ""), ("state", "settled")),
                    ("state", "held"),
                    _connector="OR",
                ),
                name="settled_has_a_statement",
            ),
        ),
        migrations.AddConstraint(
            model_name="settlement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("acceptance", None), ("call__isnull", False)),
                    models.Q(("acceptance__isnull", False), ("call", None)),
                    _connector="OR",
                ),
                name="settles_one_thing",
            ),
        ),
        migrations.AddConstraint(
            model_name="posting",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("charge__isnull", False), ("statement", None)),
                    models.Q(("charge", None), ("statement__isnull", False)),
                    _connector="OR",
                ),
                name="posts_one_thing",
            ),
        ),
        migrations.AddConstraint(
            model_name="dispute",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("bill__isnull", False), ("line__isnull", False), ("settlement", None)),
                    models.Q(("bill", None), ("line", None), ("settlement__isnull", False)),
                    _connector="OR",
                ),
                name="disputes_one_thing",
            ),
        ),
        migrations.AddConstraint(
            model_name="dispute",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["open", "answered"])),
                fields=("bill", "line", "settlement"),
                name="one_live_dispute",
                nulls_distinct=False,
            ),
        ),
        migrations.AddConstraint(
            model_name="weeklyinvoice",
            constraint=models.UniqueConstraint(fields=("utility", "number"), name="one_invoice_per_number"),
        ),
        migrations.AddConstraint(
            model_name="weeklyinvoice",
            constraint=models.UniqueConstraint(fields=("site", "first_date"), name="invoiced_once"),
        ),
        migrations.AddConstraint(
            model_name="week",
            constraint=models.UniqueConstraint(fields=("site", "first_date"), name="one_row_per_week"),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(condition=models.Q(("amount__gt", 0)), name="payment_is_positive"),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.CheckConstraint(
                condition=models.Q(("bill", None), ("invoice", None), _connector="OR"), name="payment_names_one_thing"
            ),
        ),
        migrations.AddConstraint(
            model_name="payment",
            constraint=models.UniqueConstraint(
                condition=models.Q(("request_key", ""), _negated=True),
                fields=("customer", "request_key"),
                name="paid_once",
            ),
        ),
    ]
