from django.db import migrations

from common.db import append_only


class Migration(migrations.Migration):
    dependencies = [("settlements", "0001_initial")]
    operations = [
        append_only("settlements_statement"),
        append_only("settlements_charge"),
        append_only("settlements_posting"),
        append_only("settlements_payment"),
        append_only("settlements_reversal"),
        append_only("settlements_latecharge"),
        append_only("settlements_latewaiver"),
        append_only("settlements_weeklyinvoice"),
        append_only("settlements_disputemessage"),
        migrations.RunSQL(
            "CREATE TRIGGER issued_never_changes BEFORE UPDATE OR DELETE ON settlements_bill "
            "FOR EACH ROW WHEN (OLD.number IS NOT NULL) EXECUTE FUNCTION refuse_change()",
            "DROP TRIGGER issued_never_changes ON settlements_bill",
        ),
    ]
