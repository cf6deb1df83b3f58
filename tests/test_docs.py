"""The commands, examples and links of the README and the docs. docs/contributing.md says how each kind is checked."""

import argparse
import io
import json
import re
import tomllib
from contextlib import chdir, contextmanager, redirect_stdout
from datetime import date
from decimal import Decimal
from unittest.mock import patch
from urllib.parse import urlsplit

import httpx
import pytest
import tomli_w
from django.core import management
from django.db import transaction
from django.test import Client

from accounts import clock
from accounts.operations import people
from common.errors import Refused
from metering import readers
from negawatt import cli
from tariffs.cases import casefiles, statements
from tariffs.figures import spreadsheet
from tariffs.rules import all_rules
from tests.docs import pages, requests
from tests.docs.pages import PAGES, ROOT
from tests.openadr.helpers import Ven
from tests.world import at

# Other people's programs, the shell's own words, and what runs these tests.
FOREIGN_COMMANDS = {
    *("systemctl", "journalctl", "docker", "pip", "uv", "git", "nginx", "sudo", "grep", "cd", "export", ".ci/run")
}
FOREIGN_BLOCKS = {"nginx", "ini", "diagram"}
OURS = ("negawatt", "./run", "./manage.py")
NEED_NO_SERVER = ("calc", "inspect", "backtest")
PLACEHOLDER = re.compile(r"\[?(ARGS|COMMAND|NAME|PATH|DIR|FILE|CASE\.toml)…?\]?")


def name_of(page):
    return str(page.relative_to(ROOT))


def check_management(words):
    if not PLACEHOLDER.fullmatch(words[0]):
        assert words[0] in management.get_commands(), f"There is no management command {words[0]}."
        command = management.load_command_class(management.get_commands()[words[0]], words[0])
        command.create_parser("manage", words[0]).parse_args(words[1:])


def check_script(name, words):
    """`./run` keeps these two for itself."""
    given = [word for word in words if not (PLACEHOLDER.fullmatch(word) or word == "--json")]
    paths = given if name == "test" else [f"benchmarks/bench_{word.replace('-', '_')}.py" for word in given]
    assert all((ROOT / path).exists() for path in paths), f"Not all of these exist: {paths}"


def run_command(words, *, in_prose=False):
    """Returns what it printed. Prose may name a command without its arguments, or put a placeholder for one."""
    program, *rest = words
    assert program in OURS, f"{program} is a command of an unknown kind."
    rest = ["manage", *rest] if program == "./manage.py" else rest
    if program == "./run" and rest[0] in ("test", "bench"):
        check_script(rest[0], rest[1:])
        return ""
    if in_prose and PLACEHOLDER.fullmatch(rest[0]):
        return ""
    if in_prose and len(rest) == 1 and rest[0] in (*NEED_NO_SERVER, "import"):
        rest.append("FILE")
    printed = io.StringIO()
    try:
        args = cli._parser().parse_args(rest)
        if args.command == "manage":
            check_management(args.arguments or ["COMMAND"])
        elif args.command in NEED_NO_SERVER and not (in_prose and any(map(PLACEHOLDER.fullmatch, rest))):
            with chdir(ROOT), redirect_stdout(printed):
                cli.main(rest)
    except (SystemExit, management.CommandError) as error:
        raise AssertionError(f"{' '.join(words)} failed: {error}") from None
    return printed.getvalue()


def calculate(text, base):
    document = tomllib.loads(text, parse_float=Decimal)
    if "rule" not in document:
        assert base, "A part of a case needs a `calc` command above it."
        whole = tomllib.loads(base.read_text(), parse_float=Decimal)
        tables = {key: whole[key] | value for key, value in document.items() if isinstance(whole.get(key), dict)}
        document = whole | document | tables
    statements.calculate(casefiles.parse_case(tomli_w.dumps(document), base.parent if base else ROOT))


def check_without_database(page):
    printed, case = [], None
    for block in pages.blocks(page):
        if block.file:
            assert block.text in (ROOT / block.file).read_text(), f"This is not in {block.file}:\n{block.text}"
        elif block.language == "sh":
            for words in pages.commands(block.text):
                if words[0] not in (*FOREIGN_COMMANDS, "curl"):
                    printed.append(run_command(words))
                    case = ROOT / words[2] if words[1] == "calc" else case
        elif block.language == "text":
            assert any(block.text in each for each in printed), f"No command above printed this:\n{block.text}"
        elif block.language == "toml":
            calculate(block.text, case)
        elif block.language == "csv" and not sender_of(block):
            assert not readers.read(block.text.encode(), readers.Options()).warnings
        else:
            assert sender_of(block) or block.language in FOREIGN_BLOCKS, f"{block} is an example of an unknown kind."
    for span in pages.spans(page):
        if " " in span and span.split()[0] in OURS:
            run_command(pages.commands(span)[0], in_prose=True)


def send_curl(scene, words):
    parser = argparse.ArgumentParser(prog="curl")
    parser.add_argument("url", type=urlsplit)
    parser.add_argument("-H", action="append", default=[])
    parser.add_argument("-d", default="")
    parser.add_argument("-X")
    args, token = parser.parse_args(words[1:]), people.create_token(scene.world.administrator, name="Docs")[1]
    headers = dict(each.replace("$TOKEN", token).split(": ") for each in args.H)
    kind = headers.pop("Content-Type", "application/x-www-form-urlencoded")
    method = args.X or ("POST" if args.d else "GET")
    answer = Client().generic(method, f"{args.url.path}?{args.url.query}", args.d, kind, headers=headers)
    assert 200 <= answer.status_code < 300, answer.content


