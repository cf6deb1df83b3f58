"""The record of an interruption: whether the site kept to its level, and the kWh that it bought through.

It moves no money by itself. The monthly bill charges the energy above the level at the interruption's price.
"""

from fractions import Fraction
from typing import Literal

from common.errors import Refused
from common.times import HOUR, Period
from tariffs.rules import compliance
from tariffs.rules.base import Case, Rule, Statement, check_event_period
from tariffs.rules.terms import CommonTerms, Declared, Flag, NonNegative

CODE = "interruption-record"


class Terms(CommonTerms):
    # One value, or one for each clock hour that the period touches.
    levels_kw: tuple[NonNegative, ...]
    block_minutes: Literal[15, 60] = 15
    buys_through: Flag = False
    price: NonNegative | None = None


def calculate(case: Case[Terms, Declared]) -> Statement:
    terms, period = case.terms, case.period
    check_event_period(period, case.zone)
    hours = period.blocks(60, case.zone)
    if len(terms.levels_kw) not in (1, len(hours)):
        raise Refused(f"terms.levels_kw needs one value, or one for each of the {len(hours)} clock hours.")
    blocks = []
    for whole in period.blocks(terms.block_minutes, case.zone):
        # A block that is covered in part is held against its share of the level.
        part = Period(max(whole.start, period.start), min(whole.end, period.end))
        readings = case.series["load"].summed(part.minutes, part).require("load", case.zone)
        level_kw = terms.levels_kw[(part.start - hours[0].start) // HOUR % len(terms.levels_kw)]
        blocks += compliance.judged(readings, level_kw, buys_through=terms.buys_through)
    bought_kwh = compliance.excess_kwh(blocks) if terms.buys_through else Fraction(0)
    return Statement(
        lines=[],
        facts=compliance.facts(blocks) | {"bought_through_kwh": bought_kwh},
        intervals=blocks,
        workings={"price": terms.price, "buys_through": terms.buys_through},
    )


RULES = [Rule(CODE, "Record of an interruption", ("load",), Terms, Declared, calculate)]
