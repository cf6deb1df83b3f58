from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("exchange", "0001_initial")]
    operations = [
        append_only("exchange_pricechoice"),
        append_only("exchange_daylist"),
        append_only("exchange_registration"),
    ]
