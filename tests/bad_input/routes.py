"""The REST API's operations, each with real rows and likely values, so that a request gets past 404 and the form."""

import json
from dataclasses import dataclass
from functools import cache

from django.test import Client
from django.urls import resolve, reverse

from accounts import clock
from tariffs.models import Enrolment
from tests.access.test_routes import AREAS, ROUTES
from tests.access.who import Row
from tests.baselines.helpers import agree, propose_cbl
from tests.events.programs import PRIMARY, SUBSTITUTES
from tests.world import at

PREFIX = "/api/v1/"
# The row for a field whose name is not that of a row.
_ROW_OF_FIELD = {"offer": "company offer", "invoice": "weekly invoice", "price_node": "node"}
# What the document calls text but is not free text, and other values that the simplest guess would get refused.
USUAL = {
    "email": "someone@test.example",
    "month": "2025-06",
    "history_from": "2024-07",
    "way": "webhook",
    "address": "https://plant.example/hook",
    "topics": ["events"],
    "transport": "snpp",
    "url": "snpp://pager.example",
    "end": "2025-07-17T16:00",
    "received_on": "2025-07-15",
    "application_date": "2025-07-01",
    "day": "2025-07-09",
    "year": 2025,
    "planning_year": 2026,
    "line": 1,
    "rate": "Large General",
}
BY_FORMAT = {"date": "2025-08-01", "date-time": "2025-07-17T14:00", "decimal": "1"}
_PAST_HOUR = {"start": "2025-07-14T14:00", "end": "2025-07-14T15:00"}


@cache
def document():
    return json.loads(Client().get(reverse("api-schema")).content)


def make_rows(world):
    rows = {}
    for area in AREAS:
        clock.move_to(at("10:35"))
        rows |= area.make_rows(world)
    # The foundry has a baseline that awaits its answer, and can be proposed no other.
    dairy, mill = (world.plant(name, program=None) for name in ("dairy", "mill"))
    for plant in (dairy, mill):
        plant.report("2024-07-01T00:00", "2025-07-01T00:00", 1000)
    agree(dairy, propose_cbl(dairy))
    annex = Enrolment.objects.get(pk=id_for("rate 831", rows)).site
    more = {"dairy": dairy.site, "dairy's owner": dairy.customer, "mill": mill.site, "annex": annex}
    return rows | {name: Row([row.pk]) for name, row in more.items()}


def id_for(field, rows):
    row = rows.get(_ROW_OF_FIELD.get(field, field))
    return row.arguments[0] if row and type(row.arguments[0]) is int else None


def _particular(rows):
    """By the start of a path, the values without which its operations would refuse."""
    pk = {name: id_for(name, rows) for name in rows if name}
    terms = {"base_schedule": "Cp", "reducible_kw": 5000}
    return {
        "baseline-versions/": {"site": pk["dairy"], "first_date": "2026-08-01"},
        "baseline-versions/cbl-adjustment/": {"percent": "-5"},
        "baseline-versions/cbl/": {"site": pk["mill"], "first_date": "2025-08-01"},
        "backtests/": {"site": pk["dairy"], "first_date": "2025-06-23", "last_date": "2025-06-24"},
        "day-lists/": {"primary_days": list(map(str, PRIMARY)), "substitute_days": list(map(str, SUBSTITUTES))},
        "disputes/": {"bill": pk["bill"], "line": 1},
        "enrolments/": {"site": pk["dairy"], "program": "wps-ope", "terms": terms, "reason": "Usual"},
        "enrolments/{id}/notice/": {"last_date": "2026-08-01"},
        "events/{id}/": {"reason": "Usual", "note": "Usual"},
        "meters/{id}/e": _PAST_HOUR | {"values": ["1"] * 4, "replace": True},
        "monthly-figures/": {"program": "nipsco-831", "site": pk["annex"], "values": {"miso_charges": "10"}},
        "parameters/": {"program": "wps-ope", "name": "penalty_percent", "value": "120"},
        "plans/": {"sites": [pk["annex"]], "area": ""},
        "price-choices/": {"enrolment": pk["rider"], "price": "0.80"},
        "rates/": {"definition": {"title": "Flat", "fixed_charge": "10"}},
        "registrations/": {"enrolment": pk["rate 831"], "firm_tier2_kw": "0", "firm_tier3_kw": "0"},
        "riders/": {"sites": [pk["site"]]},
        "shape-proposals/": {"days": ["2025-07-09", "2025-07-10"]},
        "site-transfers/": {"customer": pk["dairy's owner"], "reason": "Usual"},
        "users/{id}/add-customer/": {"customer": pk["dairy's owner"]},
        "utilities/": {"reason": "Usual"},
    }


@dataclass
class Operation:
    method: str
    path: str
    described: dict
    rows: dict

    def __post_init__(self):
        who, row = ROUTES[resolve(self.path.replace("{id}", "1")).url_name]
        self.label, self.arguments = f"{self.method} {self.path}", self.rows[row].arguments
        self.url = self.path.replace("{id}", str(next(iter(self.arguments), "")))
        allowed = (who[self.method] if isinstance(who, dict) else who) & self.rows[row].seen_by
        self.roles = [role for role in ("administrator", "operator") if role in allowed]
        self.query = {each["name"]: each for each in self.described.get("parameters", ()) if each["in"] == "query"}
        self.content_type, content = next(iter(self.described.get("requestBody", {}).get("content", {"": 0}).items()))
        name = content and content["schema"]["$ref"].rpartition("/")[2]
        self._body = document()["components"]["schemas"].get(name, {})
        self.fields = self._body.get("properties", {})

    def likely_query(self):
        return {name: self._usual(name, each["schema"]) for name, each in self.query.items() if each.get("required")}

    def likely_body(self):
        body = {name: self._usual(name, self.fields[name]) for name in self._body.get("required", ())}
        for start, values in _particular(self.rows).items():
            if self.path.startswith(PREFIX + start):
                body |= {name: value for name, value in values.items() if name in self.fields}
        return body

    def _usual(self, name, field):
        if name in USUAL:
            return USUAL[name]
        if field.get("type") == "array":
            return [BY_FORMAT.get(field["items"].get("format"), "1")] * 12
        by_type = {"integer": id_for(name, self.rows) or 1, "boolean": False}.get(field.get("type"), "Usual")
        return field["enum"][0] if "enum" in field else BY_FORMAT.get(field.get("format"), by_type)


def operations(rows):
    paths = document()["paths"]
    return [Operation(method.upper(), path, paths[path][method], rows) for path in paths for method in paths[path]]
