"""Who may join, for how long, and the security that guarantees the load."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction

from pydantic import Field

from common.amounts import cents, number, usd
from common.errors import Refused
from common.times import DAY
from tariffs.rules.alliant.declarations import AVAILABILITY, BILLING_CYCLE, SECURITY, TERM, Parameters
from tariffs.rules.base import is_on_schedule
from tariffs.rules.billing import DayAheadNode, RateName
from tariffs.rules.contract_rules import Application, ContractRules, Deadline, Party, Unmet
from tariffs.rules.shared import contracts
from tariffs.rules.standard import RateContract
from tariffs.rules.terms import Day, Flag, NonNegative

CODE = "alliant-damp"
_YEAR_BEFORE = "For the calendar year before the site first joined."


class Contract(RateContract):
    rate_name: RateName | None = Field(  # type: ignore[assignment]
        None, title="Rate", description="Schedule Cp-2, as entered under Rates. Bills are held until it is given."
    )
    base_schedule: str = Field("Cp-2", title="Base schedule", description="Only Cp-2 qualifies.", max_length=40)
    threshold: NonNegative = Field(title="Threshold ($/kWh)", description="The Cp-2 high-rate energy charge.", le=10)
    price_node: DayAheadNode = Field(
        "ALTE.ALTE", title="Day-ahead price node", description="As it is named under Prices."
    )
    total_load_kw: NonNegative | None = Field(
        None, title="Total load (kW)", description="The site's whole demand, which counts toward the program's limit."
    )
    on_other_rider: Flag = Field(False, title="The site is served under another rider")
    transfers_load: Flag = Field(False, title="The load comes from another Wisconsin provider")
    signed_on: Day | None = Field(None, title="Signed on", description="For a renewal. If empty, today is taken.")
    first_joined: Day | None = Field(
        None, title="First joined on", description="For a second contract: the day on which the first one began."
    )
    year_under_cp2_usd: NonNegative | None = Field(None, title="A year's cost under Cp-2 ($)", description=_YEAR_BEFORE)
    year_under_rider_usd: NonNegative | None = Field(
        None, title="That year's cost under the rider ($)", description="The two costs set the security."
    )
    security_usd: NonNegative | None = Field(
        None, title="Security furnished ($)", description="The amount of the bond or letter of credit."
    )
    year_before_kwh: NonNegative | None = Field(
        None, title="Load before joining (kWh)", description=f"{_YEAR_BEFORE} If empty, the readings are used."
    )


def check_contract(contract: Contract, _: Parameters) -> None:
    if not is_on_schedule(contract.base_schedule, ["Cp-2"]):
        raise Refused(
            f"The rider is open to sites on Cp-2, not {contract.base_schedule} ({AVAILABILITY}).", "base_schedule"
        )
    # This one cannot be overridden: another cycle could hold two monthly peaks, or none.
    if contract.billing_day != 1:
        raise Refused(f"Bills go by calendar month, so periods start on day 1 ({BILLING_CYCLE}).", "billing_day")


def security_due_usd(contract: Contract, figures: Parameters) -> Decimal | None:
    if contract.year_under_cp2_usd is None or contract.year_under_rider_usd is None:
        return None
    saved_usd = max(Fraction(contract.year_under_cp2_usd) - Fraction(contract.year_under_rider_usd), Fraction(0))
    return cents(saved_usd * Fraction(figures.security_multiple))


def _joined(party: Party) -> date:
    return min(party.contract.first_joined or party.first_date, party.first_date)


def _end_after(first_date: date, years: int) -> date:
    """A part year at the start does not count."""
    return date((first_date - DAY).year + years, 12, 31)


def _last_day(party: Party, figures: Parameters) -> date:
    return party.last_date or _end_after(party.first_date, figures.term_years)


def _last_day_to_renew(year: int, figures: Parameters) -> date:
    return date(year, figures.renew_before_month, 1) - DAY


def _unmet_eligibility(application: Application) -> Iterator[Unmet]:
    contract = application.applicant.contract
    figures = application.parameters
    if contract.on_other_rider:
        yield Unmet(f"The rider cannot be used together with another ({AVAILABILITY}).", "on_other_rider")
    if contract.transfers_load:
        yield Unmet(f"Load from another Wisconsin provider does not qualify ({AVAILABILITY}).", "transfers_load")
    total_kw = contracts.most_kw_at_once(application, lambda each: each.total_load_kw or Decimal(0))
    if total_kw > figures.program_limit_kw:
        yield Unmet(
            f"The program's load would be {number(total_kw)} kW, and its limit is "
            f"{number(figures.program_limit_kw)} kW ({AVAILABILITY}).",
            "total_load_kw",
        )
    due_usd = security_due_usd(contract, figures)
    if due_usd and (contract.security_usd or 0) < due_usd:
        yield Unmet(f"Security of {usd(due_usd)} must be furnished before service begins ({SECURITY}).", "security_usd")


def _unmet_return(application: Application) -> Iterator[Unmet]:
    applicant = application.applicant
    earlier = application.earlier
    figures = application.parameters
    # A first term may have been served before the utility kept its contracts here.
    terms_served = len(earlier) + (_joined(applicant) < (earlier[0] if earlier else applicant).first_date)
    if terms_served >= figures.most_terms:
        yield Unmet(f"A site may have {figures.most_terms} contract terms, and this one has had them ({AVAILABILITY}).")
    if earlier and _joined(applicant) > earlier[0].first_date:
        yield Unmet(
            f"The site first joined on {earlier[0].first_date}. Enter that, as the security rests on it ({SECURITY}).",
            "first_joined",
        )
    if allowed := contracts.barred_until(application, figures.years_out):
        yield Unmet(f"The site left the rider, and cannot come back before {allowed} ({TERM}).", "first_date")
    if contracts.follows_on(application):
        last_day = _last_day_to_renew((applicant.first_date - DAY).year, figures)
        if (applicant.contract.signed_on or application.today) > last_day:
            yield Unmet(f"A renewal had to be signed by {last_day} ({TERM}).", "signed_on")


def _unmet_term(application: Application) -> Iterator[Unmet]:
    applicant = application.applicant
    figures = application.parameters
    first, last = applicant.first_date, applicant.last_date
    if last is None:
        return
    is_year_end = (last.month, last.day) == (12, 31)
    if contracts.follows_on(application) or (not application.earlier and _joined(applicant) < first):
        least, most = (_end_after(first, years) for years in (figures.least_renewal_years, figures.most_renewal_years))
        if not (is_year_end and least <= last <= most):
            yield Unmet(f"A renewal ends on a December 31 from {least} to {most} ({TERM}).", "last_date")
        return
    term_end = _end_after(first, figures.term_years)
    notice_year = last.year - figures.notice_years
    could_follow_notice = is_year_end and min(first, application.today).year <= notice_year <= application.today.year
    if last != term_end and not (last < term_end and could_follow_notice):
        yield Unmet(
            f"The term runs to {term_end}. It ends sooner only on a December 31, {figures.notice_years} calendar "
            f"years after the year of notice ({TERM}).",
            "last_date",
        )


def conditions(application: Application) -> list[Unmet]:
    return [*_unmet_eligibility(application), *_unmet_return(application), *_unmet_term(application)]


def deadlines(party: Party, figures: Parameters, today: date) -> list[Deadline]:
    last = _last_day(party, figures)
    is_first_term = _joined(party) == party.first_date
    found = [Deadline(last, f"The contract ends ({TERM})")]
    if is_first_term and figures.most_terms > 1 and last >= _end_after(party.first_date, figures.term_years):
        found.append(Deadline(_last_day_to_renew(last.year, figures), f"Last day to renew the contract ({TERM})"))
    if (leaving := date(today.year + figures.notice_years, 12, 31)) < last:
        found.append(Deadline(date(today.year, 12, 31), f"Last day for notice to leave on {leaving} ({TERM})"))
    return sorted((each for each in found if each.day >= today), key=lambda each: each.day)


def earliest_end(party: Party, figures: Parameters, today: date) -> date:
    """The term's own end needs no notice."""
    return min(date(today.year + figures.notice_years, 12, 31), max(_last_day(party, figures), today))


