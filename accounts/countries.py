"""Countries by their two-letter codes, from the time zone database."""

from functools import cache
from importlib.resources import files


@cache
def _table(name: str) -> list[list[str]]:
    lines = files("tzdata.zoneinfo").joinpath(name).read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]


def country_choices() -> list[tuple[str, str]]:
    return sorted(((code, name) for code, name in _table("iso3166.tab")), key=lambda pair: pair[1])


def country_of_zone(zone_name: str) -> str | None:
    return next((row[0] for row in _table("zone.tab") if row[2] == zone_name), None)
