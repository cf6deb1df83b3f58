from programs.otter_tail import baseline
from programs.registry import Panel, Program
from tariffs.rules.otter_tail import CODE

PROGRAM = Program(
    code=CODE,
    baseline=baseline.CustomerBaselineLoad(),
    panels={"contract": Panel("programs/otter_tail/contract.html")},
    sweeps_seconds={"tariffs.tasks.alert_to_prices": 15},
)
