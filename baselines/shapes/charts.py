from typing import Any

from baselines.methods.shapes import SLOTS, Shape
from baselines.models import WeeklyShape
from common import charts

CLOCK_LABELS = [f"{slot // 4:02}:{slot % 4 * 15:02}" for slot in range(SLOTS + 1)]


def week_chart(shape: WeeklyShape) -> dict[str, Any]:
    lines = []
    for day in shape.days:
        look: charts.Look = "dropped" if not day["kept"] else "flagged" if day["flags"] else "kept"
        lines.append(charts.line(f"{day['day']} ({'kept, flagged' if look == 'flagged' else look})", day["kw"], look))
    lines.append(charts.line("Average Load Shape", shape.shape_kw, "actual"))
    return charts.step_chart("The seven days and their average, by local clock time", "kW", CLOCK_LABELS, lines)


def shape_chart(name: str, shape: Shape, weekly: WeeklyShape | None) -> dict[str, Any]:
    lines = [charts.line(str(weekly), weekly.shape_kw, "baseline")] if weekly else []
    lines.append(charts.line(name, shape.slots_kw, "actual"))
    return charts.step_chart(f"{name}, by local clock time", "kW", CLOCK_LABELS, lines)
