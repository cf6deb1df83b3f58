"""Who may take part, from when and at what price, and who can be called."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from dateutil.relativedelta import relativedelta

from common.amounts import number, rate_usd
from common.errors import Conflict, Refused
from common.times import DAY
from tariffs.rules import interruption_record
from tariffs.rules.base import is_on_schedule
from tariffs.rules.calls import DECLINE, SHED, SHED_OR_BUY, CallKind, Notice, Standing
from tariffs.rules.dollars_for_power.declarations import AVAILABILITY, CODE, RATE, Contract, Parameters, condition

SCHEDULES = ("Cp 1", "Cp 3", "Cp 3A", "Cg 3", "Cg 3A", "Cg 3C")
CAPACITY_SCHEDULES = ("Cp 3", "Cp 3A", "Cg 3A", "Cg 3C")
ECONOMIC_SCHEDULES = ("Cp 3", "Cg 3C")


def check_price(price: Decimal, parameters: Parameters) -> None:
    if price not in parameters.prices:
        raise Refused(f"The prices are {', '.join(map(rate_usd, parameters.prices))} per kWh ({RATE}).", "price")


def check_contract(contract: Contract, parameters: Parameters) -> None:
    if not is_on_schedule(contract.base_schedule, SCHEDULES):
        raise Refused(
            f"The rider is open to sites on {', '.join(SCHEDULES)}, not {contract.base_schedule} ({AVAILABILITY}).",
            "base_schedule",
        )
    if contract.nomination_kw < parameters.minimum_nomination_kw:
        least = number(parameters.minimum_nomination_kw)
        raise Refused(f"A site must nominate at least {least} kW ({AVAILABILITY}).", "nomination_kw")
    check_price(contract.price, parameters)
    is_curtailable = is_on_schedule(contract.base_schedule, CAPACITY_SCHEDULES)
    if is_curtailable and contract.firm_kw is None:
        raise Refused(f"A site on {contract.base_schedule} needs its Firm Service Level.", "firm_kw")
    if not is_curtailable and contract.firm_kw is not None:
        raise Refused(f"A site on {contract.base_schedule} has no Firm Service Level. Leave this empty.", "firm_kw")


def billing_period_from(day: date, billing_day: int) -> date:
    """The start of the first billing period that begins on or after `day`."""
    start = day.replace(day=billing_day)
    return start if start >= day else start + relativedelta(months=1)


def service_start(contract: Contract, signed: date) -> date:
    return billing_period_from(max(signed, contract.equipment_date) + DAY, contract.billing_day)


def price_change_date(contract: Contract, parameters: Parameters, today: date, earlier_notices: Sequence[date]) -> date:
    """When a price chosen today takes effect."""
    next_period = billing_period_from(today + DAY, contract.billing_day)
    if any(notice >= next_period - relativedelta(months=1) for notice in earlier_notices):
        raise Conflict(
            f"The price can change once in a billing period ({condition(4)}). The next begins on {next_period}."
        )
    return billing_period_from(today + parameters.price_notice_days * DAY, contract.billing_day)


def _check_call(notice: Notice) -> None:
    if notice.price is not None:
        check_price(notice.price, notice.parameters)
    if notice.period.days(notice.zone)[-1] > notice.parameters.expires:
        raise Refused(
            f"The rider expired on {notice.parameters.expires} ({condition(10)}). "
            "If it has been extended, supersede its last day under Tariff rates."
        )


def _why_not_called(standing: Standing, notice: Notice) -> str | None:
    if (start := service_start(standing.contract, standing.first_date)) > notice.period.days(notice.zone)[0]:
        return f"Its service starts on {start} ({condition(7)})"
    if standing.price is not None and notice.price is not None and standing.price > notice.price:
        return f"It chose {rate_usd(standing.price)}/kWh, which is above the price of this call ({condition(1)})"
    return None


def _why_not_curtailed(schedules: Sequence[str], clause: str, contract: Contract) -> str | None:
    if is_on_schedule(contract.base_schedule, schedules):
        return None
    return f"It is on {contract.base_schedule}, and this applies to {', '.join(schedules)} ({clause})"


CALL = CallKind(
    code="dfp-call",
    title="Dollars for Power call",
    program=CODE,
    clause=condition(1),
    why_not=_why_not_called,
    check_notice=_check_call,
    responses={SHED: "We will reduce load", DECLINE: "Not this time"},
    settled_by=CODE,
    is_voluntary=True,
    price_label="Highest price to call",
    may_change_answer_under_way=True,
)
CAPACITY = CallKind(
    code="dfp-capacity",
    title="Capacity curtailment",
    program=CODE,
    clause=condition(8),
    why_not=lambda standing, _: _why_not_curtailed(CAPACITY_SCHEDULES, condition(8), standing.contract),
    responses={SHED: "We will shed load"},
    settled_by=interruption_record.CODE,
    price_label="Price of energy above the firm level",
    interruption="capacity",
)
ECONOMIC = CallKind(
    code="dfp-economic",
    title="Economic curtailment",
    program=CODE,
    clause=condition(9),
    why_not=lambda standing, _: _why_not_curtailed(ECONOMIC_SCHEDULES, condition(9), standing.contract),
    responses=SHED_OR_BUY,
    settled_by=interruption_record.CODE,
    price_label="Buyout price",
    interruption="economic",
    may_change_answer_under_way=True,
)
