"""How far one method was from the load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from baselines.methods.backtest import payments
from baselines.methods.backtest.methods import Method
from baselines.methods.backtest.setup import Setup
from baselines.methods.backtest.trials import Trial


@dataclass(frozen=True)
class Score:
    code: str
    title: str
    error_percent: float
    # Positive: the baseline was above the load, which favours the customer.
    bias_percent: float
    # Paid for doing nothing, over all the days.
    power_exchange_usd: float
    dollars_for_power_usd: float
    # Of a method with a band: the share of the quarter hours whose load was inside it.
    coverage_percent: float | None = None


def mean_load_kw(trials: Sequence[Trial]) -> float:
    """Unsigned, so that a site's exports do not cancel its load and blow the percentages up."""
    return float(np.abs(np.concatenate([trial.actual_kw for trial in trials])).mean())


def rms_error_kw(trials: Sequence[Trial], code: str) -> float:
    return float(np.sqrt(np.square(np.concatenate([trial.error_kw(code) for trial in trials])).mean()))


def _coverage_percent(trials: Sequence[Trial], code: str) -> float | None:
    inside = []
    for trial in trials:
        if code in trial.bands_kw:
            low_kw, high_kw = trial.bands_kw[code]
            # Rounded as the baselines are, so that a steady load is inside a band of no width.
            inside.append(((trial.actual_kw - low_kw).round(3) >= 0) & ((high_kw - trial.actual_kw).round(3) >= 0))
    return 100 * float(np.concatenate(inside).mean()) if inside else None


def score(method: Method, trials: Sequence[Trial], setup: Setup) -> Score:
    errors_kw = [trial.error_kw(method.code) for trial in trials]
    load_kw = mean_load_kw(trials)
    return Score(
        method.code,
        method.title,
        error_percent=100 * rms_error_kw(trials, method.code) / load_kw,
        bias_percent=100 * float(np.concatenate(errors_kw).mean()) / load_kw,
        power_exchange_usd=sum(payments.power_exchange_usd(kw, setup) for kw in errors_kw),
        dollars_for_power_usd=sum(payments.dollars_for_power_usd(kw, setup) for kw in errors_kw),
        coverage_percent=_coverage_percent(trials, method.code),
    )
