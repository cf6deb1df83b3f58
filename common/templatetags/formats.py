"""How pages write numbers and times: every number with its unit, every time with its zone."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import template
from django.forms import BoundField
from django.utils import timezone

from common import amounts
from common.times import MINUTE, Period, relative_time

register = template.Library()
_DECIMAL = re.compile(r"-?\d{1,30}(\.\d+)?")
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d[+-]\d\d:\d\d")


def _amount_filter(name: str, write: Callable[[amounts.Exact], str]) -> None:
    def apply(value: Any) -> str:
        # Stored statements hold their decimals as strings.
        return "" if value in (None, "") else write(Decimal(value) if isinstance(value, str) else value)

    register.filter(name, apply)


_amount_filter("number", amounts.number)
_amount_filter("exact", lambda value: amounts.number(value, 6))
_amount_filter("kw", lambda value: f"{amounts.number(value)}\u00a0kW")
_amount_filter("kw_down", lambda value: f"{amounts.number(math.floor(value))}\u00a0kW")
_amount_filter("power", amounts.power)
_amount_filter("about_usd", lambda value: amounts.usd(round(value)).removesuffix(".00"))
_amount_filter("fixed", lambda value: f"{amounts.rounded(value, 3):,f}".replace("-", "−"))
_amount_filter("part_usd", lambda value: f"{'−' if value < 0 else ''}${abs(amounts.rounded(value, 4)):,f}")
_amount_filter("negated", lambda value: f"{amounts.trimmed(-value):f}")
_amount_filter("kwh", lambda value: f"{amounts.number(value)}\u00a0kWh")
_amount_filter("usd", amounts.usd)
_amount_filter("rate", amounts.rate_usd)
_amount_filter("owed", amounts.owed)
_amount_filter("more_or_less", lambda value: f"{amounts.usd(value).lstrip('−')} {'less' if value < 0 else 'more'}")
_amount_filter("owed_tone", lambda value: "credit" if value < 0 else "charge" if value > 0 else "")


def _local(value: datetime | str) -> datetime:
    return timezone.localtime(datetime.fromisoformat(value) if isinstance(value, str) else value)


@register.filter
def when(value: datetime | str | None) -> str:
    return f"{_local(value):%a %Y-%m-%d %H:%M %Z}" if value else ""


@register.filter
def to_the_second(value: datetime) -> str:
    return f"{_local(value):%Y-%m-%d %H:%M:%S %Z}"


@register.filter
def clock(value: datetime | str) -> str:
    return f"{_local(value):%H:%M %Z}"


@register.filter
def day(value: date | str | None) -> str:
    return f"{date.fromisoformat(value) if isinstance(value, str) else value:%a %Y-%m-%d}" if value else ""


@register.filter
def period(value: Period) -> str:
    return value.describe(timezone.get_current_timezone())


@register.filter
def relative(value: Period | datetime, now: datetime) -> str:
    """The short form, for pages about what is happening. Statements and exports keep the full one."""
    zone = timezone.get_current_timezone()
    return value.relative(zone, now) if isinstance(value, Period) else relative_time(value, zone, now)


@register.filter
def lower_first(text: str) -> str:
    """For "Today" and its like inside a sentence. A weekday keeps its capital."""
    return text[0].lower() + text[1:] if text.startswith(("Yesterday", "Today", "Tomorrow")) else text


@register.filter
def status_at(row: Any, now: datetime) -> str:
    return str(row.status_at(now)) if row else ""


@register.filter
def is_stale_at(row: Any, now: datetime) -> bool:
    return bool(row and row.is_stale_at(now))


@register.filter
def age(value: datetime, now: datetime) -> str:
    hours, minutes = divmod(max((now - value) // MINUTE, 0), 60)
    return f"{hours} h {minutes} min ago" if hours else f"{minutes} min ago" if minutes else "just now"


@register.simple_tag
def zone_name() -> str:
    """Chicago time. An abbreviation would be wrong for half of the dates that can be typed beside it."""
    return f"{timezone.get_current_timezone_name().rpartition('/')[2].replace('_', ' ')} time"


@register.filter
def readable(text: str, title: str) -> str:
    """A figure as a spreadsheet holds it, written for people. Its title gives the unit."""

    def write(part: str) -> str:
        if _DECIMAL.fullmatch(part):
            return amounts.rate_usd(Decimal(part)) if "($" in title else amounts.number(Decimal(part), 9)
        return when(part) if _INSTANT.fullmatch(part) else part

    return "; ".join(map(write, text.split("; ")))


@register.filter
def line_quantity(line: dict[str, str]) -> str:
    quantity = Decimal(line["quantity"])
    return {"$": amounts.usd(quantity), "item": ""}.get(line["unit"], f"{amounts.number(quantity, 6)} {line['unit']}")


@register.filter
def line_rate(line: dict[str, str]) -> str:
    rate = Decimal(line["rate"])
    unit = line["unit"]
    each = unit.removesuffix("s") if unit.islower() else unit
    return {"$": f"{amounts.number(rate * 100, 6)}%", "item": ""}.get(unit, f"{amounts.rate_usd(rate)}/{each}")


@register.filter
def is_optional(field: BoundField) -> bool:
    """One with a value to start from is not marked, since leaving it as it is already skips it."""
    return not field.field.required and field.field.initial is None
