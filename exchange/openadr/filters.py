"""The filters and paging of the protocol's lists. Parameters that it does not name are ignored.

That goes for those of 3.0 too, since a public client of 3.1 sends them.
"""

import re

from django.db.models import Q, QuerySet
from django.http import QueryDict

from accounts import clock
from common.errors import Refused
from exchange.openadr.models import OpenAdrObject

Kind = OpenAdrObject.Kind
MOST_PER_PAGE = 50
_FILTERS: dict[str, tuple[str, ...]] = {
    Kind.PROGRAM: ("targets",),
    Kind.EVENT: ("programID", "targets", "active"),
    Kind.REPORT: ("programID", "eventID", "clientName"),
    Kind.SUBSCRIPTION: ("programID", "clientName", "objects"),
    Kind.VEN: ("venName", "targets"),
    Kind.RESOURCE: ("resourceName", "venID", "targets"),
}


def page(rows: QuerySet[OpenAdrObject], kind: str, query: QueryDict) -> QuerySet[OpenAdrObject]:
    for name in _FILTERS[kind]:
        if name in query:
            rows = rows.filter(Q(*(_condition(name, value) for value in query.getlist(name)), _connector=Q.OR))
    skip = _count(query, "skip", 0, 2**31 - 1)
    limit = _count(query, "limit", MOST_PER_PAGE, MOST_PER_PAGE)
    return rows[skip : skip + limit]


def _count(query: QueryDict, name: str, default: int, most: int) -> int:
    text = str(query.get(name, default))
    if not re.fullmatch(r"[0-9]{1,10}", text) or int(text) > most:
        raise Refused(f"{name} must be a whole number from 0 to {most}.")
    return int(text)


def _condition(name: str, value: str) -> Q:
    if not 1 <= len(value) <= 128 or "\0" in value:
        raise Refused(f"{name} must have from 1 to 128 characters, none of them NUL.")
    if name.endswith("ID") and not re.fullmatch(r"[a-zA-Z0-9_-]+", value):
        raise Refused(f"{name} can have only letters, digits, hyphens and underscores.")
    if name == "programID":
        return Q(program_key=value)
    if name == "active":
        if value.lower() not in ("true", "false"):
            raise Refused("active must be true or false.")
        return Q(ends_at__gt=clock.now()) if value.lower() == "true" else Q()
    if name == "objects":
        if value not in Kind.values:
            raise Refused(f"objects must be among {', '.join(Kind.values)}.")
        return Q(body__contains={"objectOperations": [{"objects": [value]}]})
    return Q(body__contains={name: [value] if name == "targets" else value})
