"""A back-test in words and as JSON."""

import textwrap
from collections.abc import Callable
from typing import Any

from baselines.methods.backtest.comparison import Result, describe_left_out
from baselines.methods.backtest.methods import FORECAST
from baselines.methods.backtest.scores import Score, mean_load_kw
from baselines.methods.forecast import BAND
from common.amounts import counted, number, rate_usd

COLUMNS: dict[str, Callable[[Score], str]] = {
    "Method": lambda score: score.title,
    "Error": lambda score: f"{score.error_percent:,.1f}%",
    "Bias": lambda score: f"{score.bias_percent:+z,.1f}%",
    "Power Exchange pays": lambda score: f"${score.power_exchange_usd:,.0f}",
    "Dollars for Power pays": lambda score: f"${score.dollars_for_power_usd:,.0f}",
}
KEY = (
    "Error is the RMS of baseline less load, and bias its mean, as shares of the mean load. A positive bias favours "
    "the customer. The dollars are what each program would have paid on that baseline for doing nothing, had there "
    "been an event on every one of these days. Settlement always uses the tariff's own method."
)


def summary(result: Result) -> str:
    setup = result.history.setup
    trials = result.trials
    cap = f"a nomination of {number(setup.nomination_kw)} kW" if setup.nomination_kw else "no nomination to cap it"
    return (
        f"An event was pretended on {counted(len(trials), 'business day')} from {trials[0].event.day} "
        f"to {trials[-1].event.day}: {setup.start} to {setup.end}, with {setup.notice_minutes:,} minutes' notice, at "
        f"{rate_usd(setup.price)}/kWh, with {cap}. The mean load in those hours was {mean_load_kw(trials):,.1f} kW. "
        f"{describe_left_out(result.left_out)}"
    )


def key(result: Result) -> str:
    coverage_percent = result.scores[FORECAST].coverage_percent
    held = f"Its band, meant to hold {BAND:.0%} of the readings, held {coverage_percent:.0f}%."
    return f"{KEY} The forecast is for planning only. {held}"


def as_text(result: Result) -> str:
    rows = [list(COLUMNS), *([show(score) for show in COLUMNS.values()] for score in result.scores.values())]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    after = [key(result), *result.notes, result.advice.text]
    if result.suggested_shape_kw:
        values = " ".join(map(str, result.suggested_shape_kw))
        after.append(f"A starting point for a Negotiated Load Shape, in kW for each hour from midnight: {values}")
    before, *after = (textwrap.fill(text, 100, break_on_hyphens=False) for text in (summary(result), *after))
    return "\n\n".join([before, "\n".join(table), *after])


def _score_json(score: Score) -> dict[str, str]:
    figures = ("error_percent", "bias_percent", "power_exchange_usd", "dollars_for_power_usd", "coverage_percent")
    written = {name: f"{value:z.2f}" for name in figures if (value := getattr(score, name)) is not None}
    return {"code": score.code, "title": score.title} | written


def as_json(result: Result) -> dict[str, Any]:
    setup = result.history.setup
    return {
        "start": setup.start,
        "end": setup.end,
        "notice_minutes": setup.notice_minutes,
        "price": f"{setup.price:f}",
        "nomination_kw": f"{setup.nomination_kw:f}" if setup.nomination_kw else None,
        "days": [trial.event.day.isoformat() for trial in result.trials],
        "left_out": result.left_out,
        "mean_load_kw": f"{mean_load_kw(result.trials):.3f}",
        "methods": [_score_json(score) for score in result.scores.values()],
        "notes": result.notes,
        "negotiate": result.advice.negotiate,
        "advice": result.advice.text,
        "suggested_shape_kw": [str(kw) for kw in result.suggested_shape_kw],
    }
