"""Charts as data. `charts.js` draws them; floats are fine here because no money is made from them."""

from collections.abc import Iterable, Sequence
from datetime import datetime, tzinfo
from typing import Any, Literal

from common.times import MINUTE, Period

Look = Literal[
    "actual", "delivered", "baseline", "required", "target", "kept", "dropped", "flagged", "estimate", "other"
]


def line(name: str, values: Iterable[Any], look: Look) -> dict[str, Any]:
    return {"name": name, "look": look, "values": [None if each is None else round(float(each), 3) for each in values]}


def band(name: str, lows: Iterable[Any], highs: Iterable[Any]) -> dict[str, Any]:
    """A shaded range. It has no gaps between its first and its last value."""
    return line(name, highs, "kept") | {"lows": line(name, lows, "kept")["values"]}


def step_chart(title: str, unit: str, labels: Sequence[str], lines: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each value holds from its label to the next, so there is one more label than values.

    Labels are placed in order rather than by their time, which keeps the repeated autumn hour apart.
    """
    shown = [each for each in lines if any(value is not None for value in each["values"])]
    return {"kind": "steps", "title": title, "unit": unit, "labels": list(labels), "lines": shown}


def over_time(
    title: str, unit: str, period: Period, zone: tzinfo, lines: Sequence[dict[str, Any]], now: datetime
) -> dict[str, Any]:
    """A step chart of quarter hours, with a line at `now` if that is inside it."""
    chart = step_chart(title, unit, time_labels([*period.starts(), period.end], zone), lines)
    # In steps of five minutes, so that a live page is not drawn again at every fetch.
    return chart | {"now": (now - period.start) // (5 * MINUTE) / 3 if now in period else None}


def bar_chart(title: str, unit: str, labels: Sequence[str], lines: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return step_chart(title, unit, labels, lines) | {"kind": "bars"}


def time_labels(moments: Sequence[datetime], zone: tzinfo) -> list[str]:
    local = [moment.astimezone(zone) for moment in moments]
    pattern = "%H:%M" if local[0].date() == local[-2].date() else "%b %d %H:%M"
    if local[0].utcoffset() != local[-1].utcoffset():
        pattern += " %Z"
    return [moment.strftime(pattern) for moment in local]
