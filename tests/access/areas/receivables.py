from settlements.events.models import Settlement
from settlements.receivables.operations import disputes, late_charges
from tariffs.cases import casefiles, packing
from tests.access.who import ALL, BILLING, OPERATOR, STAFF, Row, read_all
from tests.receivables.helpers import go_to, pay, stored_bill, stored_invoice

PAGES = {
    "accounts": (STAFF, None),
    "own-account": (ALL, None),
    "account": (ALL, "customer"),
    "payment-new": (BILLING, "customer"),
    "payment-reverse": (BILLING, "payment"),
    "late-charge-waive": (BILLING, "late charge"),
    "bill-receivables": (ALL, "late bill"),
    "run-ledger": (STAFF, "late bill's run"),
    "weeks": (ALL, None),
    "weekly-invoice": (ALL, "weekly invoice"),
    "weekly-invoice-case": (ALL, "weekly invoice"),
    "disputes": (ALL, None),
    "dispute": (ALL, "dispute"),
    "dispute-reply": (BILLING | OPERATOR, "dispute"),
    "dispute-resolve": (BILLING, "dispute"),
    "dispute-withdraw": (OPERATOR, "dispute"),
    "dispute-reopen": (OPERATOR, "dispute"),
    "bill-dispute": (OPERATOR, "late bill"),
    "settlement-dispute": (OPERATOR, "settlement"),
    "settlement-disputes": (ALL, "settlement"),
}

API = {
    "accounts-list": (ALL, None),
    "accounts-detail": (ALL, "customer"),
    "accounts-entries": (ALL, "customer"),
    "payments-list": (read_all(POST=BILLING), None),
    "payments-detail": (ALL, "payment"),
    "payments-reverse": (BILLING, "payment"),
    "late-charges-list": (ALL, None),
    "late-charges-detail": (ALL, "late charge"),
    "late-charges-waive": (BILLING, "late charge"),
    "weeks-list": (ALL, None),
    "weekly-invoices-list": (ALL, None),
    "weekly-invoices-detail": (ALL, "weekly invoice"),
    "weekly-invoices-case": (ALL, "weekly invoice"),
    "disputes-list": (read_all(POST=OPERATOR), None),
    "disputes-detail": (ALL, "dispute"),
    "disputes-reply": (BILLING | OPERATOR, "dispute"),
    "disputes-credit-preview": (BILLING, "dispute"),
    "disputes-resolve": (BILLING, "dispute"),
    "disputes-withdraw": (OPERATOR, "dispute"),
    "disputes-reopen": (OPERATOR, "dispute"),
    "ledgers-detail": (STAFF, "late bill's run"),
}


def make_rows(world):
    plant = world.foundry
    go_to("2025-02-03")
    bill = stored_bill(plant, 1000, month=1, late_percent=4)
    go_to("2025-07-15")
    late_charges.charge_due()
    any_case = casefiles.parse_case(Settlement.objects.filter(acceptance__isnull=False).first().current.case)
    dispute = disputes.open_dispute(plant.operator, bill=bill, line=1, text="Hushhush was shut.")
    return {
        "late bill": Row([bill.pk]),
        "late bill's run": Row([bill.billing_period.run_id], STAFF),
        "late charge": Row([bill.late_charge.pk]),
        "payment": Row([pay(plant, 10, reference="hushhush 1").pk]),
        "weekly invoice": Row([stored_invoice(plant, 50, packing.pack(any_case)).pk]),
        "dispute": Row([dispute.pk]),
    }
