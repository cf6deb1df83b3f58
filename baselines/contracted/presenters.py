"""A version's values as tables and charts."""

from fractions import Fraction
from typing import Any

from baselines.contracted.kinds import KINDS, Figure
from baselines.methods.months import NAMES
from baselines.models import BaselineVersion
from common import charts
from common.amounts import Exact, number, trimmed


def columns(version: BaselineVersion) -> dict[str, list[Figure]]:
    """The values of January to December, under their headings."""
    found = KINDS[version.kind].columns(version)
    return {heading: figures for heading, figures in found.items() if any(each is not None for each in figures)}


def _written(figure: Figure) -> str:
    if isinstance(figure, tuple):
        return " to ".join(map(number, sorted({min(figure), max(figure)})))
    return "none" if figure is None else number(figure)


def month_table(version: BaselineVersion) -> dict[str, Any]:
    """Each figure, with the previous version's where it differs."""
    now = columns(version)
    before = columns(version.previous) if version.previous else {}
    rows = []
    for place, month in enumerate(NAMES):
        cells = []
        for heading, figures in now.items():
            old = before.get(heading, figures)[place]
            text, was = _written(figures[place]), _written(old)
            change = "" if old == figures[place] else "some hours changed" if was == text else f"was {was}"
            cells.append({"title": heading, "text": text, "change": change})
        rows.append({"month": month, "cells": cells})
    return {"headings": list(now), "rows": rows}


def spreadsheet(version: BaselineVersion) -> tuple[list[str], list[list[Any]]]:
    """Headings and rows of the monthly figures. Those of a grid can be pasted back into it."""
    found = columns(version)
    is_hourly = any(isinstance(each, tuple) and len(each) > 1 for figures in found.values() for each in figures)
    flat: dict[str, list[Any]] = {}
    for heading, figures in found.items():
        hours = range(24 if is_hourly and isinstance(figures[0], tuple) else 1)
        for hour in hours:
            values = [each[hour % len(each)] if isinstance(each, tuple) else each for each in figures]
            name = f"{heading} {hour:02}:00" if len(hours) > 1 else heading
            flat[name] = [f"{trimmed(value or 0):f}" for value in values]
    return ["Month", *flat], [list(row) for row in zip(NAMES, *flat.values(), strict=True)]


def hour_tables(version: BaselineVersion) -> list[dict[str, Any]]:
    """The levels that go by clock hour."""
    tables = []
    for heading, figures in columns(version).items():
        days = [each for each in figures if isinstance(each, tuple)]
        if any(len(each) > 1 for each in days):
            rows = [(f"{hour:02}:00", [each[hour % len(each)] for each in days]) for hour in range(24)]
            tables.append({"title": heading, "months": [name[:3] for name in NAMES], "rows": rows})
    return tables


def charts_of(version: BaselineVersion) -> list[dict[str, Any]]:
    return KINDS[version.kind].charts(version) or [_levels_chart(version)]


def _levels_chart(version: BaselineVersion) -> dict[str, Any]:
    looks: tuple[charts.Look, ...] = ("actual", "other", "baseline")
    lines = [
        charts.line(heading.partition(" (")[0], map(_average, figures), look)
        for (heading, figures), look in zip(columns(version).items(), looks, strict=False)
    ]
    return charts.step_chart("Levels by month, as average load", "kW", [*(name[:3] for name in NAMES), ""], lines)


def _average(figure: Figure) -> Exact | None:
    return Fraction(sum(figure)) / len(figure) if isinstance(figure, tuple) else figure
