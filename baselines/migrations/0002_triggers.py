from django.db import migrations

from common.db import append_only

FREEZE = (
    """CREATE FUNCTION freeze_baseline_version() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE
        free text[] := ARRAY['announced_state'];
    BEGIN
        IF OLD.state = 'proposed' THEN
            free := free || ARRAY['state', 'decided_by_id', 'decided_at', 'decision_reason'];
        END IF;
        IF TG_OP = 'DELETE' OR to_jsonb(NEW) - free <> to_jsonb(OLD) - free THEN
            RAISE integrity_constraint_violation USING MESSAGE = 'a baseline version can only be decided, once';
        END IF;
        RETURN NEW;
    END $$""",
    "CREATE TRIGGER frozen BEFORE UPDATE OR DELETE ON baselines_baselineversion "
    "FOR EACH ROW EXECUTE FUNCTION freeze_baseline_version()",
)


class Migration(migrations.Migration):
    dependencies = [("baselines", "0001_initial")]
    operations = [
        append_only("baselines_cblyear"),
        append_only("baselines_alliantlevel"),
        append_only("baselines_nlmplevel"),
        migrations.RunSQL(FREEZE, "DROP FUNCTION freeze_baseline_version CASCADE"),
    ]
