import json
import re
import tomllib
from pathlib import Path

import pytest

from common.errors import Refused
from negawatt.cli import main
from tariffs.cases.casefiles import parse_case, write_case
from tariffs.cases.statements import as_json, calculate
from tariffs.rules.power_exchange.declarations import Parameters, Terms
from tests.rules.builders import REFERENCES, at, case_of, earlier, event, july, july_load, span

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/power-exchange.toml"
SHAPE = f"negotiated_shape_kw = {[5000] * 24}"
ROW = "2025-07-15T14:00:00-05:00,1000,"
LOAD = f'{{ interval_minutes = 15, rows = "start,kwh,estimated\\n{ROW}" }}'
CASE = f"""rule = "wps-ope"
timezone = "America/Chicago"
start = 2025-07-15T14:00:00
end = 2025-07-15T14:15:00
series.load = {LOAD}
[terms]
nomination_kw = 1000
price = 0.50
{SHAPE}
"""


def result(case):
    return as_json(case, calculate(case))


def test_a_written_case_gives_the_same_statement():
    load = july_load({3: 4000, 7: 6000}, {"2025-07-08T02:00": None, "14:00": 3001, "14:15": 4900})
    load.estimated[load.index(at("14:00"))] = True
    case = case_of(
        load,
        price="0.123456789012",
        penalty=True,
        firm_kw="4999.5",
        reference_intervals=REFERENCES,
        extra_holidays=[july(1)],
        earlier_acceptances=[earlier("250.5")],
        later_acceptances=[span("14:30", "16:00")],
        interruptions=[span("14:50", "16:00")],
        parameters={"penalty_percent": "112.5"},
    )
    assert result(parse_case(write_case(case, "Two\nlines\x00"))) == result(case)


def test_a_written_case_keeps_the_repeated_hour_apart():
    case = event([4000, 4100, 4200], "2025-11-02T01:15-06:00")
    assert result(parse_case(write_case(case))) == result(case)


def test_a_written_case_carries_every_parameter():
    assert tomllib.loads(write_case(event([0])))["parameters"].keys() == Parameters.model_fields.keys()


def test_a_list_of_series_is_summed():
    assert result(parse_case(CASE))["total"] == "-125.00"
    half = LOAD.replace(",1000,", ",600,")
    assert result(parse_case(CASE.replace(LOAD, f"[{half}, {half}]")))["total"] == "-25.00"


def test_a_case_without_a_folder_cannot_name_a_file():
    with pytest.raises(Refused, match="must carry its own readings"):
        parse_case(CASE.replace(LOAD, '"load.csv"'))


