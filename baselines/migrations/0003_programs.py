"""These models are now in `programs`. Their tables stay as they are."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("baselines", "0002_triggers")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.DeleteModel("AlliantLevel"),
                migrations.DeleteModel("CblYear"),
                migrations.DeleteModel("NlmpLevel"),
            ]
        )
    ]
