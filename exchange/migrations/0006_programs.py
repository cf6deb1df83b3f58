"""These models are now in `programs`. Their tables stay as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("exchange", "0005_earlier_answers")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.DeleteModel("DayList"),
                migrations.DeleteModel("PriceChoice"),
                migrations.DeleteModel("ProposedRun"),
                migrations.DeleteModel("Registration"),
            ]
        )
    ]