def test_the_example_prints_what_the_docs_show(capsys):
    main(["calc", str(EXAMPLE), "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert {line["code"]: line["amount"] for line in printed["lines"]} == {"credit": "-437.50", "penalty": "137.50"}
    assert (printed["total"], printed["facts"]["days"]) == ("-300.00", ["2025-07-03", "2025-07-09"])
    main(["calc", str(EXAMPLE)])
    shown = re.search(r"```text\n(.*?)```", (ROOT / "docs/cases.md").read_text(), re.DOTALL)[1]
    assert capsys.readouterr().out.startswith(shown)


def test_the_docs_name_every_term_and_parameter():
    page = (ROOT / "docs/cases.md").read_text()
    assert [name for name in [*Terms.model_fields, *Parameters.model_fields] if f"`{name}`" not in page] == []


def added(text, cause):
    return SHAPE, f"{SHAPE}\n{text}", cause


BY_MINUTE = LOAD.replace("= 15", "= 1")
MALFORMED = [
    (CASE, "", "time zone"),
    (CASE, "rule = ", "not valid TOML"),
    (CASE, "a = " + "[" * 5000, "not valid TOML"),
    ('"wps-ope"', '"wps"', "no rule 'wps'"),
    ('"wps-ope"', "1", "rule"),
    ('"America/Chicago"', '"Chicago"', "not a time zone"),
    ("rule =", "rules =", "rules is unknown"),
    ("start = 2025-07-15T14:00:00", "", "start is required"),
    *(
        ("start = 2025-07-15T14:00:00", f"start = {text}", "start: Give a date and time")
        for text in ("2025-07-15", '"2025-07-15"', "14:00:00", "1752606000", '"soon, I hope"')
    ),
    ("start = 2025-07-15T14:00:00", "start = 2025-07-15T14:00:30", "quarter hour"),
    ("start = 2025-07-15T14:00:00", "start = 2025-03-09T02:00:00", "does not exist"),
    ("start = 2025-07-15T14:00:00", "start = 0001-01-01T00:00:00+10:00", "year 1 "),
    ("end = 2025-07-15T14:15", "end = 2025-07-15T14:00", "after the start"),
    ("end = 2025-07-15T14:15", "end = 2025-11-02T01:00", "occurs twice"),
    ("end = 2025-07-15T14:15", "end = 2125-07-15T14:15", "31 days"),
    ("end = 2025-07-15T14:15", "end = 2025-07-15T14:30", "gap from 2025-07-15 14:15"),
    ("nomination_kw", "nominaton_kw", "terms.nominaton_kw is unknown"),
    ("nomination_kw = 1000", "nomination_kw = 0", "terms.nomination_kw"),
    ("price = 0.50", "", "terms.price is required"),
    *(
        ("0.50", text, "terms.price")
        for text in ("-1", "nan", "inf", "true", '"$1"', "[1]", "1e13", "1e999999999", "1e-999999999", "0e-999999999")
    ),
    ("0.50", "1e" + "9" * 30, "exponent"),
    ("0.50", "9" * 5000, "not valid TOML"),
    (SHAPE, "", "either reference_intervals or negotiated_shape_kw"),
    (SHAPE, "negotiated_shape_kw = [1, 2]", "negotiated_shape_kw has 24 or 96"),
    (SHAPE, "negotiated_shape_kw = 5000", "Give a list"),
    (SHAPE, "reference_intervals = [2025-07-15T10:00:00]", "reference_intervals[2] is required"),
    (SHAPE, "reference_intervals = [2025-07-15T10:00:00, 2025-07-15T14:00:00]", "must end by the start"),
    (SHAPE, "reference_intervals = [2025-07-15T10:00:00, 2025-07-15T10:15:00]", "No day is left"),
    added('penalty = "yes"', "true or false"),
    added("agreed_days = [2025-07-01]", "cannot go with"),
    added("extra_holidays = [2025-07-01T00:00:00]", "extra_holidays[1]: Give a date"),
    added("extra_holidays = [9999-12-31]", "year 9999"),
    added("earlier_acceptances = [1]", "earlier_acceptances[1]: Give a table"),
    added("later_acceptances = [{ start = 2025-07-15T14:00:00 }]", "later_acceptances[1].end is required"),
    added('"two\\nlines" = 1', "is unknown"),
    added("[parameters]\nmargin = 1", "parameters.margin is unknown"),
    added("[parameters]\ntolerance_percent = 101", "parameters.tolerance_percent"),
    added('[[interruptions]]\nkind = "x"\nstart = 2025-07-15T14:00:00\nend = 2025-07-15T15:00:00', "[1].kind"),
    ("series.load", "series.lod", "series.lod is unknown"),
    ("series.load", "series.load.x", "series.load.x is unknown"),
    (LOAD, "[]", "series.load is required"),
    (LOAD, "5", "Give a file name"),
    (LOAD, '"a\\u0000b"', "Give a file name"),
    (LOAD, '"absent.csv"', "absent.csv"),
    (LOAD, '"absent\\n.csv"', "Give a file name"),
    (LOAD, "{ interval_minutes = 15 }", "rows is required"),
    (LOAD, f"[{BY_MINUTE}, {BY_MINUTE.replace('2025', '2125')}]", "too long a time"),
    ("interval_minutes = 15", "interval_minutes = 0", "divide the hour"),
    ("interval_minutes = 15", "interval_minutes = 60", "60 minutes long"),
    ("start,kwh,estimated\\n", "", "heading"),
    ("start,kwh,", "start,kw,", "heading"),
    (ROW, "", "no rows"),
    (ROW, f"{ROW}\\n{ROW}", "two rows"),
    (ROW, f"{ROW}\\n{ROW.replace('14:00', '14:20')}", "not aligned"),
    (ROW, ROW.replace("-05:00", ""), "is not like"),
    *(
        (",1000,", f",{text}", "is not like")
        for text in ("1000", ",", "nan,", "1e10,", "1e9999999,", "1e-9999999,", "0.0000001,", "1,maybe")
    ),
]


@pytest.mark.parametrize(("old", "new", "cause"), MALFORMED, ids=[each[2] for each in MALFORMED])
def test_a_malformed_case_exits_2_with_one_message(old, new, cause, tmp_path, capsys):
    assert CASE.count(old) == 1
    path = tmp_path / "case.toml"
    path.write_text(CASE.replace(old, new))
    with pytest.raises(SystemExit) as stop:
        main(["calc", str(path), "--json"])
    out, err = capsys.readouterr()
    assert (stop.value.code, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


@pytest.mark.parametrize("name", ["absent.toml", ".", "binary.toml"])
def test_an_unreadable_case_exits_2(name, tmp_path, capsys):
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    with pytest.raises(SystemExit) as stop:
        main(["calc", str(tmp_path / name)])
    assert (stop.value.code, len(capsys.readouterr().err.splitlines())) == (2, 1)
