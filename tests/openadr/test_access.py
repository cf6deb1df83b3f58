import base64
import re

import pytest
from django.urls import reverse

from accounts import clock
from accounts.operations import people
from exchange.openadr import credentials, urls
from exchange.openadr.models import OpenAdrClient, OpenAdrToken
from tests.openadr.helpers import Ven, report, subscription
from tests.world import World, api_of, browser_of

OWNED = ("ven", "resource", "subscription", "report")


@pytest.fixture
def ven(world):
    """With one object of each kind, in `ids`, and the request that made it, in `bodies`."""
    ven = Ven(world.foundry)
    world.foundry.accept(world.post())
    ven.ids = {kind: ven.get(f"{kind}s")[0]["id"] for kind in ("program", "event")}
    ven.ids["ven"] = ven.register()["id"]
    ven.bodies = {
        "ven": {"objectType": "VEN_VEN_REQUEST", "venName": "plc"},
        "resource": {"objectType": "VEN_RESOURCE_REQUEST", "resourceName": "furnace", "venID": ven.ids["ven"]},
        "subscription": subscription("https://plant.example/hook"),
        "report": report(ven.ids["event"]),
    }
    ven.ids |= {kind: ven.post(f"{kind}s", ven.bodies[kind])["id"] for kind in OWNED[1:]}
    return ven


@pytest.mark.parametrize("caller", ["no token", "revoked", "expired", "REST token"])
def test_every_route_needs_a_good_token(world, ven, caller):
    if caller == "revoked":
        credentials.revoke(world.foundry.operator, ven.client)
        assert ven.sign_in(401)["error"] == "invalid_client"
    elif caller == "expired":
        OpenAdrToken.objects.update(expires_at=clock.real_now())
    else:
        ven.token = None if caller == "no token" else people.create_token(world.foundry.operator, name="t")[1]
    for route in (each for each in urls._PROTOCOL if "auth" not in each.name):
        path = re.sub("<.*>", ven.ids.get(route.name.removeprefix("vtn-"), "other"), str(route.pattern))
        for method in ("GET", "POST", "PUT", "DELETE"):
            ven.send(method, path, {}, 401)


@pytest.mark.parametrize("caller", ["another site", "another customer", "another utility"])
def test_a_stranger_can_neither_see_nor_change_anything(world, ven, caller):
    if caller == "another site":
        stranger = Ven(world.foundry, world.foundry.add_site("Annex"))
    else:
        stranger = Ven((world if caller == "another customer" else World("else-")).plant("mill", program=None))
    for kind, key in ven.ids.items():
        assert stranger.get(f"{kind}s") == stranger.get(f"{kind}s?targets=site-{world.foundry.site.pk}") == []
        stranger.get(f"{kind}s/{key}", 404)
        for method in ("PUT", "DELETE"):
            stranger.send(method, f"{kind}s/{key}", ven.bodies.get(kind, {}), 404 if kind in OWNED else 403)
        ven.get(f"{kind}s/{key}")
    stranger.post("reports", ven.bodies["report"], 409)
    stranger.post("resources", ven.bodies["resource"], 404)
    stranger.register("plc")


def test_two_clients_of_a_site_share_its_events_and_nothing_else(world, ven):
    second = Ven(world.foundry)
    assert second.get("events") == ven.get("events")
    assert [second.get(f"{kind}s") for kind in OWNED] == [[]] * 4


def test_a_client_cannot_write_programs_or_events_or_act_for_the_utility(ven):
    for kind in ("program", "event"):
        ven.post(f"{kind}s", {}, 403)
        for method in ("PUT", "DELETE"):
            ven.send(method, f"{kind}s/{ven.ids[kind]}", {}, 403)
    ven.post("vens", {"objectType": "BL_VEN_REQUEST", "venName": "x", "clientID": "other"}, 403)


def test_a_token_has_only_the_scopes_that_were_asked_for_and_are_a_vens(ven):
    assert ven.sign_in(400, scope="write_events")["error"] == "invalid_scope"
    answer = ven.sign_in(scope="read_targets write_events")
    ven.token = answer["access_token"]
    assert answer["scope"] == "read_targets"
    ven.get("events")
    ven.get("vens", 403)
    ven.register("other", 403)


def test_signing_in_follows_oauth(world, client):
    ven = Ven(world.foundry)
    assert ven.get("auth/server")["tokenURL"].endswith("/openadr3/3.1.0/auth/token")
    assert ven.sign_in(401, client_secret="wrong")["error"] == ven.sign_in(401, client_id="\0")["error"]
    assert ven.sign_in(400, grant_type="password")["error"] == "unsupported_grant_type"
    assert ven.sign_in(400, client_id="")["error"] == "invalid_request"
    basic = base64.b64encode(f"{ven.client.client_id}:{ven.secret}".encode()).decode()
    form = "grant_type=client_credentials", "application/x-www-form-urlencoded"
    assert client.post(reverse("vtn-auth-token"), *form, headers={"Authorization": f"Basic {basic}"}).status_code == 200
    stored = str([*OpenAdrClient.objects.values(), *OpenAdrToken.objects.values()])
    assert ven.secret not in stored
    assert ven.token not in stored
    assert client.get("/api/v1/sites/", headers={"Authorization": f"Bearer {ven.token}"}).status_code == 401


