import json
import subprocess
import sys

import pytest

from negawatt.cli import main
from tests.backtest.loads import cthi_of
from tests.world import plain_file

ZONE = ["--timezone", "America/Chicago"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    (tmp_path / "load.csv").write_bytes(plain_file("2025-06-01T00:00", [250] * 96 * 45).read())
    (tmp_path / "hourly.csv").write_bytes(plain_file("2025-06-01T00:00", [250] * 24 * 45, minutes=60).read())
    (tmp_path / "cthi.csv").write_text("date,cthi\n" + "".join(f"{day},{n}\n" for day, n in cthi_of(0).items()))
    monkeypatch.chdir(tmp_path)


def test_the_command_prints_a_table_without_loading_django(tmp_path, request):
    script = "import sys; from negawatt.cli import main; main(sys.argv[1:]); assert 'django' not in sys.modules"
    command = [sys.executable, "-c", script, "backtest", tmp_path / "load.csv", *ZONE]
    done = subprocess.run(command, capture_output=True, text=True, cwd=request.config.rootpath, check=True)
    assert "High 4 of 5, additive" in done.stdout
    assert "Dollars for Power shape was not tested" in done.stdout


def test_json_has_every_method_when_there_is_cthi(capsys):
    main(["backtest", "load.csv", *ZONE, "--cthi", "cthi.csv", "--event-days", "2025-07-14", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert [method["error_percent"] for method in answer["methods"]] == ["0.00"] * 10
    assert [(each["code"], each["coverage_percent"]) for each in answer["methods"] if "coverage_percent" in each] == [
        ("forecast", "100.00")
    ]
    assert answer["days"][-2:] == ["2025-07-11", "2025-07-15"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["load.csv"], "--timezone"),
        (["absent.csv", *ZONE], "absent.csv"),
        (["hourly.csv", *ZONE], "15-minute"),
        (["cthi.csv", *ZONE], "no load series"),
        (["load.csv", *ZONE, "--cthi", "load.csv"], "--cthi"),
        (["load.csv", *ZONE, "--start", "14:10"], "quarter hour"),
        (["load.csv", *ZONE, "--end", "13:00"], "end after"),
        (["load.csv", *ZONE, "--price", "NaN"], "price"),
        (["load.csv", *ZONE, "--price", "much"], "--price"),
        (["load.csv", *ZONE, "--notice-minutes", "-5"], "notice"),
        (["load.csv", *ZONE, "--nomination-kw", "0"], "nomination"),
        (["load.csv", *ZONE, "--first-date", "2025-13-01"], "--first-date"),
        (["load.csv", *ZONE, "--first-date", "2026-01-01"], "No day"),
        (["load.csv", *ZONE, "--on-peak-hours", "10"], "On-peak"),
    ],
)
def test_bad_input_exits_2_with_one_message(arguments, cause, capsys):
    with pytest.raises(SystemExit) as stopped:
        main(["backtest", *arguments])
    out, err = capsys.readouterr()
    assert (stopped.value.code, out, err.count("\n")) == (2, "", 1)
    assert cause in err
