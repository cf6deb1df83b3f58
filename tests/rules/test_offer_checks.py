from decimal import Decimal

import pytest

from common.errors import Conflict, Refused
from common.times import Period
from tariffs.rules.power_exchange import offers
from tariffs.rules.power_exchange.declarations import Contract, Parameters
from tests.rules.builders import REFERENCES, ZONE, at


def contract(**values):
    return Contract.read({"base_schedule": "Cp", "reducible_kw": 500} | values, ZONE)


def field_refused(check, *arguments):
    try:
        check(*arguments)
    except Refused as refusal:
        return refusal.field
    return "none"


@pytest.mark.parametrize(
    ("values", "field"),
    [
        ({}, "none"),
        ({"base_schedule": "cg 20"}, "none"),
        ({"base_schedule": "CP-I2", "firm_kw": 0}, "none"),
        ({"base_schedule": "Cg-1"}, "base_schedule"),
        ({"reducible_kw": "499.999"}, "reducible_kw"),
        ({"base_schedule": "Cp-I2"}, "firm_kw"),
        ({"firm_kw": 0}, "firm_kw"),
    ],
)
def test_a_contract_needs_a_listed_schedule_and_500_kw(values, field):
    assert field_refused(offers.check_contract, contract(**values), Parameters()) == field


def test_the_least_load_can_be_superseded():
    assert field_refused(offers.check_contract, contract(), Parameters(minimum_reducible_kw=600)) == "reducible_kw"


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({}, "none"),
        ({"closes": "14:00"}, "none"),
        ({"references": [at("13:30"), at("13:45")]}, "none"),
        ({"start": "14:05"}, "start"),
        ({"start": "12:00"}, "start"),
        ({"end": "14:00"}, "end"),
        ({"end": "15:01"}, "end"),
        ({"end": "2025-08-15T14:15"}, "end"),
        ({"closes": "14:01"}, "closes_at"),
        ({"closes": "12:00"}, "closes_at"),
        ({"references": [at("13:45"), at("14:00")]}, "reference_intervals"),
        ({"references": [at("10:00"), at("10:00")]}, "reference_intervals"),
        ({"references": [at("10:00"), at("10:20")]}, "reference_intervals"),
        ({"references": [at("10:00")]}, "reference_intervals"),
        ({"references": [at("2023-07-15T10:00"), at("10:00")]}, "reference_intervals"),
    ],
)
def test_an_offers_times_must_be_in_order_and_on_quarter_hours(changes, field):
    given = {"start": "14:00", "end": "15:00", "closes": "13:00", "references": REFERENCES} | changes
    period = Period(at(given["start"]), at(given["end"]))
    assert (
        field_refused(offers.check_offer, period, at(given["closes"]), given["references"], at("12:00"), ZONE) == field
    )


@pytest.mark.parametrize("posted", ["10:30", "10:44"])
def test_the_references_default_to_the_last_two_whole_intervals(posted):
    assert offers.default_reference_intervals(at(posted)) == REFERENCES


def test_the_remainder_goes_only_to_one_who_allows_a_partial_fill():
    assert offers.grant_kw(Decimal(300), Decimal(300), False) == 300
    assert offers.grant_kw(Decimal(500), Decimal(300), True) == 300
    with pytest.raises(Conflict, match="Only 300 kW"):
        offers.grant_kw(Decimal(500), Decimal(300), False)
    with pytest.raises(Conflict, match="full"):
        offers.grant_kw(Decimal(500), Decimal(0), True)


def test_a_sites_room_is_set_by_its_busiest_moment():
    period = Period(at("14:00"), at("16:00"))
    times = [("13:00", "15:00", 200), ("15:00", "17:00", 100), ("15:30", "15:45", 150), ("16:00", "17:00", 400)]
    commitments = [(Period(at(start), at(end)), Decimal(kw)) for start, end, kw in times]
    assert field_refused(offers.check_room, contract(), Decimal(250), period, commitments) == "none"
    with pytest.raises(Conflict, match="only 250 kW"):
        offers.check_room(contract(), Decimal(251), period, commitments)
    with pytest.raises(Refused, match="reducible load is 500 kW"):
        offers.check_room(contract(), Decimal(501), period, [])
