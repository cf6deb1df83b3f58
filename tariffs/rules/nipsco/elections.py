"""Who may take Rate 831, for how long, and on what notice its tiers change.

A new election is a change of the contract from a date, or a new contract that starts the day after the last one ends.
"""

from datetime import date
from itertools import pairwise

from baselines.methods.months import months_after
from common.amounts import number
from common.errors import Refused
from common.times import DAY
from tariffs.rules.contract_rules import Application, Deadline, Party, Unmet
from tariffs.rules.nipsco.contract import (
    AVAILABLE,
    CONTRACT,
    LOAD_INFORMATION,
    TIERS,
    Contract,
    Parameters,
    check_contract,
)
from tariffs.rules.shared import contracts


def _term_end(party: Party, sheet: Parameters) -> date:
    return contracts.last_day_of_years(party.contract.term_began or party.first_date, sheet.term_years)


def _unbroken(application: Application) -> list[Party]:
    """The site's elections that run on into this one, and this one last."""
    *earlier, last = application.versions or [*application.earlier, application.applicant]
    run = [last]
    for each in reversed(earlier):
        if each.last_date != run[0].first_date - DAY:
            break
        run.insert(0, each)
    return run


def _changes(application: Application) -> list[Unmet]:
    run = _unbroken(application)
    unmet = []
    if len(run) < 2:
        return []
    sheet: Parameters = application.parameters
    old = run[-2].contract
    new = run[-1].contract
    first_date = run[-1].first_date
    if new.tier1_kw != old.tier1_kw:
        raised = new.tier1_kw > old.tier1_kw
        months = 12 * sheet.raise_notice_years if raised else sheet.lower_notice_months
        if not new.notice_date or months_after(new.notice_date, months) > first_date:
            need = (
                f"Raising Tier 1 takes {sheet.raise_notice_years} years'"
                if raised
                else f"Lowering Tier 1 takes {months} months'"
            )
            by = months_after(first_date, -months)
            unmet.append(Unmet(f"{need} notice, given by {by} ({CONTRACT}).", "notice_date"))
        if not raised and not new.closure:
            unmet.append(Unmet(f"Tier 1 is lowered only when all or part of a premise closes ({CONTRACT}).", "closure"))
        if raised and new.term_began not in (None, first_date):
            unmet.append(Unmet(f"Raising Tier 1 begins a new term ({CONTRACT}).", "term_began"))
    # Tier 2 follows the yearly forecast, so only a change of Tier 3 shows a trade.
    trades = [
        after.first_date for before, after in pairwise(run) if after.contract.tier3_kw != before.contract.tier3_kw
    ]
    if len(trades) > 1 and trades[-1] == first_date:
        allowed = months_after(trades[-2], sheet.trade_months)
        if first_date < allowed:
            message = f"Tiers 2 and 3 were traded on {trades[-2]}, and can be again from {allowed} ({CONTRACT})."
            unmet.append(Unmet(message, "tier3_kw"))
    return unmet


def _amended(application: Application) -> list[Unmet]:
    """A correction holds for all of a contract's dates, so it could otherwise change a tier on no notice at all."""
    old = application.amends
    new = application.applicant.contract
    if not old or old.first_date > application.today:
        return []
    return [
        Unmet(
            f"Service has begun, so Tier {tier} changes only by a new election: change the contract from a date "
            f"({CONTRACT}).",
            field,
        )
        for tier, field in ((1, "tier1_kw"), (3, "tier3_kw"))
        if getattr(new, field) != getattr(old.contract, field)
    ]


def conditions(application: Application) -> list[Unmet]:
    party = application.applicant
    unmet = []
    contract: Contract = party.contract
    sheet: Parameters = application.parameters
    try:
        check_contract(contract, sheet)
    except Refused as refusal:
        unmet.append(Unmet(str(refusal), refusal.field))
    if contract.voltage == "distribution":
        unmet.append(Unmet(f"Service is at transmission or subtransmission voltage ({AVAILABLE}).", "voltage"))
    if contract.aggregated:
        for field, holds, message in (
            ("common_ownership", contract.common_ownership, "are under common ownership or held by affiliates"),
            ("one_voltage", contract.one_voltage, "are served at one voltage"),
            (
                "largest_premise_kw",
                contract.largest_premise_kw >= sheet.aggregation_kw,
                f"include one with {number(sheet.aggregation_kw)} kW",
            ),
        ):
            if not holds:
                unmet.append(Unmet(f"Premises are aggregated only if they {message} ({AVAILABLE}).", field))
    if contract.term_began and contract.term_began > party.first_date:
        unmet.append(Unmet(f"The term cannot begin after the contract does ({CONTRACT}).", "term_began"))
    if party.last_date and party.last_date < (end := _term_end(party, sheet)) and not contract.ends_early:
        unmet.append(Unmet(f"The term is {sheet.term_years} years, and runs to {end} ({CONTRACT}).", "last_date"))
    return unmet + _changes(application) + _amended(application)


def deadlines(party: Party, sheet: Parameters, today: date) -> list[Deadline]:
    since = max(today, party.first_date)

    def yearly(month: int, day: int, what: str, days_later: int = 0) -> Deadline:
        days = (date(since.year + years, month, day) + days_later * DAY for years in (-1, 0, 1))
        return Deadline(next(each for each in days if each >= since), what)

    found = [
        Deadline(_term_end(party, sheet), f"The contract's term ends ({CONTRACT})."),
        yearly(7, 1, f"The customer gives its 30-month load estimate, if asked for one ({LOAD_INFORMATION})."),
    ]
    if party.contract.tier2_kw or party.contract.tier3_kw:
        found += [
            yearly(9, 30, f"The utility shares the customer's reserve requirement and forecast peak ({TIERS})."),
            yearly(9, 30, f"Last day to dispute the reserve requirement ({TIERS}).", sheet.dispute_days),
            yearly(11, 1, f"The utility submits the reserve requirement to MISO ({TIERS})."),
        ]
    return contracts.coming(party, today, found)


def earliest_end(party: Party, sheet: Parameters, today: date) -> date | None:
    end = _term_end(party, sheet)
    return None if party.contract.ends_early or end < today else end
