"""`verify` is quiet on sound books, and names each kind of damage."""

import pytest
from django.db import connection

from metering.imports import uploads
from negawatt.operations import verifying
from tests.bills.helpers import issue, put_on_tariff, run_month
from tests.world import at, clock, plain_file

DAMAGE = {
    "UPDATE exchange_acceptance SET kw = 9000, requested_kw = 9000": "is oversold",
    "UPDATE exchange_acceptance SET sequence = 2": "has a gap in its queue",
    "UPDATE exchange_acceptance SET accepted_at = accepted_at + '1 day'": "came after the close",
    "UPDATE notifications_alert SET thread = ''": "was confirmed to nobody",
    "UPDATE notifications_delivery SET state = 'sent'": "with no record of it",
    "UPDATE settlements_statement SET total = total - 0.01, change = change - 0.01": "its case now comes to",
    "UPDATE settlements_statement SET \"case\" = 'rule = 1'": "cannot be calculated",
    "UPDATE settlements_bill SET total = total + 0.01, amount_due = amount_due + 0.01": "its case now comes to",
    "UPDATE settlements_bill SET number = 2": "numbered up to 2",
    "UPDATE settlements_bill SET items = items || items": "carries an amount twice",
    "UPDATE settlements_bill SET items = '{}'": "is on no bill",
    "UPDATE metering_upload SET packed = 'x'": "is not the file that was uploaded",
    "UPDATE exchange_offer SET utility_id = 0": "joins two utilities",
    "DELETE FROM accounts_auditentry WHERE action = 'bill.issued'": "is not in the audit log",
    "ALTER TABLE accounts_auditentry DISABLE TRIGGER append_only": "guards accounts_auditentry",
}


@pytest.fixture
def books(world):
    plant = world.foundry
    put_on_tariff(world, plant, kw=4000)
    uploads.import_now(world.analyst, plant.meter, file=plain_file("2024-01-01T00:00", [1, 2]))
    clock.move_to(at("2025-06-24T10:35"))
    offer = world.post(start="2025-06-24T14:00", end="2025-06-24T15:00", closes_at="2025-06-24T13:00")
    world.settle(plant.accept(offer))
    run_month(world)
    assert issue(world, plant).items


def test_it_passes_sound_books_and_names_each_kind_of_damage(books):
    report = verifying.verify()
    assert (report.is_sound, report.recomputed) == (True, 2)
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica")
        for damage, expected in DAMAGE.items():
            cursor.execute(f"SAVEPOINT sound; {damage}")
            assert expected in str(verifying.verify().faults), damage
            cursor.execute("ROLLBACK TO sound")
