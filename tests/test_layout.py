"""What keeps the code easy to find one's way in."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_folder_has_more_than_20_python_files():
    packages = [each.parent for each in ROOT.glob("*/__init__.py") if each.parent.name != "tests"]
    folders = {each.parent for package in packages for each in package.rglob("*.py")}
    assert [folder for folder in folders if len(list(folder.glob("*.py"))) > 20] == []


def test_no_template_has_a_line_over_160_characters():
    templates = (ROOT / "templates").rglob("*.html")
    assert [each for each in templates if max(map(len, each.read_text().splitlines())) > 160] == []


def test_the_general_packages_import_no_programs_own_rules():
    general = ("accounts", "baselines", "common", "exchange", "metering", "notifications", "settlements")
    own = re.compile(r"tariffs\.rules(\.| import )(alliant|dollars_for_power|nipsco|nlmp|otter_tail)")
    files = [each for name in general for each in (ROOT / name).rglob("*.py") if each.name != "moved.py"]
    assert [each for each in files if own.search(each.read_text())] == []