def _guarantee_flags(
    party: Party, figures: Parameters, today: date, kwh_in: Callable[[int], Fraction | None]
) -> Iterator[str]:
    joined_year = _joined(party).year
    stated_kwh = party.contract.year_before_kwh
    ends = contracts.years_after(party.last_date, figures.guarantee_years) if party.last_date else today
    years = [year for year in range(joined_year, today.year) if date(year, 12, 31) <= ends]
    before_kwh = kwh_in(joined_year - 1) if stated_kwh is None else Fraction(stated_kwh)
    if before_kwh is None:
        if today <= ends:
            yield f"The load guarantee cannot be checked: enter the load of {joined_year - 1} ({SECURITY})."
        return
    for year in years:
        if (kwh := kwh_in(year)) is None:
            yield f"The load guarantee cannot be checked for {year}, whose readings have gaps ({SECURITY})."
        elif 100 * kwh < before_kwh * Fraction(figures.guaranteed_load_percent):
            yield (
                f"The security is collectible: the {number(kwh, 0)} kWh of {year} are below "
                f"{number(figures.guaranteed_load_percent)}% of the {number(before_kwh, 0)} kWh of {joined_year - 1} "
                f"({SECURITY})."
            )


def flags(party: Party, figures: Parameters, today: date, kwh_in: Callable[[int], Fraction | None]) -> list[str]:
    contract = party.contract
    found = list(_guarantee_flags(party, figures, today, kwh_in))
    if party.last_date and party.last_date < today:
        return found
    if contract.security_usd is None:
        due_usd = security_due_usd(contract, figures)
        found.append(f"No security is recorded{f', and {usd(due_usd)} is due' if due_usd else ''} ({SECURITY}).")
    if contract.total_load_kw is None:
        found.append(f"No total load is recorded, so the site is not counted in the program's limit ({AVAILABILITY}).")
    if (last := _last_day(party, figures)) < today:
        found.append(f"The term ended on {last}, but the contract has no last day and is still billed ({TERM}).")
    return found


CONTRACT_RULES = ContractRules(conditions, deadlines, earliest_end, flags)
