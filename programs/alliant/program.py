from programs.alliant import baseline, calls, qualifying_runs, queries
from programs.registry import Link, Program
from tariffs.rules.alliant.contract import CODE

PROGRAM = Program(
    code=CODE,
    handlers={CODE: calls.Interruptions()},
    firm_levels=queries.firm_levels_kw,
    baseline=baseline.BaselineLevels(),
    links=[Link("events", "Proposed economic interruptions", "alliant", ["alliant"])],
    deadlines=qualifying_runs.deadlines,
    sweeps_seconds={"exchange.tasks.propose_runs": 15},
)
