from copy import copy
from datetime import date
from decimal import Decimal

from metering.operations import meters
from settlements.bills.operations import prior_figures
from tests.access.who import ALL, BILLING, STAFF, Row
from tests.bills.helpers import issued_bill

PAGES = {
    "bills": (ALL, None),
    **dict.fromkeys(("bill", "bill-pdf", "bill-csv", "bill-case"), (ALL, "bill")),
    "bill-line": (ALL, "bill line"),
    **dict.fromkeys(("bill-issue", "bill-chain", "bill-decline", "bill-reverse"), (BILLING, "bill")),
    "bill-doubles": (STAFF, None),
    **dict.fromkeys(("period-reconsider", "period-elsewhere"), (BILLING, "billing period")),
    "runs": (STAFF, None),
    "run-new": (BILLING, None),
    "run": (STAFF, "run"),
    **dict.fromkeys(("run-stop", "run-resume", "run-issue"), (BILLING, "run")),
    "billing-period": (STAFF, "billing period"),
    "period-review": (BILLING, "billing period"),
    "period-leave-out": (BILLING, "billing period"),
    "compare": (ALL, "site"),
    "enrolment-cancel": (BILLING, "enrolment"),
}
API = {
    "bill-runs-list": ({"GET": STAFF, "POST": BILLING}, None),
    "bill-runs-detail": (STAFF, "run"),
    **{f"bill-runs-{action}": (BILLING, "run") for action in ("stop", "resume", "issue")},
    "billing-periods-list": (STAFF, None),
    "billing-periods-detail": (STAFF, "billing period"),
    "billing-periods-review": (BILLING, "billing period"),
    "billing-periods-leave-out": (BILLING, "billing period"),
    "bills-list": (ALL, None),
    **{f"bills-{action}": (ALL, "bill") for action in ("detail", "behind", "pdf", "csv", "case")},
    **{f"bills-{action}": (BILLING, "bill") for action in ("issue", "issue-chain", "decline", "reverse")},
    "enrolments-cancel": (BILLING, "enrolment"),
    "bills-chain": (STAFF, "bill"),
    "bill-runs-unflagged": (STAFF, "run"),
    "billing-periods-reconsider": (BILLING, "billing period"),
    "prior-figures-list": ({"GET": STAFF, "POST": BILLING}, None),
    "billed-twice-list": (STAFF, None),
    "amendment-previews-list": (BILLING, None),
    "comparisons-detail": (ALL, "site"),
}


def make_rows(world):
    plant = copy(world.foundry)
    plant.site = plant.add_site("Hushhush Billed")
    plant.meter = meters.save_meter(world.analyst, site=plant.site, number="hushhush-billed")
    bill = issued_bill(world, plant)
    figure = (date(2025, 1, 1), "highest_demand_kw", Decimal(900))
    prior_figures.enter(world.analyst, site=plant.site, values=[figure], source="The old bill")
    return {
        "bill": Row([bill.pk]),
        "bill line": Row([bill.pk, 1]),
        "run": Row([bill.billing_period.run_id], STAFF),
        "billing period": Row([bill.billing_period_id], STAFF),
    }
