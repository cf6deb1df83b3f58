"""These models are now in `programs`. Their tables stay as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("settlements", "0005_fill_billed_days")]

    operations = [migrations.SeparateDatabaseAndState(state_operations=[migrations.DeleteModel("MisoPenalty")])]
