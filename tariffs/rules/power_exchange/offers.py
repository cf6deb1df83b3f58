"""Who may take part, and what makes a valid offer or acceptance, and how many kW an acceptance gets."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from common.amounts import number
from common.errors import Conflict, Refused
from common.times import DAY, QUARTER_HOUR, Period, floor_to, stamp
from tariffs.rules.base import check_event_period, check_quarter_hour, is_on_schedule
from tariffs.rules.power_exchange.declarations import AVAILABILITY, CP_I2_ELIGIBILITY, Contract, Parameters

DENIAL_GROUNDS = {
    "circumvention": "An attempt to circumvent the tariff",
    "no_ability": "No shown ability to interrupt",
    "posting_error": "An error in posting the offer",
    "load_not_expected": "Load that was not going to be used",
}
# The one ground that is no fault of the site, which may therefore accept again.
POSTING_ERROR = "posting_error"
WAIVER_GROUNDS = {"force_majeure": "Force majeure", "metering_error": "A metering error"}
# Not on the sheet: a period this long is a mistyped date.
LONGEST_PERIOD = 31 * DAY


def is_cp_i2(contract: Contract) -> bool:
    return is_on_schedule(contract.base_schedule, ["Cp-I2"])


def check_contract(contract: Contract, parameters: Parameters) -> None:
    if not is_on_schedule(contract.base_schedule, parameters.schedules):
        raise Refused(
            f"The Power Exchange is open to sites on {' or '.join(parameters.schedules)}, not {contract.base_schedule} "
            f"({AVAILABILITY}). To admit other schedules, supersede that list under Tariff rates.",
            "base_schedule",
        )
    if contract.reducible_kw < parameters.minimum_reducible_kw:
        raise Refused(
            f"A site needs at least {number(parameters.minimum_reducible_kw)} kW of reducible load, and this one has "
            f"{number(contract.reducible_kw)} kW ({AVAILABILITY}).",
            "reducible_kw",
        )
    if is_cp_i2(contract) and contract.firm_kw is None:
        raise Refused("A Cp-I2 site needs its firm level. Enter 0 if all of its load is interruptible.", "firm_kw")
    if not is_cp_i2(contract) and contract.firm_kw is not None:
        raise Refused("Only a Cp-I2 site has a firm level. Leave this empty.", "firm_kw")


def default_reference_intervals(posted_at: datetime) -> list[datetime]:
    """The last two whole intervals before posting, which nobody can game."""
    return [floor_to(posted_at) - 2 * QUARTER_HOUR, floor_to(posted_at) - QUARTER_HOUR]


def check_period(period: Period, zone: ZoneInfo) -> None:
    check_event_period(period, zone)
    if period.end - period.start > LONGEST_PERIOD:
        raise Refused(f"A reduction period can last {LONGEST_PERIOD.days} days at most.", "end")


def check_reference_intervals(starts: Sequence[datetime], period: Period, zone: ZoneInfo) -> None:
    field = "reference_intervals"
    if len(starts) != 2 or starts[0] == starts[1]:
        raise Refused("Give the starts of two different reference intervals.", field)
    for start in starts:
        check_quarter_hour(start, zone, field)
        if start + QUARTER_HOUR > period.start:
            raise Refused(
                f"The reference interval at {stamp(start, zone)} must end by the start of the reduction period.", field
            )


def check_offer(
    period: Period, closes_at: datetime, reference_intervals: Sequence[datetime], now: datetime, zone: ZoneInfo
) -> None:
    check_period(period, zone)
    if period.start <= now:
        raise Refused(f"The start has passed. It is now {stamp(now, zone)}.", "start")
    if closes_at > period.start:
        raise Refused(f"The close time cannot be after the start, {stamp(period.start, zone)}.", "closes_at")
    if closes_at <= now:
        raise Refused(f"The close time has passed. It is now {stamp(now, zone)}.", "closes_at")
    check_reference_intervals(reference_intervals, period, zone)
    if period.start - min(reference_intervals) > 366 * DAY:
        raise Refused("The reference intervals must lie within a year before the start.", "reference_intervals")


def grant_kw(requested_kw: Decimal, remaining_kw: Decimal, allow_partial: bool) -> Decimal:
    if not remaining_kw:
        raise Conflict("This offer is full: 0 kW are left.")
    if requested_kw > remaining_kw and not allow_partial:
        raise Conflict(f"Only {number(remaining_kw)} kW are left. Nominate less, or allow a partial fill.", "kw")
    return min(requested_kw, remaining_kw)


def check_not_interrupted(interruptions: Sequence[Period], zone: ZoneInfo) -> None:
    """`interruptions` are the Cp-I2 interruptions already called that overlap the offer."""
    if interruptions:
        raise Conflict(
            f"The site is called for a Cp-I2 interruption, {interruptions[0].describe(zone)}, "
            f"so it cannot take part in this period ({CP_I2_ELIGIBILITY})."
        )


def free_kw(contract: Contract, period: Period, commitments: Sequence[tuple[Period, Decimal]]) -> Decimal:
    """What the site can still commit throughout `period`."""
    # The sum of commitments only rises where one begins.
    moments = {period.start} | {other.start for other, _ in commitments if other.start in period}
    committed_kw = max(sum((kw for other, kw in commitments if moment in other), Decimal(0)) for moment in moments)
    return max(contract.reducible_kw - committed_kw, Decimal(0))


def check_room(contract: Contract, kw: Decimal, period: Period, commitments: Sequence[tuple[Period, Decimal]]) -> None:
    if kw > contract.reducible_kw:
        raise Refused(f"The site's contracted reducible load is {number(contract.reducible_kw)} kW.", "kw")
    if kw > (room_kw := free_kw(contract, period, commitments)):
        raise Conflict(
            f"The site has other commitments in this period, and only {number(room_kw)} kW of its "
            f"{number(contract.reducible_kw)} kW of contracted reducible load are free.",
            "kw",
        )