def upload_figures(scene, text):
    site = scene.smelter.site
    rows = [(n, cells | {"site id": str(site.pk), "site": site.name}) for n, cells in spreadsheet.read(text.encode())]
    outcome = spreadsheet.enter(scene.world.analyst, month=date(2025, 6, 1), rows=rows, source="Docs", store=True)
    assert (outcome.errors, len(outcome.changes)) == ([], len(text.splitlines()) - 1)


def send_openadr_report(scene, text):
    body = json.loads(text)
    ven, call = Ven(scene.smelter), scene.call()
    ven.get("events")
    clock.move_to(at("15:05"))
    assert ven.post("reports", body | {"eventID": f"call-{call.pk}"})["readings"]


def run_openadr_client(scene, text):
    def to_django(transport, request):
        headers = {name: value for name, value in request.headers.items() if name == "authorization"}
        path, kind = request.url.raw_path.decode(), request.headers.get("content-type")
        answer = Client().generic(request.method, path, request.read(), kind, headers=headers)
        return httpx.Response(answer.status_code, content=answer.content)

    ven, call = Ven(scene.smelter), scene.call()
    code = text.replace('"..."', repr(ven.client.client_id), 1).replace('"..."', repr(ven.secret), 1)
    with patch.object(httpx.HTTPTransport, "handle_request", to_django), redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    assert str(call.event) in printed.getvalue()


def sender_of(block):
    """For a block that needs a database."""
    for language, mark, send in (
        ("csv", "Month,Program", upload_figures),
        ("json", '"eventID"', send_openadr_report),
        ("python", "VenClient", run_openadr_client),
    ):
        if block.language == language and mark in block.text and not block.file:
            return send
    return None


def examples_for_database(page):
    for block in pages.blocks(page):
        if block.language == "sh":
            yield from ((send_curl, words) for words in pages.commands(block.text) if words[0] == "curl")
        elif send := sender_of(block):
            yield send, block.text


def failures_with_database(scene, some_pages):
    failures = []

    @contextmanager
    def alone(page, what):
        with transaction.atomic():
            try:
                yield
            except AssertionError as error:
                failures.append(f"{page.name}: {what}: {error}")
            transaction.set_rollback(True)

    for page in some_pages:
        for send, example in examples_for_database(page):
            with alone(page, send.__name__):
                send(scene, example)
        for method, path, others in pages.requests(page):
            with alone(page, f"{method} {path}"):
                scene.send(method, path)
                assert [each for each in others if not requests.has_route(method, each, path)] == []
    return failures


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_cases_and_files_work_as_shown_and_links_lead_somewhere(page):
    check_without_database(page)
    assert pages.broken_links(page) == []


def test_every_request_succeeds_and_a_wrong_one_is_found(world, tmp_path):
    """One test, since the utility takes longer to make than the requests do to send."""
    scene, wrong = requests.Scene(world), tmp_path / "wrong.md"
    assert sum(len(pages.requests(page)) for page in PAGES) > 40
    failures = failures_with_database(scene, PAGES)
    assert not failures, "\n".join(failures)
    wrong.write_text(
        "`GET offerings/` `POST offers/ID/sell/`\n\n| A |\n|---|\n| `POST offers/ID/withdraw/`, `recall/` |\n\n"
        "    curl http://127.0.0.1:8000/api/v1/offers/\n"
    )
    assert len(failures_with_database(scene, [wrong])) == 4


def test_every_tariff_has_a_page():
    headings = " ".join(re.findall(r"^#.*", "\n".join(page.read_text() for page in PAGES), re.MULTILINE))
    assert [code for code in all_rules() if f"`{code}`" not in headings] == []


@pytest.mark.parametrize(("text", "words"), [
    ("    frobnicate --all", "unknown kind"),
    ("    git status | frobnicate", "unknown kind"),
    ("```yaml\na: 1\n```", "unknown kind"),
    ("    ./run serve --prot 80", "failed"),
    ("Run `./run calculate`.", "failed"),
    ("    ./run calc examples/none.toml", "failed"),
    ("    ./run manage create_utility Lakeside", "failed"),
    ("    ./run manage make_utility", "no management command"),
    ("Run `./run bench nothing`.", "Not all of these exist"),
    ("    ./run calc examples/power-exchange.toml\n\n```text\n$300.01 credit\n```", "No command above printed"),
    ("    ./run calc examples/power-exchange.toml\n\n```toml\n[terms]\nprize = 1\n```", "prize is unknown"),
    ("```csv\nstart,kwh\n2025-07-15T14:00:00-05:00,1\n2025-07-15T14:15:00-05:00,lots\n```", "lots"),
    ("```python file=manage.py\nprint(0)\n```", "not in manage.py"),
], ids=range(13))  # fmt: skip
def test_a_wrong_example_is_found(text, words, tmp_path):
    (page := tmp_path / "wrong.md").write_text(text)
    with pytest.raises((AssertionError, Refused), match=words):
        check_without_database(page)


def test_a_broken_link_is_found(tmp_path):
    (page := tmp_path / "wrong.md").write_text("# It's `here`\n[a](#its-here) [b](#gone) [c](gone.md) ![d](gone.png)")
    assert pages.broken_links(page) == ["#gone", "gone.md", "gone.png"]
