from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("tariffs", "0001_initial")]
    operations = [
        append_only("tariffs_parametervalue"),
        append_only("tariffs_rate"),
        append_only("tariffs_monthlyfigure"),
    ]
