"""Last month's bills in the demo: at least one under each filed tariff."""

from datetime import date
from typing import Any

from accounts import clock
from accounts.models import User
from common.times import DAY
from metering.operations import prices
from negawatt.demo import cast, contracts, events, meters, rates, receivables
from negawatt.demo.cast import site_of, user_named
from programs.nipsco import weekly_invoices
from settlements.bills.models import BillingPeriod
from settlements.bills.operations import issuing, running
from tariffs.models import Enrolment

STANDARD_TERMS: dict[str, dict[str, Any]] = {
    "operator": {"rate_name": "Large General"},
    "gases": {"rate_name": "Large General"},
    "paper": {"rate_name": "Cp-I2", "firm_kw": 9000},
    "quarry": {"rate_name": "Cp-2"},
}
# Its draft is left for the visitor to review and issue.
UNISSUED = "quarry"


def enrol_sites(analyst: User, month: date) -> None:
    rates.add_rates(analyst, month.replace(year=month.year - 2))
    for market in ("day_ahead", "real_time"):
        prices.add_node(analyst, name=events.NODE, market=market)
    for username, terms in STANDARD_TERMS.items():
        contracts.enrol(analyst, site_of(username), "standard", month, **terms)
    for program, plant in cast.BILLED_PLANTS.items():
        enrolment = contracts.enrol(analyst, site_of(plant.username), program, month)
        contracts.agree_baseline(analyst, user_named(plant.username), enrolment, int(plant.peak_kw * 0.8))


def bill(analyst: User, month: date) -> None:
    meters.report()
    meters.report_extras(month)
    events.publish_prices(user_named("dispatcher"), month - DAY, clock.today(analyst.utility.zone), None)
    for enrolment in Enrolment.objects.filter(program__in=contracts.TERMS):
        contracts.enter_month(analyst, enrolment, month)
    weekly_invoices.invoice_due()
    run = running.start(analyst, month=month)
    running.draft_all()
    drafted = run.periods.filter(state=BillingPeriod.State.DRAFT).exclude(site=site_of(UNISSUED))
    for period in drafted.order_by("pk"):
        assert period.draft
        issuing.issue(analyst, period.draft)
    receivables.add_examples()
