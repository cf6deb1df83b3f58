"""The amounts have been copied to `programs_penaltyshare`."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("settlements", "0006_programs")]

    operations = [migrations.RemoveField("settlement", "miso_share")]
