"""A whole back-test: every method, over the same days."""

from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal

from baselines.methods.backtest.advice import LEAST_DAYS, Advice, advise
from baselines.methods.backtest.history import History
from baselines.methods.backtest.methods import FIXED_DAYS, FIXED_LEAST_DAYS, REFERENCE, hourly_kw, methods_for
from baselines.methods.backtest.scores import Score, mean_load_kw, score
from baselines.methods.backtest.setup import Setup
from baselines.methods.backtest.trials import Trial, try_days
from common.errors import Refused
from common.times import DAY
from metering.series import Series


@dataclass(frozen=True)
class Result:
    history: History
    trials: list[Trial]
    left_out: dict[str, int]
    scores: dict[str, Score]
    advice: Advice
    notes: list[str]
    # A starting point for a Negotiated Load Shape: 24 values, or none if recent days are too few.
    suggested_shape_kw: list[Decimal]


def describe_left_out(left_out: dict[str, int]) -> str:
    return f"Business days left out: {'; '.join(f'{n:,} {why}' for why, n in left_out.items()) or 'none'}."


def _why_no_reference(setup: Setup, days: int) -> str:
    lead = "The Dollars for Power shape was not tested:"
    if not setup.cthi and not setup.listed_days:
        return f"{lead} its days are chosen by CTHI, and there is neither CTHI nor a list of Primary Days."
    return (
        f"{lead} it could be made for only {days} of the days. It needs five usable days from the published lists or "
        "from two whole summers of CTHI, or else a day with CTHI earlier in the same season."
    )


def run(load: Series, zone: tzinfo, setup: Setup) -> Result:
    history = History(load, zone, setup)
    methods = methods_for(history)
    notes = []
    trials, left_out = try_days(history, methods)
    if not trials:
        raise Refused(
            f"No day can be tested. It takes a business day with all its readings and {FIXED_LEAST_DAYS} more before "
            f"it, and the readings run from {history.days[0]} to {history.days[-1]}. {describe_left_out(left_out)}"
        )
    with_reference = [trial for trial in trials if REFERENCE in trial.baselines_kw]
    # A handful of days with a reference shape must not shrink the whole comparison to those.
    if len(with_reference) < min(LEAST_DAYS, len(trials)):
        methods = [method for method in methods if method.code != REFERENCE]
        notes.append(_why_no_reference(setup, len(with_reference)))
    elif len(with_reference) < len(trials):
        left_out["with no Dollars for Power shape"] = len(trials) - len(with_reference)
        trials = with_reference
    if not mean_load_kw(trials):
        raise Refused("The load is zero in these hours on every day, so there is no error to measure against it.")
    scores = {method.code: score(method, trials, setup) for method in methods}
    latest = history.recent(FIXED_DAYS, min(history.days[-1], setup.last_date or history.days[-1]) + DAY)
    suggested = [Decimal(f"{kw:.1f}") for kw in hourly_kw(history, latest)] if len(latest) >= FIXED_LEAST_DAYS else []
    return Result(history, trials, dict(left_out), scores, advise(scores, trials), notes, suggested)
