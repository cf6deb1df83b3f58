"""A damaged file or case is read or refused, within caps on memory and time."""

import gzip
import importlib
from collections import Counter
from datetime import datetime
from random import Random

import pytest

from common.errors import Refused
from metering import readers
from metering.operations import roster
from metering.readers.files import excel
from metering.readers.files.archives import Unpacker
from tariffs.cases import casefiles
from tariffs.cases.statements import as_json, as_text, calculate
from tariffs.figures import spreadsheet
from tariffs.rules.standard import urdb
from tests import worked_cases
from tests.bad_input import greedy, mutation
from tests.bad_input.effort import EXAMPLES, SEED
from tests.rates import cases as rates
from tests.rates.test_urdb import file_of
from tests.readers import files
from tests.readers.test_green_button import kind, meter
from tests.rules.test_case_files import CASE, EXAMPLE

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
TARIFFS = "alliant_bill dominion_mbr lcmpe nipsco_831 nlmp oppd_261m otter_tail pnm_36b wppi_firm wppi_pca"


def meter_files():
    plain = files.day_table("start,kwh", "{s:%Y-%m-%dT%H:%M%z},{v}")
    hours = [f"HE{hour}" for hour in range(1, 25)]
    texts = [
        plain,
        files.day_table("Meter,Date,End Time,kW,kVAr", "M1,{s:%m/%d/%Y},{e:%I:%M %p},{v},{n}", files.SPRING),
        files.day_table("Date;Hour Ending;kWh", "{s:%Y-%m-%d};{n};{v},5", files.AUTUMN),
        files.day_table("Time,Node,LMP ($/MWh)", "{s:%Y-%m-%d %H:%M},HUB,{v}.25"),
        files.table("Usage in kWh", ["Date", *hours], *([f"7/{day}/2025", *files.load(24)] for day in (14, 15))),
        files.table("date,cthi", "2025-07-14,81.5", "2025-07-15,79"),
        files.feed(kind(1, uom=72, flowDirection=1, powerOfTenMultiplier=0), meter(1, {1: files.load(8)})),
    ]
    rows = [[datetime.fromisoformat(f"{files.JULY}T{hour:02}:00"), 100 + hour] for hour in range(24)]
    packed = [files.workbook(Load=[["Start", "kWh"], *rows]), files.zipped(**{"a.csv": plain})]
    return [*map(str.encode, texts), *packed, gzip.compress(plain.encode(), mtime=0)]


def sheets(*rows):
    return [files.table(*rows).encode(), files.table(*rows, separator=";").encode(), files.workbook(Sheet=rows)]


def sites_sheets():
    return sheets(["Account number", "Customer", "Site", "Meter"], [17, "Mill", "North", "M-1"], [18, "Kiln", "A", 2])


def figures_sheets():
    return sheets(spreadsheet.HEADINGS, ["2025-06", "standard", 3, "North", "fuel", "Fuel", 0.02, "Filing 7"])


def cases():
    made = [importlib.import_module(f"tests.rules.test_{name}").case() for name in TARIFFS.split()]
    made.append(rates.case_of(urdb.read(file_of())))
    made += map(casefiles.read_case, [EXAMPLE, *worked_cases.PATHS])
    return [text.encode() for text in [CASE, *map(casefiles.write_case, made)]]


def read_meter_file(data):
    readers.layout_key(data)
    readers.read(data, readers.Options(timezone="America/Chicago"))


def bill_record(data):
    calculate(rates.case_of(urdb.read(data)))


def calculate_case(data):
    case = casefiles.parse_case(readers.decode(data))
    statement = calculate(case)
    as_json(case, statement)
    as_text(case, statement)


def damaged_case(data, random):
    """Nearly all of a case is readings, which would otherwise take nearly all of the damage."""
    head, mark, series = data.partition(b"[series")
    return mutation.mutated(head, random) + mark + series if random.random() < 0.8 else mutation.mutated(data, random)


def read_workbook(data):
    list(excel.sheets(data, Unpacker(len(data))))


def damaged_binary(data, random):
    """Most of the file is padding, so the damage goes near a byte that is not."""
    changed, used = bytearray(data), [at for at, byte in enumerate(data) if at >= 8 and byte not in (0, 255)]
    for at in random.sample(used, random.choice([1, 2, 4])):
        changed[at + random.randrange(4)] = random.choice([0, 127, 255, random.randrange(256)])
    return bytes(changed)


KINDS = {
    ".xls": (read_workbook, lambda: [greedy.old_workbook((0, 0, 1), (1, 2, 2.5))], damaged_binary, 8),
    "meter files": (read_meter_file, meter_files, mutation.mutated, 60),
    "sites": (roster.read, sites_sheets, mutation.mutated, 15),
    "figures": (spreadsheet.read, figures_sheets, mutation.mutated, 15),
    "URDB": (bill_record, lambda: [file_of()], mutation.mutated, 20),
    "cases": (calculate_case, cases, damaged_case, 50),
}


@pytest.mark.parametrize("name", KINDS)
def test_a_damaged_file_is_read_or_refused(name, tmp_path):
    read, make_samples, damage, share = KINDS[name]
    samples, random = make_samples(), Random(f"{SEED} {name}")
    inputs = [damage(samples[n % len(samples)], random) for n in range(share * EXAMPLES)]
    found = mutation.outcomes(read, samples + inputs)
    assert found[: len(samples)] == ["read"] * len(samples)
    found, faults = found[len(samples) :], {}
    for n, outcome in enumerate(found):
        if outcome not in ("read", "refused"):
            (path := tmp_path / str(n)).write_bytes(inputs[n])
            faults.setdefault(outcome, []).append(str(path))
    print(f"\n{name}:", dict(Counter(each if each in ("read", "refused") else "faults" for each in found)))
    assert not faults, "\n".join(f"{fault}: {' '.join(paths[:3])}" for fault, paths in faults.items())
    assert set(found) == {"read", "refused"}


@pytest.mark.parametrize(
    ("read", "make"),
    [(read_meter_file, greedy.meter_files), (calculate_case, greedy.cases)],
    ids=["meter files", "cases"],
)
def test_a_small_file_cannot_take_much_memory_or_time(read, make):
    made = make()
    found = dict(zip(made, mutation.outcomes(read, list(made.values())), strict=True))
    assert {name: outcome for name, outcome in found.items() if outcome not in ("read", "refused")} == {}


def test_a_greedy_workbook_is_told_apart_from_a_damaged_one():
    def read(data):
        with pytest.raises(Refused, match="far more memory or time"):
            roster.read(data)

    made = list(greedy.workbooks().values())
    assert mutation.outcomes(read, made) == ["read"] * len(made)


def test_the_caps_catch_a_reader_that_is_greedy_or_slow():
    def read(data):
        while data == b"slow":
            pass
        bytearray(2 * mutation.MOST_BYTES if data == b"greedy" else 1)

    slow, greedy, fine = mutation.outcomes(read, [b"slow", b"greedy", b"fine"], seconds=0.2)
    assert (slow, greedy.partition("(")[0], fine) == ("too slow", "MemoryError", "read")
