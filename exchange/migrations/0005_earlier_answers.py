from django.db import migrations

from common.db import append_only

# Release 0.1.0 kept a call's last answer and not its time, and let it govern the whole call.
KEEP_ANSWERS = """
    INSERT INTO exchange_answer (call_id, event_revision, response, kw, note, answered_by_id)
    SELECT id, 0, response, response_kw, response_note, responded_by_id
    FROM exchange_call WHERE response <> '' ORDER BY id;
    UPDATE exchange_call SET answered_at = acknowledged_at, is_declined = (response = 'decline') WHERE response <> '';
    SET CONSTRAINTS ALL IMMEDIATE;
"""


class Migration(migrations.Migration):
    dependencies = [("exchange", "0004_answers_and_suspensions")]
    operations = [
        append_only("exchange_answer"),
        append_only("exchange_periodchange"),
        migrations.RunSQL(KEEP_ANSWERS, migrations.RunSQL.noop),
    ]