def test_an_operator_makes_and_revokes_credentials_on_the_sites_page(world):
    browser, site = browser_of(world.foundry.operator), world.foundry.site
    shown = browser.post(reverse("openadr-new", args=[site.pk]), {"name": "Melt shop"}).text
    client_id, secret = re.search(r"Client ID: (\S+)\nClient secret: ([\w-]+)", shown).groups()
    client, page = credentials.client_of(client_id, secret), browser.get(site.get_absolute_url()).text
    assert client_id in page
    assert secret not in page
    browser.post(reverse("openadr-revoke", args=[client.pk]))
    assert credentials.client_of(client_id, secret) is None


def test_the_rest_api_makes_and_revokes_credentials_for_ones_own_site_alone(world):
    api, body = api_of(world.foundry.operator), {"site": world.foundry.site.pk, "name": "PLC"}
    assert api_of(world.plant("mill").operator).post("/api/v1/openadr-clients/", body).status_code == 400
    billing = {"site": world.foundry.site.pk, "first_date": "2025-07-15", "reason": "x"}
    assert "site" in api_of(World("else-").analyst).post("/api/v1/openadr-billing/", billing).text
    made = api.post("/api/v1/openadr-clients/", body).json()
    assert credentials.client_of(made["client_id"], made["client_secret"])
    assert "client_secret" not in api.get(f"/api/v1/openadr-clients/{made['id']}/").json()
    assert api.post(f"/api/v1/openadr-clients/{made['id']}/revoke/").json()["revoked_at"]


def test_a_client_changes_and_deletes_what_it_made(ven):
    for kind in reversed(OWNED):
        path = f"{kind}s/{ven.ids[kind]}"
        assert ven.send("PUT", path, ven.bodies[kind])["createdDateTime"] == ven.get(path)["createdDateTime"]
        ven.send("DELETE", path)
        ven.get(path, 404)


def test_names_are_unique_and_a_vens_resources_go_with_it(ven):
    ven.register("plc", 400)
    ven.send("PUT", f"vens/{ven.register('second')['id']}", ven.bodies["ven"], 409)
    ven.post("resources", ven.bodies["resource"], 409)
    ven.send("DELETE", f"vens/{ven.ids['ven']}")
    assert ven.get("resources") == []


def test_lists_are_filtered_and_paged(world, ven):
    for number in range(52):
        ven.register(f"ven {number}")
    counts = {
        "vens": 50,
        "vens?skip=50": 3,
        "vens?limit=0": 0,
        "vens?venName=plc": 1,
        f"events?targets=x&targets=site-{world.foundry.site.pk}": 1,
        "events?targets=x": 0,
        "events?programID=wps-ope&dateStart=ignored": 1,
        "events?programID=other": 0,
        f"resources?venID={ven.ids['ven']}&resourceName=furnace": 1,
        f"reports?programID=wps-ope&eventID={ven.ids['event']}&clientName=plc": 1,
        "reports?clientName=other": 0,
        "subscriptions?objects=EVENT": 1,
        "subscriptions?objects=VEN": 0,
    }
    assert {path: len(ven.get(path)) for path in counts} == counts


def test_bad_input_is_answered_with_a_problem(ven):
    for query in ("limit=51", "skip=-1", "skip=" + "9" * 30, "active=maybe", "programID=a b", "targets=%00"):
        ven.get(f"events?{query}", 400)
    named = '{"objectType": "VEN_VEN_REQUEST", "venName": %s}'
    odd_value = '"a", "attributes": [{"type": "x", "values": [%s]}]'
    names = ('"\\u0000"', '"\\ud800"', "1", '""', odd_value % "NaN", odd_value % "1e999", odd_value % "null")
    for body in ("", "[]", "{", "[" * 5000, " " * 3_000_000, *(named % name for name in names)):
        assert ven.post("vens", body, 400)["detail"]
    ven.post("subscriptions", subscription("https://plant.example/", bearerToken="a\r\nb: c"), 400)
    ven.post("subscriptions", subscription("plant"), 400)
    ven.get("events/%00", 404)
    ven.send("PATCH", "vens", {}, 405)
    ven.get("notifiers/mqtt/topics/programs", 404)
    assert ven.get("notifiers") == {"WEBHOOK": True}
