"""From database rows to an issued bill, for each tariff: on the demo's terms, or on those of its worked cases."""

import json
from decimal import Decimal

import pytest
from django.urls import reverse

from common.amounts import owed
from negawatt import cli
from negawatt.demo.contracts import TERMS
from tariffs.rules import all_rules, billed_rules
from tests import worked_cases
from tests.bills.helpers import issue, issued_bill, run_month
from tests.world import browser_of

BILLED_CASES = [path for path in worked_cases.PATHS if path.parent.name in billed_rules()]


def test_every_tariff_is_billed_here():
    assert billed_rules().keys() == {*TERMS, *(path.parent.name for path in BILLED_CASES)}


@pytest.mark.parametrize("path", worked_cases.PATHS, ids=worked_cases.name_of)
def test_a_worked_case_gives_its_expected_lines(path, capsys):
    cli.main(["calc", str(path), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert (result["rule"], worked_cases.amounts(result["lines"])) == (path.parent.name, worked_cases.expected(path))


@pytest.mark.parametrize("enrol", [worked_cases.enrol_by_page, worked_cases.enrol_by_api])
@pytest.mark.parametrize("path", BILLED_CASES, ids=worked_cases.name_of)
def test_a_worked_case_gives_the_same_lines_from_database_rows(world, path, enrol, tmp_path, capsys):
    plant = world.plant("mill", program=None)
    month = worked_cases.enter(world, plant, path, enrol)
    run_month(world, month)
    bill = issue(world, plant, month)
    assert worked_cases.amounts(bill.result["lines"]) == worked_cases.expected(path)
    check_explains_each_line_and_recomputes(bill, plant, tmp_path, capsys)


@pytest.mark.parametrize("program", TERMS)
def test_a_bill_is_issued_explains_each_line_and_recomputes_from_its_case(world, program, tmp_path, capsys):
    plant = world.plant("mill", program=None)
    bill = issued_bill(world, plant, program, kw=12_000 if all_rules()[program].billing.baseline else 25_000)
    assert bill.total > 0
    check_explains_each_line_and_recomputes(bill, plant, tmp_path, capsys)


def check_explains_each_line_and_recomputes(bill, plant, tmp_path, capsys):
    lines, browser = bill.result["lines"], browser_of(plant.viewer)
    assert bill.number == 1
    assert bill.total == sum(Decimal(line["amount"]) for line in lines)
    assert all(line["clause"] and line["unit"] for line in lines)

    assert owed(bill.total) in browser.get(bill.get_absolute_url()).text
    opened = [browser.get(reverse("bill-line", args=[bill.pk, place + 1])).context for place in range(len(lines))]
    assert all(page["behind"].text for page in opened)
    assert any(page["rows"] for page in opened)
    assert browser.get(reverse("bill-pdf", args=[bill.pk])).content.startswith(b"%PDF")
    assert lines[0]["amount"] in browser.get(reverse("bill-csv", args=[bill.pk])).text

    case = tmp_path / "bill.toml"
    case.write_bytes(browser.get(reverse("bill-case", args=[bill.pk])).content)
    cli.main(["calc", str(case), "--json"])
    offline = json.loads(capsys.readouterr().out)
    assert [line["amount"] for line in offline["lines"]] == [line["amount"] for line in lines]
    assert offline["total"] == str(bill.total)
