"""Judging a site's load, block by block, against a level that it must keep to."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from fractions import Fraction
from typing import Any

from common.amounts import Exact
from common.times import Period
from metering.series import Series


@dataclass(frozen=True)
class Block:
    start: datetime
    end: datetime
    required_kw: Fraction
    actual_kw: Fraction
    estimated: bool
    excess_kwh: Fraction
    compliant: bool


def whole_blocks(period: Period, minutes: int, zone: tzinfo) -> list[Period]:
    """The blocks of the clock that lie wholly inside the period."""
    return [block for block in period.blocks(minutes, zone) if period.start <= block.start and block.end <= period.end]


def judged(load: Series, level_kw: Exact, *, buys_through: bool = False) -> list[Block]:
    """Each interval of `load` is a block. There is no tolerance, and a block below the level offsets nothing."""
    blocks = []
    required_kw = Fraction(level_kw)
    for place, (kw, estimated) in enumerate(zip(load.demands_kw(), load.estimated.tolist(), strict=True)):
        span = load.span(place, place + 1)
        excess_kwh = max(kw - required_kw, Fraction(0)) * Fraction(load.interval_minutes, 60)
        blocks.append(
            Block(span.start, span.end, required_kw, kw, estimated, excess_kwh, buys_through or not excess_kwh)
        )
    return blocks


def excess_kwh(blocks: Sequence[Block]) -> Fraction:
    return sum((block.excess_kwh for block in blocks), Fraction(0))


def facts(blocks: Sequence[Block]) -> dict[str, Any]:
    """With no block to judge, `complied` is None."""
    failed = [block for block in blocks if not block.compliant]
    return {
        "complied": not failed if blocks else None,
        "failed_periods": len(failed),
        "excess_kwh": excess_kwh(failed),
        "estimated": any(block.estimated for block in blocks),
    }
