"""Contract terms that name something which the utility keeps: a rate, a price node or a meter."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic.fields import FieldInfo

from accounts.models import Site
from common.errors import Refused
from metering.models import Meter
from tariffs.rules.terms import Declared

_WORDS = {
    "rate": ("rate", "Enter or import it under Rates."),
    "day_ahead": ("day-ahead price node", "Add it under Prices."),
    "real_time": ("real-time price node", "Add it under Prices."),
    "meter": ("meter of this customer", "Add it on its site's page."),
}


def _kind_in(declaration: Any) -> str | None:
    """The mark may lie inside an optional or a list type."""
    if isinstance(declaration, FieldInfo):
        extra = declaration.json_schema_extra
        return str(extra["names"]) if isinstance(extra, dict) and "names" in extra else _kind_in(declaration.annotation)
    return next(filter(None, map(_kind_in, get_args(declaration))), None)


def kinds(declared: type[Declared]) -> dict[str, str]:
    """The terms that name something, and what each names."""
    return {name: kind for name, info in declared.model_fields.items() if (kind := _kind_in(info))}


def offered(kind: str, site: Site) -> list[str]:
    if kind == "rate":
        return sorted(set(site.utility.rates.values_list("name", flat=True)))
    if kind == "meter":
        return list(Meter.objects.filter(site__customer=site.customer_id).values_list("number", flat=True))
    return list(site.utility.price_nodes.filter(market=kind).values_list("name", flat=True))


def none_yet(kind: str) -> str:
    return "There is no {} yet. {}".format(*_WORDS[kind])


def _spelt(given: str, kind: str, site: Site, term: str) -> str:
    known = offered(kind, site)
    if found := given if given in known else next((each for each in known if each.lower() == given.lower()), None):
        return found
    what, mend = _WORDS[kind]
    others = f" There are: {', '.join(known[:20])}." if known else ""
    raise Refused(f"There is no {what} named “{given}”. {mend}{others}", term)


def resolved(contract: Declared, site: Site, before: Mapping[str, Any]) -> dict[str, Any]:
    """Each name as the utility spells it. The sheet's default, and a name that is not being changed, may wait."""
    found: dict[str, Any] = {}
    for term, kind in kinds(type(contract)).items():
        value = getattr(contract, term)
        if isinstance(value, tuple):
            found[term] = [_spelt(each, kind, site, term) for each in value]
        elif value and value not in (type(contract).model_fields[term].default, before.get(term)):
            found[term] = _spelt(value, kind, site, term)
    return found


def lacking(contract: Declared, site: Site) -> list[str]:
    """A sentence for each name that leads nowhere."""
    found = []
    for term, kind in kinds(type(contract)).items():
        if (value := getattr(contract, term)) and isinstance(value, str):
            try:
                _spelt(value, kind, site, term)
            except Refused as refusal:
                found.append(str(refusal))
    return found
