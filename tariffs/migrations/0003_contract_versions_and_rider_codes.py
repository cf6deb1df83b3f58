import re
from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def give_codes(apps: Any, schema_editor: Any) -> None:
    """Rows with one label, kind and quantity were the successive values of one rider."""
    codes: dict[tuple[int, str, str, str], str] = {}
    for rider in apps.get_model("tariffs", "BillRider").objects.order_by("pk"):
        key = (rider.utility_id, rider.label, rider.kind, rider.quantity)
        if key not in codes:
            stem = re.sub(r"[^a-z0-9]+", "_", rider.label.lower())[:40].strip("_")
            code = f"rider.{stem}" if stem[:1].isalpha() else f"rider.r_{stem}".rstrip("_")
            is_taken = any(other[0] == rider.utility_id and each == code for other, each in codes.items())
            codes[key] = f"{code}_{rider.pk}" if is_taken else code
        rider.code = codes[key]
        rider.save(update_fields=["code"])


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_sitesweep"),
        ("tariffs", "0002_triggers"),
    ]

    operations = [
        migrations.AddField(
            model_name="billrider",
            name="code",
            field=models.CharField(default="", help_text="Permanent. Its successive values share it.", max_length=60),
        ),
        migrations.AddField(
            model_name="billrider",
            name="skips_percentages",
            field=models.BooleanField(default=False, help_text="A percentage leaves out other percentages."),
        ),
        migrations.CreateModel(
            name="ContractVersion",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_date", models.DateField()),
                ("terms", models.JSONField(default=dict, help_text="A null removes an optional term.")),
                ("changes_premises", models.BooleanField(default=False)),
                (
                    "enrolment",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="versions", to="tariffs.enrolment"
                    ),
                ),
                ("premises", models.ManyToManyField(blank=True, related_name="+", to="accounts.site")),
            ],
            options={
                "ordering": ["first_date"],
                "constraints": [
                    models.UniqueConstraint(fields=("enrolment", "first_date"), name="one_version_per_day")
                ],
            },
        ),
        migrations.RunPython(give_codes, migrations.RunPython.noop),
    ]
