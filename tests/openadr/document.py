"""Checking answers against the OpenADR Alliance's OpenAPI document. It is not ours to ship, so it may be absent."""

import re
from functools import cache
from pathlib import Path

import yaml
from openapi_schema_validator import OAS30Validator, oas30_format_checker

_CHECKOUT = Path(__file__).resolve().parents[2]


def _places():
    """Beside the checkout, or beside the main one if this is a git worktree."""
    folders, link = [_CHECKOUT.parent], _CHECKOUT / ".git"
    if link.is_file():
        folders += (_CHECKOUT / link.read_text().removeprefix("gitdir:").strip()).resolve().parents[3:4]
    return [folder / "shared/data/openadr/openadr-3.1.0.yaml" for folder in folders]


@cache
def whole():
    path = next((each for each in _places() if each.exists()), None)
    if path is None:
        return None
    document = yaml.safe_load(path.read_text())
    # As published, nothing is a valid VEN or resource: its objectType must be both its own and its request's.
    for request, own in (("BlVenRequest", "VEN"), ("BlResourceRequest", "RESOURCE")):
        document["components"]["schemas"][request]["properties"]["objectType"]["enum"] = [own]
    return document


def _validate(schema, value):
    rooted = schema | {"components": whole()["components"]}
    OAS30Validator(rooted, format_checker=oas30_format_checker).validate(value)


def _named(name):
    return {"$ref": f"#/components/schemas/{name}"}


def check_answer(method, path, status, body):
    if not (document := whole()):
        return
    paths = (item for name, item in document["paths"].items() if re.fullmatch(re.sub("{.*?}", "[^/]+", name), path))
    operation = next(paths, {}).get(method.lower())
    # The document leaves 401 out of two of its guarded operations.
    if operation is None or (status == 401 and "401" not in operation["responses"]):
        assert status >= 400
        _validate(_named("problem"), body)
        return
    response = operation["responses"][str(status)]
    if "$ref" in response:
        response = document["components"]["responses"][response["$ref"].rpartition("/")[2]]
    schema = _named("authError") if path == "/auth/token" and status != 200 else None
    _validate(schema or response["content"]["application/json"]["schema"], body)


def check_notification(body):
    """Its discriminator has no mapping from EVENT to `event`, so the object is checked apart."""
    if document := whole():
        schema, subject = document["components"]["schemas"]["notification"], _named(body["objectType"].lower())
        _validate(schema | {"properties": schema["properties"] | {"object": subject}}, body)
