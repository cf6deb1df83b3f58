"""The cheapest set of options that reaches a need, with at most one option from each group.

It is a knapsack problem, solved by dynamic programming over the need. Where that table would be too large, sizes are
rounded, and the answer is then completed and trimmed by the true sizes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd
from typing import Generic, TypeVar

import numpy as np

MOST_CELLS = 40_000_000
Item = TypeVar("Item")


@dataclass(frozen=True)
class Option(Generic[Item]):
    """`size` is above zero, and `cost` is not below it."""

    item: Item
    size: int
    cost: int


Groups = Sequence[Sequence[Option[Item]]]


def cheapest(groups: Groups[Item], need: int) -> list[Option[Item]]:
    """Of equally cheap answers, the smallest. If the need cannot be reached, the most that can be had."""
    groups = [group for group in groups if group]
    largest = [min(group, key=lambda option: (-option.size, option.cost)) for group in groups]
    most = sum(option.size for option in largest)
    if need <= 0:
        return []
    if most <= need:
        return largest
    unit = gcd(*(option.size for group in groups for option in group))
    unit = max(unit, -(-need * len(groups) // MOST_CELLS))
    chosen = _by_table(groups, need, unit, size_weight=0.5 / most)
    _complete(groups, chosen, need)
    return _trimmed(list(chosen.values()), need)


def _by_table(groups: Groups[Item], need: int, unit: int, size_weight: float) -> dict[int, Option[Item]]:
    """By the group's place. The weight of size adds up to less than one unit of cost, so it only breaks ties."""
    steps = -(-need // unit)

    def steps_of(option: Option[Item]) -> int:
        return min(round(option.size / unit), steps)

    # The least cost of reaching at least each number of steps, with the groups so far.
    costs = np.full(steps + 1, np.inf)
    costs[0] = 0
    picks = np.zeros((len(groups), steps + 1), np.int8)
    for place, group in enumerate(groups):
        before = costs.copy()
        for number, option in enumerate(group, 1):
            shift = steps_of(option)
            reached = np.concatenate([np.zeros(shift), before[: steps + 1 - shift]])
            reached += option.cost + size_weight * option.size
            picks[place][reached < costs] = number
            np.minimum(costs, reached, out=costs)
    chosen = {}
    left = int(np.flatnonzero(np.isfinite(costs))[-1])
    for place in reversed(range(len(groups))):
        if number := int(picks[place, left]):
            chosen[place] = groups[place][number - 1]
            left = max(left - steps_of(chosen[place]), 0)
    return chosen


def _complete(groups: Groups[Item], chosen: dict[int, Option[Item]], need: int) -> None:
    """Make up what rounding left short, each time by the change that costs least for what it adds."""
    while (short := need - sum(option.size for option in chosen.values())) > 0:
        changes = []
        for place, group in enumerate(groups):
            size, cost = (chosen[place].size, chosen[place].cost) if place in chosen else (0, 0)
            changes += [
                ((option.cost - cost) / min(option.size - size, short), place, option)
                for option in group
                if option.size > size
            ]
        _, place, option = min(changes, key=lambda change: change[:2])
        chosen[place] = option


def _trimmed(chosen: list[Option[Item]], need: int) -> list[Option[Item]]:
    spare = sum(option.size for option in chosen) - need
    kept = []
    for option in sorted(chosen, key=lambda option: -option.cost):
        if option.size <= spare:
            spare -= option.size
        else:
            kept.append(option)
    return kept
