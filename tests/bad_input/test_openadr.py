"""Schemathesis on the OpenADR routes. Without the Alliance's document, it works from the shapes that we accept."""

import json
from functools import partial

import pytest
import schemathesis
from jsonschema import ValidationError

from exchange.openadr import wire
from tests.bad_input.effort import IS_LONG, some
from tests.bad_input.generating import AWKWARD_TEXT, awkward_bodies, cases_of, with_ids
from tests.openadr import document
from tests.openadr.helpers import Ven, report, subscription, usage

BASE = "/openadr3/3.1.0"
SHAPES = {"ven": wire.Ven, "resource": wire.Resource, "subscription": wire.Subscription, "report": wire.Report}
FILTERS = ["programID", "eventID", "venID", "targets", "active", "clientName", "objects", "skip", "limit"]


def own_document():
    paths, schemas, answers = {}, {}, {"responses": {"default": {"description": "Any."}}}
    query = [{"name": name, "in": "query", "schema": {"type": "string"}} for name in FILTERS]
    for kind in ("program", "event", *SHAPES):
        key = {"name": f"{kind}ID", "in": "path", "required": True, "schema": {"type": "string"}}
        many, one = {"get": answers | {"parameters": query}}, {"parameters": [key], "get": answers, "delete": answers}
        if kind in SHAPES:
            shape = SHAPES[kind].model_json_schema(ref_template="#/components/schemas/{model}")
            schemas |= shape.pop("$defs")
            body = {"required": True, "content": {"application/json": {"schema": shape}}}
            many["post"] = one["put"] = answers | {"requestBody": body}
        paths |= {f"/{kind}s": many, f"/{kind}s/{{{kind}ID}}": one}
    about = {"openapi": "3.1.0", "info": {"title": "OpenADR", "version": "3.1.0"}}
    return about | {"paths": paths, "components": {"schemas": schemas}}


def outside_the_document(method, path, response):
    try:
        document.check_answer(method, path, response.status_code, body := response.json())
    except (ValidationError, KeyError, ValueError, AssertionError) as error:
        return [f"{response.status_code} {error!r:.200}"]
    is_problem = response.status_code >= 400 and path != "/auth/token"
    return (
        ["not a problem"] if is_problem and (body.get("status") != response.status_code or not body["detail"]) else []
    )


class Site:
    """A client with one object of each kind, and for each kind a body that would make another."""

    def __init__(self, world):
        world.foundry.accept(world.post())
        ven = self.ven = Ven(world.foundry)
        ids = self.ids = {f"{kind}ID": ven.get(f"{kind}s")[0]["id"] for kind in ("program", "event")}
        ids["venID"] = ven.register()["id"]
        named = {"attributes": [{"type": "LOCATION", "values": [1.5, {"x": 1.0, "y": 2.0}]}]}
        described = [{"payloadType": "USAGE", "readingType": "DIRECT_READ", "units": "KWH", "confidence": 100}]
        used = usage([1], "2025-07-15T09:00:00-05:00")
        self.bodies = {
            "ven": named | {"objectType": "VEN_VEN_REQUEST", "venName": "other"},
            "resource": named | {"objectType": "VEN_RESOURCE_REQUEST", "resourceName": "kiln", "venID": ids["venID"]},
            "subscription": subscription("https://plant.example/hook") | {"programID": ids["programID"]},
            "report": report(ids["eventID"], used, reportName="Usage", payloadDescriptors=described),
        }
        for kind, change in (("resource", {"resourceName": "furnace"}), ("subscription", {}), ("report", {})):
            ids[f"{kind}ID"] = ven.post(f"{kind}s", self.bodies[kind] | change)["id"]


@pytest.fixture
def site(world):
    return Site(world)


def test_generated_requests_get_answers_within_the_document(site, run):
    # YAML reads the examples of times as times, which JSON has no place for.
    whole = json.loads(json.dumps(document.whole() or own_document(), default=str))
    for result in schemathesis.openapi.from_dict(whole).get_all_operations():
        operation = result.ok()
        kind, method = operation.path.split("/")[1].removesuffix("s"), operation.method.upper()
        # These are refused before the body is read, and their bodies are the slowest to make up.
        if not IS_LONG and method in ("POST", "PUT") and kind in ("program", "event"):
            continue
        for place, case in enumerate(cases_of(operation)):
            if place % 4 != 3:
                for values in (case.path_parameters, case.query, case.body):
                    with_ids(values, site.ids.get)
            if place % 2 == 0 and isinstance(case.body, dict) and kind in site.bodies:
                case.body = site.bodies[kind] | dict(list(case.body.items())[: place // 2][-1:])
            run.send_case(case, site.ven.token, partial(outside_the_document, method, operation.path), BASE)
    run.finish()
    assert {f"POST /{kind}s" for kind in SHAPES} | {f"GET /{kind}s/{{{kind}ID}}" for kind in SHAPES} <= run.served


def test_a_line_break_in_a_path_is_answered_as_a_problem(world):
    assert Ven(world.foundry).get("vens/a%0Ab/c", 404)["status"] == 404


def test_an_awkward_value_in_a_likely_request_gets_an_answer_within_the_document(site, run):
    tries = [
        ("POST", f"/{kind}s", {"data": body, "headers": {"Content-Type": "application/json"}})
        for kind, likely in site.bodies.items()
        for body in awkward_bodies(likely)
    ]
    for text in AWKWARD_TEXT:
        tries += [("GET", f"/{kind}s", {"params": {name: text}}) for kind in ("event", *SHAPES) for name in FILTERS]
        form = {"grant_type": "client_credentials", "client_id": site.ven.client.client_id, "scope": "read_targets"}
        form["client_secret"] = site.ven.secret
        tries += [("POST", "/auth/token", {"data": form | {name: text}}) for name in form]
    for method, path, parts in some(tries, 100):
        check = partial(outside_the_document, method, path)
        run.send(f"{method} {path}", site.ven.token, check, method=method, url=run.url + BASE + path, **parts)
    run.finish()
    assert run.served
