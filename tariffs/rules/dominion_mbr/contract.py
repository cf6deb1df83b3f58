"""Who may enrol and until when, the program's cap, and the term with its renewals."""

from collections.abc import Callable
from datetime import date
from fractions import Fraction
from itertools import count

from common.amounts import number
from common.times import DAY
from tariffs.rules.contract_rules import Application, Deadline, Party, Unmet
from tariffs.rules.dominion_mbr import declarations as clauses
from tariffs.rules.dominion_mbr.declarations import Contract, Parameters
from tariffs.rules.shared import contracts, demand


def _term_end_from(day: date, party: Party, sheet: Parameters) -> date:
    """The first end of a term on or after `day`."""
    ends = (
        contracts.last_day_of_years(party.first_date, years) for years in count(sheet.term_years, sheet.renewal_years)
    )
    return next(end for end in ends if end >= day)


def conditions(application: Application) -> list[Unmet]:
    party = application.applicant
    unmet = []
    contract: Contract = party.contract
    sheet: Parameters = application.parameters

    def fails(message: str, clause: str, field: str) -> None:
        unmet.append(Unmet(f"{message} ({clause}).", field))

    if not contract.non_residential:
        fails("The schedule is for non-residential customers", clauses.APPLICABILITY, "non_residential")
    if not contract.takes_supply:
        fails("The site must take both supply and delivery from the utility", clauses.APPLICABILITY, "takes_supply")
    if contract.peak_demand_kw < sheet.minimum_peak_kw:
        message = f"The site must have reached {number(sheet.minimum_peak_kw)} kW in the last 12 months"
        fails(message, clauses.APPLICABILITY, "peak_demand_kw")
    if not contract.statement_signed:
        fails("An officer must sign the acknowledgement statement", clauses.STATEMENT, "statement_signed")
    total_kw = contracts.most_kw_at_once(application, lambda each: max(each.peak_demand_kw, each.load_letter_kw))
    if total_kw > sheet.program_cap_kw:
        message = f"Participants would have {number(total_kw)} kW, and the cap is {number(sheet.program_cap_kw)} kW"
        fails(message, clauses.CAP, "peak_demand_kw")
    least_kw = demand.part(sheet.contract_demand_percent, contract.load_letter_kw)
    if contract.voltage != "transmission" and contract.contract_demand_kw < least_kw:
        message = f"The contract demand is {number(sheet.contract_demand_percent)}% of the projected demand"
        fails(f"{message}: {number(least_kw)} kW", clauses.DISTRIBUTION_KW, "contract_demand_kw")
    if contract.standby and not contract.contract_demand_kw:
        fails("Standby service needs a contract demand", clauses.STANDBY, "contract_demand_kw")
    if (contract.requested_on or min(party.first_date, application.today)) > sheet.closing_date:
        fails(f"Requests for service closed on {sheet.closing_date}", clauses.ENROLMENT, "requested_on")
    if party.first_date > sheet.latest_start_date:
        fails(f"Service must begin by {sheet.latest_start_date}", clauses.ENROLMENT, "first_date")
    if (party.last_date or party.first_date) > sheet.expiry_date:
        field = "last_date" if party.last_date else "first_date"
        fails(f"The schedule ends on {sheet.expiry_date}", clauses.ENROLMENT, field)
    elif party.last_date and party.last_date < (
        end := min(_term_end_from(party.last_date, party, sheet), sheet.expiry_date)
    ):
        fails(f"Service ends with a term, and this one runs to {end}", clauses.TERM, "last_date")
    return unmet


def earliest_end(party: Party, sheet: Parameters, today: date) -> date | None:
    if today > sheet.expiry_date:
        return None
    return min(_term_end_from(today + sheet.notice_days * DAY, party, sheet), sheet.expiry_date)


def deadlines(party: Party, sheet: Parameters, today: date) -> list[Deadline]:
    found = [Deadline(sheet.expiry_date, f"The schedule ends, and the site needs another ({clauses.ENROLMENT}).")]
    end = _term_end_from(today + sheet.notice_days * DAY, party, sheet)
    if end < min(sheet.expiry_date, party.last_date or date.max):
        what = f"Last day for notice to end service on {end}. Otherwise the contract renews ({clauses.TERM})."
        found.append(Deadline(end - sheet.notice_days * DAY, what))
    return contracts.coming(party, today, found)


def flags(party: Party, sheet: Parameters, today: date, kwh_of: Callable[[int], Fraction | None]) -> list[str]:
    if sheet.expiry_date < today <= (party.last_date or today):
        return [f"The schedule ended on {sheet.expiry_date}, but the site is still on it ({clauses.ENROLMENT})."]
    return []
