import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("programs", "0001_initial")]
    run_before = [("settlements", "0007_no_miso_share")]

    operations = [
        migrations.CreateModel(
            name="PenaltyShare",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("amount", models.DecimalField(decimal_places=2, max_digits=18)),
                (
                    "call",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="penalty_share", to="exchange.call"
                    ),
                ),
            ],
        ),
        migrations.RunSQL(
            "INSERT INTO programs_penaltyshare (call_id, amount) "
            "SELECT call_id, miso_share FROM settlements_settlement WHERE miso_share <> 0 ORDER BY id"
        ),
    ]
