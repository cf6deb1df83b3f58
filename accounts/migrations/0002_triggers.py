from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial")]
    operations = [
        append_only("accounts_auditentry"),
        append_only("accounts_sitechange"),
    ]
