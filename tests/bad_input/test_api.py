"""Schemathesis on the REST API: no 500, no answer outside the document, and nothing stored by a refusal."""

import json
from copy import deepcopy
from functools import cache, partial
from itertools import product

import pytest
import schemathesis
from asgiref.sync import async_to_sync
from channels.testing import HttpCommunicator
from schemathesis.core.failures import FailureGroup
from schemathesis.specs.openapi import checks

from accounts import api
from accounts.models import Customer
from accounts.operations import directory, people
from common.errors import Refused
from negawatt.asgi import application
from tests.bad_input import routes
from tests.bad_input.effort import some
from tests.bad_input.generating import AWKWARD_TEXT, awkward_bodies, cases_of, with_ids
from tests.bad_input.hostile import file_for
from tests.world import api_of

CHECKS = [
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
JSON = {"Content-Type": "application/json"}


@cache
def described(path, method):
    return schema()[path][method]


@cache
def schema():
    return schemathesis.openapi.from_dict(deepcopy(routes.document()))


def outside_the_document(path, method, response):
    case = described(path, method).Case(path_parameters={"id": 1} if "{" in path else {})
    try:
        case.validate_response(response, checks=CHECKS)
    except FailureGroup as group:
        return [f"{each.title}: {' '.join(each.message.split()):.260}" for each in group.exceptions]
    return []


@pytest.fixture
def tokens(world):
    users = (world.administrator, world.foundry.operator)
    return {user.role: people.create_token(user, name="generated")[1] for user in users}


def send(run, operation, token, **parts):
    check = partial(outside_the_document, operation.path, operation.method)
    run.send(operation.label, token, check, method=operation.method, url=run.url + operation.url, **parts)


def send_likely(run, operation, token):
    body = operation.likely_body()
    if body.pop("file", None):
        file = file_for(operation.url, "Usual")
        send(run, operation, token, data=body, files={"file": (file.name, file.read())})
    else:
        send(run, operation, token, params=operation.likely_query(), json=body or None)


def test_generated_requests_get_answers_within_the_document(world, run, tokens):
    rows = routes.make_rows(world)
    for operation in routes.operations(rows):
        for role in operation.roles:
            send_likely(run, operation, tokens[role])
        check = partial(outside_the_document, operation.path, operation.method)
        # The simplest request would say no more than the likely one.
        for place, case in enumerate(cases_of(described(operation.path, operation.method))[1:]):
            if place % 8 != 7:
                case.path_parameters = dict(zip(["id"], operation.arguments, strict=False))
            if place % 4 != 3:
                for values in (case.query, case.body):
                    with_ids(values, lambda name: routes.id_for(name, rows))
            if place % 2 == 0 and isinstance(case.body, dict) and "json" in operation.content_type:
                # Values that are all made up seldom agree with each other.
                case.body = operation.likely_body() | dict(list(case.body.items())[place // 2 :][:1])
            run.send_case(case, tokens[operation.roles[place % len(operation.roles)]], check)
    run.finish()
    assert len(run.served) > 0.9 * len(run.tried)


def test_an_awkward_value_in_a_likely_request_gets_an_answer_within_the_document(world, run, tokens):
    tries = []
    for operation in routes.operations(routes.make_rows(world)):
        # Paging is the same everywhere.
        names = [name for name in operation.query if name not in ("limit", "offset") or "/sites/" in operation.path]
        query = operation.likely_query()
        tries += [(operation, {"params": query | {name: text}}) for name in names for text in AWKWARD_TEXT]
        if operation.content_type == "application/json":
            likely = operation.likely_body()
            bodies = awkward_bodies(likely)
            for name in sorted(operation.fields.keys() - likely.keys()):
                rest = "".join(f", {json.dumps(key)}: {json.dumps(value)}" for key, value in likely.items())
                one = {name: [0] if operation.fields[name].get("type") == "array" else 0}
                bodies += [f"{body[:-1]}{rest}}}" for body in awkward_bodies(one)]
            tries += [(operation, {"data": body, "headers": JSON}) for body in bodies]
    for operation, parts in some(tries, 200):
        send(run, operation, tokens[operation.roles[0]], **parts)
    run.finish()
    assert run.served


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (b'{"name": "A", "site": 1e999}', "too large"),
        (b'{"name": "A", "site": NaN}', "not a number"),
        (b'{"name": "\\ud800"}', "half of a character"),
        (b'{"name": "\xff"}', "UTF-8"),
        (b'{"name": ', "line 1 column 10"),
        (b"[" * 5000, "levels deep"),
        (b'{"name": "A", "site": SITE.5}', "no such site"),
        (b'{"name": "A", "site": SITE, "quiet_from": 0}', "valid time"),
    ],
    ids=range(8),
)
def test_an_unusable_body_is_refused_with_its_cause(world, body, said):
    body = body.replace(b"SITE", b"%d" % world.foundry.site.pk)
    response = api_of(world.administrator).post(f"{routes.PREFIX}contacts/", body, content_type="application/json")
    assert (response.status_code, said in response.json()["detail"]) == (400, True)


def test_no_way_of_asking_gets_an_answer_outside_the_document(world, run, tokens):
    kinds = ["text/plain", "multipart/form-data", "multipart/form-data; boundary=x", "application/json"]
    ways = [{"headers": {"Content-Type": kind}, "data": b"--x\r\n\xff", "params": {"a": "é"}} for kind in kinds]
    ways += [{"headers": {"Accept": "text/csv"}}, {"params": {"format": "xml"}}]
    for (method, path), parts in product([("GET", "sites/"), ("POST", "sites/"), ("POST", "uploads/")], ways):
        check = partial(outside_the_document, routes.PREFIX + path, method)
        run.send(path, tokens["administrator"], check, method=method, url=run.url + routes.PREFIX + path, **parts)
    run.finish()
    assert run.served == {"sites/"}


@pytest.mark.parametrize(
    ("parameter", "status"),
    [("charset=hex", 400), ("charset=utf-7", 400), ("a*=x'y'%ff", 400), ("charset=UTF-8", 401), ("a=b", 401)],
)
def test_a_charset_that_is_not_one_of_text_is_refused(parameter, status):
    headers = [(b"host", b"127.0.0.1"), (b"content-type", f"application/json; {parameter}".encode())]

    async def ask():
        asking = HttpCommunicator(application, "GET", f"{routes.PREFIX}sites/?a=%C3%A9", headers=headers)
        answer = await asking.get_response(30)
        await asking.wait(30)
        return answer

    answer = async_to_sync(ask)()
    assert (answer["status"], "charset" in json.loads(answer["body"])["detail"]) == (status, status == 400)


def test_a_run_notices_a_crash_a_stray_answer_and_a_refusal_that_stores(world, run, tokens, monkeypatch):
    def half_done(actor, **values):
        Customer.objects.create(utility=actor.utility, **values)
        raise Refused("No.")

    monkeypatch.setattr(directory, "save_customer", half_done)
    monkeypatch.setattr(people, "create_token", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(api.SiteSerializer, "to_representation", lambda *_: {"id": "one"})
    asked = [("POST", "customers/", {"name": "A", "account_number": "1"}), ("POST", "tokens/", {"name": "A"})]
    for method, path, body in [*asked, ("GET", "sites/", None)]:
        check = partial(outside_the_document, routes.PREFIX + path, method)
        run.send(path, tokens["administrator"], check, method=method, url=run.url + routes.PREFIX + path, json=body)
    found = "\n".join(run.faults)
    assert "refused, yet wrote to accounts_customer" in found
    assert "ZeroDivisionError" in found
    assert "Response violates schema" in found
