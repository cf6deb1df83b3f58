import json
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.errors import Refused
from tariffs.cases.statements import calculate
from tariffs.rules.standard import urdb
from tests.rates.cases import ALWAYS, DAYTIME, amounts, case_of

RECORD = {
    "label": "0123abcd",
    "name": "Made-up Power “B”",
    "utility": "Nowhere Electric",
    "startdate": 1735711200,
    "fixedchargefirstmeter": 2.5,
    "fixedchargeunits": "$/day",
    "energyratestructure": [[{"rate": 0.03, "adj": 0.001, "unit": "kWh"}], [{"rate": 0.07}]],
    "energyweekdayschedule": DAYTIME,
    "energyweekendschedule": ALWAYS,
    "demandratestructure": [[{"rate": 0}], [{"rate": 9, "max": 600}, {"rate": 8}]],
    "demandweekdayschedule": DAYTIME,
    "demandweekendschedule": ALWAYS,
    "flatdemandstructure": [[{"rate": 2}]],
    "flatdemandmonths": [0] * 12,
    "lookbackpercent": 0.8,
    "lookbackmonths": [month == 6 for month in range(1, 13)],
}


def file_of(**changes):
    return json.dumps(RECORD | changes).encode()


def test_a_record_is_billed_at_rate_plus_adjustment():
    record = urdb.read_record(file_of())
    assert (record.source, record.first_date) == ("URDB 0123abcd, Nowhere Electric", date(2025, 1, 1))
    assert [period.band for period in record.definition.tou_demand.periods] == ["off_peak", "on_peak"]
    assert amounts(calculate(case_of(record.definition, prior_demands_kw=[9000, 2000]))) == {
        "fixed": "77.50",
        "energy": "33828.00",
        "tou_demand": "8600.00",
        "flat_demand": "3200.00",
    }


def test_a_lookback_range_comes_before_the_flagged_months():
    rate = urdb.read(file_of(lookbackrange=2))
    assert amounts(calculate(case_of(rate, prior_demands_kw=[9000, 2000])))["flat_demand"] == "14400.00"


@pytest.mark.parametrize("data", [
    json.dumps({"items": [RECORD]}).encode(),
    json.dumps([RECORD]).encode(),
    *(json.dumps(RECORD, ensure_ascii=False).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
    file_of().replace(b"lookbackpercent", b"lookbackPercent"),
    file_of(fixedchargefirstmeter="2.50", mincharge=None, minchargeunits="$/year", demandwindow=0),
    file_of(fueladjustmentsmonthly=[0] * 12, coincidentratestructure=[[{"rate": 0}]], coincidentrateunit="kW"),
], ids=range(8))  # fmt: skip
def test_a_record_reads_the_same_however_it_was_saved(data):
    assert urdb.read(data) == urdb.read(file_of())


@pytest.mark.parametrize(("name", "value"), [
    ("coincidentratestructure", [[{"rate": 3}]]),
    ("demandratchetpercentage", [0.8] * 12),
    ("fueladjustmentsmonthly", [0.01] * 12),
    ("fixedchargeeaaddl", 12),
    ("annualmincharge", 500),
    ("somethingnew", 1),
    ("fixedchargeunits", "$/year"),
    ("demandrateunit", "kVA"),
    ("flatdemandunit", "kW daily"),
    ("country", "DEU"),
    ("demandwindow", 45),
    ("lookbackpercent", 80),
    ("lookbackrange", 48),
    ("mincharge", "lots"),
    ("mincharge", float("nan")),
    ("energyweekdayschedule", [[5] * 24] * 12),
    ("energyweekendschedule", None),
    ("energyratestructure", None),
    ("energyratestructure", [[{"rate": None, "adj": 0.001}], [{"rate": 0.07}]]),
    ("flatdemandstructure", [[{"rate": ""}]]),
    ("energyratestructure", [[{"rate": 1, "sell": 0.02}]] * 2),
    ("energyratestructure", [[{"rate": 1, "max": 200, "unit": "kWh/kW"}, {"rate": 2}]] * 2),
    ("energyratestructure", [[{"rate": 1}, {"rate": 2}]] * 2),
    ("flatdemandstructure", [[{"rate": 1, "max": 9}, {"rate": 1, "max": 5}, {"rate": 2}]]),
])  # fmt: skip
def test_what_cannot_be_billed_is_refused_by_name(name, value):
    with pytest.raises(Refused, match=name):
        urdb.read(file_of(**{name: value}))


@pytest.mark.parametrize(("data", "words"), [
    (b"", "not JSON"),
    (b"[" * 100_000, "too deep"),
    (b'{"items": []}', "0 records"),
    (b'{"a": 1}', "not a URDB record"),
    (b'{"name": "Empty"}', "no fixed, energy, demand or minimum"),
    (b'{"mincharge": 1, "mincharge": 2}', "twice"),
    (b'{"mincharge": 1e-999999999}', "mincharge"),
], ids=range(7))  # fmt: skip
def test_a_file_that_is_no_record_is_refused(data, words):
    with pytest.raises(Refused, match=words):
        urdb.read(data)


def test_a_charge_given_in_words_is_a_warning_on_every_bill():
    rate = urdb.read(file_of(demandattrs=[{"Power factor": "$2 per kW\nbelow 85%"}]))
    assert "Power factor: $2 per kW below 85% (demandattrs)" in calculate(case_of(rate)).warnings[0]


def test_the_noise_of_a_float_is_dropped():
    assert urdb.read(file_of(mincharge=0.1 + 0.2)).minimum_charge == Decimal("0.3")


@settings(max_examples=300)
@given(
    st.sampled_from([*RECORD, "demandattrs", "enddate", "lookbackrange", "energycomments"]),
    st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
        lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["rate", "max", "unit"]), inner),
        max_leaves=5,
    ),
)
def test_no_value_of_a_field_crashes_the_reader(name, value):
    with suppress(Refused):
        urdb.read(file_of(**{name: value}))


@pytest.mark.parametrize(("name", "value", "remark"), [
    ("fixedchargefirstmeter", None, "fixedchargefirstmeter has no value"),
    ("flatdemandstructure", [[{"rate": 2, "adj": None}]], "flatdemandstructure[0][0].adj has no value"),
    ("flatdemandstructure", [[{"adj": 2}]], "flatdemandstructure[0][0] has no rate"),
])  # fmt: skip
def test_a_price_that_may_be_left_out_is_remarked_on_by_name(name, value, remark):
    assert remark in " ".join(urdb.read_record(file_of(**{name: value})).remarks)
    assert name not in " ".join(urdb.read_record(file_of()).remarks)
