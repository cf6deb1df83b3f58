"""A meter's number can be used again, and each reading goes to the meter that had it then."""

from datetime import date

import pytest
from django.db import IntegrityError, transaction

from common.errors import Refused
from common.times import Period
from metering.imports import folders, uploads
from metering.models import Meter
from metering.operations import exchanges, meters, roster
from metering.queries import loads
from tests.world import api_of, at, browser_of, plain_file

DAYS = Period(at("2025-07-08T00:00"), at("2025-07-10T00:00"))
VALUES = [10] * 96 + [30] * 96


def move_number(world, dairy):
    """The foundry's meter leaves after July 8, and its number serves the dairy from July 9."""
    old = world.foundry.meter
    meters.save_meter(world.analyst, old, site=old.site, number=old.number, last_date=date(2025, 7, 8))
    return meters.save_meter(world.analyst, site=dairy, number=old.number.lower(), first_date=date(2025, 7, 9))


def kwh(*rows):
    return [loads.meter_load(meter, DAYS).total() for meter in rows]


def named_file():
    return plain_file("2025-07-08T00:00", [f"M-foundry,{value}" for value in VALUES], "start,meter,kwh")


@pytest.fixture
def dairy(world):
    return world.plant("dairy").add_site("Creamery")


def test_a_number_is_free_only_after_its_service(world, dairy):
    old = world.foundry.meter
    meters.save_meter(world.analyst, old, site=old.site, number=old.number, last_date=date(2025, 7, 8))
    with pytest.raises(
        Refused, match="Foundry Works already has a meter with this number, in service through 2025-07-08"
    ):
        meters.save_meter(world.analyst, site=dairy, number=old.number, first_date=date(2025, 7, 8))
    new = move_number(world, dairy)
    with pytest.raises(Refused, match="Creamery already has"):
        meters.save_meter(world.analyst, old, site=old.site, number=old.number)
    with pytest.raises(IntegrityError, match="one_meter_per_number_at_a_time"), transaction.atomic():
        Meter.objects.filter(pk=new.pk).update(starts_at=at("2025-07-08T23:45"))


def test_a_meter_can_come_back_to_its_site(world):
    spare = exchanges.exchange(world.analyst, world.foundry.meter, at=at("2025-07-08T12:00"), number="SPARE")
    back = exchanges.exchange(world.analyst, spare, at=at("2025-07-09T12:00"), number="M-foundry")
    uploads.confirm(world.analyst, uploads.begin(world.analyst, file=named_file()))
    assert kwh(world.foundry.meter, spare, back) == [480, 0, 1440]
    listed = api_of(world.analyst).get("/api/v1/meters/?number=M-foundry").data["results"]
    assert [each["id"] for each in listed] == [world.foundry.meter.pk, back.pk]


@pytest.mark.parametrize("is_entered_late", [False, True])
@pytest.mark.parametrize("way", ["upload", "folder", "meter"])
def test_a_file_that_gives_the_number_is_divided_whenever_it_comes(world, dairy, tmp_path, way, is_entered_late):
    new = None if is_entered_late else move_number(world, dairy)
    if way == "upload":
        uploads.confirm(world.analyst, uploads.begin(world.analyst, file=named_file()))
    elif way == "meter":
        uploads.import_now(world.analyst, world.foundry.meter, file=named_file())
    else:
        (tmp_path / "M-foundry.csv").write_bytes(plain_file("2025-07-08T00:00", VALUES).read())
        assert [each.refusal for each in folders.import_files(world.utility, [tmp_path], {})] == [None]
    assert kwh(world.foundry.meter, new or move_number(world, dairy)) == [960, 2880]


@pytest.mark.parametrize("is_entered_late", [False, True])
def test_a_file_sent_to_one_meter_stays_there(world, dairy, is_entered_late):
    new = None if is_entered_late else move_number(world, dairy)
    uploads.import_now(world.analyst, world.foundry.meter, file=plain_file("2025-07-08T00:00", VALUES))
    assert kwh(world.foundry.meter, new or move_number(world, dairy)) == [960, 0]


def test_a_later_correction_stands_when_the_dates_move_to_and_fro(world, dairy):
    uploads.confirm(world.analyst, uploads.begin(world.analyst, file=named_file()))
    new = move_number(world, dairy)
    uploads.import_now(
        world.analyst, new, file=plain_file("2025-07-09T00:00", ["M-foundry,50"] * 96, "start,meter,kwh")
    )
    for first_date in (date(2025, 7, 10), date(2025, 7, 9)):
        meters.save_meter(world.analyst, new, site=dairy, number=new.number, first_date=first_date)
    assert kwh(new) == [4800]


def test_the_preview_says_where_the_readings_go_and_can_be_confirmed(world, dairy):
    new = move_number(world, dairy)
    upload = uploads.begin(world.analyst, file=named_file())
    assert "is at Foundry Works (Foundry) through 2025-07-08" in " ".join(upload.preview["warnings"])
    assert upload.preview["series"][0]["changes"]["added"] == 192
    browser_of(world.analyst).post(upload.get_absolute_url(), {"target_0": new.number, "confirm": ""})
    assert kwh(world.foundry.meter, new) == [960, 2880]


def test_a_sheet_of_sites_gives_the_first_day_of_a_number_used_before(world):
    old = world.foundry.meter
    meters.save_meter(world.analyst, old, site=old.site, number=old.number, last_date=date(2025, 7, 8))
    sheet = "Account number,Customer,Site,Meter,First day\n7,Mill,Mill Works,M-foundry,{}\n"
    assert "already has" in roster.enter(world.analyst, roster.read(sheet.format("").encode()), store=True).errors[0]
    for _ in range(2):
        assert roster.enter(world.analyst, roster.read(sheet.format("2025-07-09").encode()), store=True).stored
    assert [each.first_date for each in Meter.objects.filter(number="M-foundry")] == [None, date(2025, 7, 9)]
