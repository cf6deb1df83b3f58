"""Demands as they are measured, ratcheted and capped, and their lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from common.amounts import number
from tariffs.rules.base import Behind
from tariffs.rules.billing import Lines
from tariffs.rules.standard import tiers
from tariffs.rules.standard.calendar import Grouping
from tariffs.rules.standard.definition import Priced, Ratchet
from tariffs.rules.standard.readings import Readings


@dataclass(slots=True)
class Demand:
    """With no `blocks` it is fixed by contract. With `within`, it is the highest of one time-of-use period."""

    priced: Priced
    measured_kw: Decimal
    billed_kw: Decimal
    blocks: Readings | None
    within: tuple[Grouping, int] | None = None
    # The ratchet, and the month and the kW that it looks back to.
    lookback: tuple[Ratchet, date, Decimal] | None = None
    is_capped: bool = False
    # Of a bill that spans months: the days of those that have this time-of-use period, and all its days.
    days: tuple[int, int] = (1, 1)

    @property
    def is_shared(self) -> bool:
        return self.days[0] != self.days[1]

    def season_note(self) -> str:
        return f"{self.priced.name} is charged for its season's {self.days[0]} of {self.days[1]} days"

    def look_back(self, ratchet: Ratchet, prior_kw: Sequence[Decimal], month: date) -> None:
        recent = enumerate(reversed(prior_kw[-ratchet.months :]), 1)
        counted = [(kw, -back) for back, kw in recent if (month.month - 1 - back) % 12 + 1 in ratchet.in_months]
        if counted:
            # Of equal demands the latest is named, since it will hold longest.
            kw, offset = max(counted)
            year, place = divmod(12 * month.year + month.month - 1 + offset, 12)
            self.lookback = ratchet, date(year, place + 1, 1), kw
            self.billed_kw = max(self.billed_kw, kw * ratchet.percent / 100)

    def cap(self, cap_kw: Decimal) -> None:
        if self.billed_kw > cap_kw:
            self.billed_kw = cap_kw
            self.is_capped = True

    def set_at(self) -> datetime | None:
        if self.blocks is None:
            return None
        if self.within is None:
            return self.blocks.start_of(self.blocks.peak_place)
        grouping, period = self.within
        places = np.flatnonzero(grouping.of_interval == period)
        return self.blocks.start_of(int(places[self.blocks.values[places].argmax()]))

    def why(self) -> str:
        """Empty if it is billed as it was measured."""
        if self.is_capped:
            return f"Capped at the baseline of {number(self.billed_kw)} kW"
        if self.lookback and self.billed_kw > self.measured_kw:
            ratchet, month, kw = self.lookback
            return f"Ratchet: {number(ratchet.percent)}% of the {number(kw)} kW of {month:%B %Y}"
        return ""


def add_demand(lines: Lines, code: str, label: str, clause: str, demands: list[Demand]) -> None:
    """One line for all the demands. Those that cost nothing are only behind it."""
    kw = amount = Decimal(0)
    charged = []
    notes = []
    out_of_season_usd = Fraction(0)
    for demand in demands:
        first = demand.priced.tiers[0]
        if first.price or first.up_to:
            charged.append(demand)
            kw += demand.billed_kw
            cost_usd = tiers.cost_usd(demand.priced, demand.billed_kw)
            amount += cost_usd
            if demand.is_shared:
                out_of_season_usd += Fraction(cost_usd) * (1 - Fraction(*demand.days))
                notes.append(demand.season_note())
            if demand.billed_kw != demand.measured_kw:
                notes.append(demand.why() if len(demands) == 1 else f"{demand.priced.name}. {demand.why()}")
    if not charged:
        return

    def behind() -> Behind:
        return _behind(demands)

    first = charged[0].priced.tiers[0]
    if len(charged) == 1 and not out_of_season_usd and (first.up_to is None or kw <= first.up_to):
        lines.charge(code, label, kw, "kW", first.price, clause, monthly=True, note=". ".join(notes), behind=behind)
        return
    if len(charged) > 1:
        notes.append("The periods' demands are added")
    exact_usd = Fraction(amount) - out_of_season_usd if out_of_season_usd else amount
    lines.summed(code, label, kw, "kW", exact_usd, clause, monthly=True, note=". ".join(notes), behind=behind)


def _behind(demands: list[Demand]) -> Behind:
    blocks = demands[0].blocks
    text = [
        f"The highest average over a {blocks.minutes}-minute block of the clock."
        if blocks
        else "The demand is fixed by the contract, whatever was measured."
    ]
    rows: list[list[Any]] = []
    for demand in demands:
        name = demand.priced.name
        if demand.lookback:
            ratchet, month, kw = demand.lookback
            effect = "set" if demand.billed_kw > demand.measured_kw and not demand.is_capped else "did not set"
            text.append(
                f"{name}: the ratchet, {number(ratchet.percent)}% of the {number(kw)} kW of {month:%B %Y}, "
                f"{effect} the billed demand."
            )
        if demand.is_capped:
            text.append(f"{name}: {demand.why().replace('Capped', 'capped')}.")
        if demand.is_shared:
            text.append(f"{demand.season_note()}.")
        measured = [name, demand.set_at() or "", demand.measured_kw]
        for place, part, price in tiers.parts(demand.priced, Fraction(demand.billed_kw), Fraction):
            tier = [
                tiers.label(demand.priced, place, "kW"),
                part,
                price,
                part * Fraction(price) * Fraction(*demand.days),
            ]
            rows.append([*([name, "", ""] if place else measured), *tier])
    columns = ["Period", "Set at", "Demand (kW)", "Tier", "Billed (kW)", "Price ($/kW)", "Amount ($)"]
    return Behind(" ".join(text), columns, rows)
