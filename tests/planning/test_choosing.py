import random
from itertools import product

import pytest

from exchange.planning import choosing
from exchange.planning.choosing import Option


def some_groups(seed, count, most_size):
    chance = random.Random(seed)
    return [
        [
            Option((group, number), size := chance.randint(1, most_size), size * chance.choice([0, 40, 80, 125]))
            for number in range(chance.choice([1, 1, 2, 3]))
        ]
        for group in range(count)
    ]


def totals(options):
    return sum(each.cost for each in options), sum(each.size for each in options)


@pytest.mark.parametrize("most_size", [6, 900])
def test_the_choice_is_as_cheap_and_as_small_as_brute_force_finds(most_size):
    for seed in range(150):
        groups = some_groups(seed, 1 + seed % 6, most_size)
        every = [totals([each for each in mix if each]) for mix in product(*([None, *group] for group in groups))]
        most = max(size for _, size in every)
        need = random.Random(seed).randint(1, most + most // 5)
        chosen = choosing.cheapest(groups, need)
        assert totals(chosen) == min(pair for pair in every if pair[1] >= min(need, most)), seed
        assert len({each.item[0] for each in chosen}) == len(chosen)


def test_a_small_dear_site_beats_a_large_cheap_one_that_overshoots():
    large, small = Option("large", 5000, 2000), Option("small", 300, 375)
    assert choosing.cheapest([[large], [small]], 300) == [small]


def test_with_rounded_sizes_the_need_is_still_met_at_nearly_the_least_cost(monkeypatch):
    for seed in range(10):
        groups = some_groups(seed, 100, 900)
        need = 30_000 + 1000 * seed
        least, _ = totals(choosing.cheapest(groups, need))
        with monkeypatch.context() as patch:
            patch.setattr(choosing, "MOST_CELLS", 200_000)
            cost, size = totals(choosing.cheapest(groups, need))
        assert size >= need
        assert least <= cost <= 1.02 * least
