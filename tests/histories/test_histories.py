"""Random histories, lived with the real operations. `HISTORIES` sets how many, and `HISTORY_SEED` which."""

import os

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.histories.machine import History
from tests.histories.setting import Setting


def test_an_account_depends_on_the_facts_and_not_on_their_order(db):
    History.settings_of = {name: Setting(f"{name}-") for name in ("real", "twin")}
    run_state_machine_as_test(
        seed(int(os.environ.get("HISTORY_SEED", "0")))(History),
        settings=settings(
            max_examples=int(os.environ.get("HISTORIES", "5")),
            stateful_step_count=10,
            derandomize=False,
            # A history takes seconds, so shrinking one would take hours.
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
    print(dict(sorted(History.seen.items())))
    assert History.seen["histories"]
