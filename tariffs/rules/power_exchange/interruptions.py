"""Interruptions of Cp-I2 sites, which take precedence over the Power Exchange."""

from tariffs.rules import interruption_record
from tariffs.rules.calls import SHED, SHED_OR_BUY, CallKind, Notice, Standing
from tariffs.rules.power_exchange.declarations import CODE, CP_I2_INTERRUPTION
from tariffs.rules.power_exchange.offers import is_cp_i2


def _why_not(standing: Standing, _: Notice) -> str | None:
    return None if is_cp_i2(standing.contract) else f"It is on {standing.contract.base_schedule}, not Cp-I2"


ECONOMIC = CallKind(
    code="cp-i2-economic",
    title="Cp-I2 economic interruption",
    program=CODE,
    clause=CP_I2_INTERRUPTION,
    why_not=_why_not,
    responses=SHED_OR_BUY,
    settled_by=interruption_record.CODE,
    price_label="Buyout price",
    interruption="economic",
)
CAPACITY = CallKind(
    code="cp-i2-capacity",
    title="Cp-I2 emergency interruption",
    program=CODE,
    clause=CP_I2_INTERRUPTION,
    why_not=_why_not,
    responses={SHED: "We will shed load"},
    settled_by=interruption_record.CODE,
    price_label="Price of energy above the firm level",
    interruption="capacity",
)
