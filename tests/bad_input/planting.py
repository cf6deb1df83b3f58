"""Hostile text put into the database below the forms, as if every check of input had let it through."""

from django.apps import apps
from django.conf import settings
from django.db import connection, models

from settlements.events.models import Settlement
from tests.bad_input.hostile import ONE_LINE, TEXT

# Columns that hold the product's own codes, keys and documents, or addresses whose form is checked.
_NOT_FREE = """
    action address announced_state answer calendar case client_id email ends_with fingerprint group issuer key kind
    lane layout operation password path program program_key quantity request_key response secret secret_hash sha256
    swept_mark thread timezone url username AuditEntry.subject Identity.subject MonthlyFigure.name ParameterValue.name
    ParameterValue.value SiteSweep.model ApprovalRequest.arguments ApprovalRequest.result
    BillingPeriod.declined PriorFigure.name TOTPDevice.name RecoveryCode.code country token_url
"""
# Only a correction, a failure or an exception to a rule fills these.
_RARE = {
    *("Bill.cause", "Statement.cause", "BillingPeriod.hold_reason", "Settlement.hold_reason"),
    *("Call.response_note", "Channel.fault", "Enrolment.override_reason"),
    *("BillingPeriod.decline_reason", "BillingPeriod.reversal_reason", "Answer.note", "Settlement.waiver_reason"),
}


def free_text_columns():
    ours = [model for model in apps.get_models() if model._meta.app_label in settings.INSTALLED_APPS]
    return [
        field
        for model in ours
        for field in model._meta.concrete_fields
        if isinstance(field, models.CharField | models.TextField) and not field.choices
        if model._meta.app_label != "axes" and not {field.name, name_of(field)} & set(_NOT_FREE.split())
    ]


def name_of(field):
    return f"{field.model.__name__}.{field.name}"


def plant(also_where_blank=False):
    """Put it before whatever is there. Gives the columns in which no row had anything."""
    empty = set()
    connection.check_constraints()
    if also_where_blank:
        # Only one that is held can have a reason for that.
        Settlement.objects.update(state=Settlement.State.HELD)
    with connection.cursor() as cursor:
        for field in free_text_columns():
            table, column = map(connection.ops.quote_name, (field.model._meta.db_table, field.column))
            cursor.execute(f"ALTER TABLE {table} DISABLE TRIGGER USER")
            marked = f"CASE WHEN starts_with({column}, %s) THEN {column} ELSE left(%s || {column}, %s) END"
            values = [ONE_LINE, TEXT, field.max_length or 10_000, also_where_blank and name_of(field) in _RARE]
            cursor.execute(f"UPDATE {table} SET {column} = {marked} WHERE {column} <> '' OR %s", values)
            empty |= set() if cursor.rowcount else {name_of(field)}
            connection.check_constraints()
            cursor.execute(f"ALTER TABLE {table} ENABLE TRIGGER USER")
    return empty
