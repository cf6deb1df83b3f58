"""The record of an interruption: whether the site kept to its level, and the kWh that it bought through.

It moves no money by itself. The monthly bill charges the energy above the level at the interruption's price.
"""

from typing import Literal

from common.errors import Refused
from common.times import HOUR, Period
from tariffs.rules.base import Case, Rule, Statement, check_event_period
from tariffs.rules.shared import compliance, spans
from tariffs.rules.shared.spans import LeftOut
from tariffs.rules.terms import CommonTerms, Declared, Flag, NonNegative, Span

CODE = "interruption-record"


class Terms(CommonTerms):
    # One value, or one for each clock hour that the period touches.
    levels_kw: tuple[NonNegative, ...]
    block_minutes: Literal[15, 60] = 15
    buys_through: Flag = False
    price: NonNegative | None = None
    # If the site bought through only part of the time. A block that one of these touches counts as bought through.
    bought_through: tuple[Span, ...] = ()
    left_out: tuple[LeftOut, ...] = ()


def calculate(case: Case[Terms, Declared]) -> Statement:
    terms = case.terms
    period = case.period
    check_event_period(period, case.zone)
    hours = period.blocks(60, case.zone)
    if len(terms.levels_kw) not in (1, len(hours)):
        raise Refused(f"terms.levels_kw needs one value, or one for each of the {len(hours)} clock hours.")
    blocks = []
    for whole in period.blocks(terms.block_minutes, case.zone):
        # A block that is covered in part is held against its share of the level.
        part = Period(max(whole.start, period.start), min(whole.end, period.end))
        if spans.covering(terms.left_out, part.start):
            continue
        readings = spans.load_of(case).summed(part.minutes, part).require("load", case.zone)
        level_kw = terms.levels_kw[(part.start - hours[0].start) // HOUR % len(terms.levels_kw)]
        buys_through = terms.buys_through or any(span.period.overlaps(part) for span in terms.bought_through)
        blocks += compliance.judged(readings, level_kw, buys_through=buys_through)
    bought_kwh = compliance.excess_kwh([block for block in blocks if block.compliant])
    workings: dict[str, object] = {"price": terms.price, "buys_through": terms.buys_through}
    if terms.bought_through:
        workings["bought_through"] = [span.period for span in terms.bought_through]
    if terms.left_out:
        workings["left_out"] = spans.described(terms.left_out)
    return Statement(
        lines=[],
        facts=compliance.facts(blocks) | {"bought_through_kwh": bought_kwh},
        intervals=blocks,
        workings=workings,
    )


RULES = [Rule(CODE, "Record of an interruption", (), Terms, Declared, calculate, optional_series=("load",))]
