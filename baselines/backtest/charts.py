from datetime import date
from typing import Any

from baselines.methods.backtest import Result
from baselines.methods.backtest.history import kw_of
from baselines.methods.backtest.methods import FIXED, FORECAST, REFERENCE, WEEKLY
from baselines.methods.backtest.scores import rms_error_kw
from baselines.methods.backtest.trials import Trial
from common import charts
from common.errors import Refused
from common.times import HOUR, Period

_LOOKS: dict[str, charts.Look] = {WEEKLY: "required", REFERENCE: "flagged", FIXED: "baseline", FORECAST: "kept"}


def _trial_on(result: Result, day: date | None) -> Trial:
    if day is None:
        return max(result.trials, key=lambda trial: rms_error_kw([trial], WEEKLY))
    nearest = min(result.trials, key=lambda trial: abs(trial.event.day - day))
    if nearest.event.day != day:
        raise Refused(f"No event was pretended on {day}. The nearest day with one is {nearest.event.day}.", "day")
    return nearest


def day_chart(result: Result, day: date | None) -> dict[str, Any]:
    """The load from two hours before the notice, the tariffs' baselines, the forecast, and the best of the others."""
    trial = _trial_on(result, day)
    history = result.history
    shown = Period(trial.event.before.start, trial.event.period.end + HOUR)
    starts = list(shown.starts())
    others = [score for score in result.scores.values() if score.code not in _LOOKS]
    looks = _LOOKS.copy()
    looks[min(others, key=lambda score: score.error_percent).code] = "other"
    readings = history.load.window(shown)
    actual_kw = [kw if known else None for kw, known in zip(kw_of(readings), readings.known, strict=True)]
    lines = [charts.line("Actual load", actual_kw, "actual")]
    for code, look in looks.items():
        if code in result.scores:
            by_start = dict(zip(trial.event.period.starts(), trial.baselines_kw[code], strict=True))
            lines.append(charts.line(result.scores[code].title, map(by_start.get, starts), look))
    title = f"The pretended event of {trial.event.day:%a %Y-%m-%d}"
    if day is None:
        title += ", the weekly shape's worst day"
    return charts.step_chart(title, "kW", charts.time_labels([*starts, shown.end], history.zone), lines)
