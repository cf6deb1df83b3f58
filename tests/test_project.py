from io import StringIO

from django.core.management import call_command

from tests.stack.harness import RUN, negawatt


def test_the_migrations_match_the_models(db):
    out = StringIO()
    call_command("makemigrations", "--check", "--dry-run", stdout=out)
    assert "No changes" in out.getvalue()


def test_the_openapi_document_is_valid_and_has_the_fixed_routes(client, db):
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=StringIO())
    paths = client.get("/api/v1/openapi.json").json()["paths"]
    assert {"/api/v1/offers/", "/api/v1/offers/{id}/", "/api/v1/offers/{id}/withdraw/"} <= set(paths)
    accept = paths["/api/v1/offers/{id}/acceptances/"]["post"]
    assert set(accept["responses"]) == {"201", "400", "401", "403", "404", "405", "409", "413", "415", "429", "503"}
    assert "Idempotency-Key" in [parameter["name"] for parameter in accept["parameters"]]


def test_a_terminal_that_knows_only_ascii_still_gets_the_amounts():
    case = RUN.parent / "examples/power-exchange.toml"
    assert "$300.00 credit" in negawatt("calc", case, PYTHONIOENCODING="ascii").stdout
