"""Who may buy under the schedule, and the limits on what WPPI buys back."""

from datetime import date

from baselines.methods.months import months_after
from common.amounts import number
from common.times import DAY, dates
from metering.calendars import is_business_day
from tariffs.rules.contract_rules import Application, Deadline, Party, Unmet
from tariffs.rules.shared import contracts
from tariffs.rules.wppi_firm import declarations as clauses
from tariffs.rules.wppi_firm.declarations import Contract, Parameters


def conditions(application: Application) -> list[Unmet]:
    contract: Contract = application.applicant.contract
    sheet: Parameters = application.parameters
    unmet = []
    if not contract.long_term_contract:
        message = f"The schedule is for members with a Long Term Power Supply Contract ({clauses.AVAILABILITY})."
        unmet.append(Unmet(message, "long_term_contract"))
    if contract.solar_meter and not contract.solar_nameplate_kw:
        message = f"Give the solar nameplate, which counts toward the program's cap ({clauses.SOLAR_AVAILABILITY})."
        unmet.append(Unmet(message, "solar_nameplate_kw"))
    solar_kw = contracts.most_kw_at_once(application, lambda each: each.solar_nameplate_kw)
    if contract.solar_nameplate_kw and solar_kw > sheet.solar_cap_kw:
        message = f"Members would have {number(solar_kw)} kW of solar, and the cap is {number(sheet.solar_cap_kw)} kW"
        unmet.append(Unmet(f"{message} ({clauses.SOLAR_AVAILABILITY}).", "solar_nameplate_kw"))
    if contract.generation_meter and contract.smallest_generator_kw <= sheet.generator_above_kw:
        message = f"Excess generation is bought from units above {number(sheet.generator_above_kw)} kW"
        unmet.append(Unmet(f"{message} ({clauses.GENERATION_AVAILABILITY}).", "smallest_generator_kw"))
    return unmet


def deadlines(party: Party, sheet: Parameters, today: date) -> list[Deadline]:
    if not party.contract.solar_meter:
        return []
    this_month = max(today, months_after(party.first_date, 1)).replace(day=1)
    days = [
        list(filter(is_business_day, dates(first, first + 30 * DAY)))[sheet.solar_report_day - 1]
        for first in (this_month, months_after(this_month, 1))
    ]
    what = f"The member reports the solar energy of its last retail billing period ({clauses.SOLAR_REPORT})."
    return contracts.coming(party, today, [Deadline(day, what) for day in days])[:1]
