import os
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.urls import reverse

from common.times import Period
from metering.imports import folders, uploads
from metering.models import ChannelDay, Upload
from metering.operations import prices, storage, weather
from metering.queries import loads
from tests.world import api_of, at, browser_of, plain_file

HOUR = Period(at("09:00"), at("10:00"))
STACKED = "Meter,Start,kWh\n" + "".join(
    f"{number},2025-07-15 09:{minute:02},{kwh}\n"
    for number, kwh in (("M-foundry", 1), ("M-mill", 2))
    for minute in (0, 15, 30, 45)
)


def kwh(plant):
    return loads.meter_load(plant.meter, HOUR).total()


def begin(world, file, **values):
    return api_of(world.analyst).post("/api/v1/uploads/", {"file": file, **values}, format="multipart")


def confirm(world, upload, **body):
    return api_of(world.analyst).post(f"/api/v1/uploads/{upload['id']}/import/", body)


def text_file(text, name="file.csv"):
    return SimpleUploadedFile(name, text.encode())


def test_the_preview_shows_totals_gaps_and_replacements_and_stores_nothing(world):
    world.foundry.report("09:00", "09:30", 40)
    upload = begin(world, plain_file("09:00", [10, 11, None, 13]), meter=world.foundry.meter.pk).json()
    series = upload["preview"]["series"][0]
    assert (upload["state"], series["kwh"], series["peak_kw"]) == ("ready", "34.000", "52.000")
    assert series["gaps"] == ["Tue 2025-07-15 09:30 to 09:45 CDT"]
    assert [series["changes"][name] for name in ("added", "replaced", "unchanged")] == [1, 1, 1]
    assert kwh(world.foundry) == 20
    assert confirm(world, upload).json()["message"] == "1 values added, 1 replaced and 1 unchanged."
    assert kwh(world.foundry) == 34


def test_the_page_asks_only_what_the_file_cannot_tell_and_remembers_it_for_that_meter(world):
    browser, mill = browser_of(world.analyst), world.plant("mill")

    def upload_to(plant, start):
        file = plain_file(start, [40, 40], heading="Time,Value")
        return browser.post(reverse("meter-upload", args=[plant.meter.pk]), {"file": file}, follow=True)

    page = upload_to(world.foundry, "09:00")
    assert [field.name for field in page.context["form"].first_fields()] == ["unit"]
    url = page.context["upload"].get_absolute_url()
    browser.post(url, {"unit": "kw"})
    browser.post(url, {"unit": "kw", "target_0": "M-foundry", "confirm": ""})
    assert kwh(world.foundry) == 20
    assert "Remembered from an earlier file like this one. Unit: kw" in upload_to(world.foundry, "09:30").text
    assert upload_to(mill, "09:30").context["upload"].state == "question"


def test_answers_changed_at_the_last_moment_lead_to_a_new_preview_not_an_import(world):
    world.plant("mill")
    upload = Upload.objects.get(pk=begin(world, plain_file("09:00", [1, 2]), meter=world.foundry.meter.pk).json()["id"])
    page = browser_of(world.analyst).post(upload.get_absolute_url(), {"target_0": "M-mill", "confirm": ""}, follow=True)
    assert (page.context["upload"].state, ChannelDay.objects.count()) == ("ready", 0)
    assert "Meter M-mill at Mill Works" in page.text


def test_an_unreadable_file_is_refused_beside_the_field_and_not_kept(world):
    answer = begin(world, SimpleUploadedFile("photo.png", b"\x89PNG\r\n\x1a\n" + bytes(range(256))))
    assert (answer.status_code, "file" in answer.json(), Upload.objects.count()) == (400, True, 0)


def test_the_same_file_twice_changes_nothing_even_after_a_correction(world):
    def send(values, **body):
        return confirm(world, begin(world, plain_file("09:00", values), meter=world.foundry.meter.pk).json(), **body)

    send([1, 2])
    send([5, 5])
    assert "already imported" in send([1, 2]).json()["message"]
    assert kwh(world.foundry) == 10
    send([1, 2], again=True)
    assert kwh(world.foundry) == 3


def test_series_go_to_the_meters_that_the_file_names_and_the_original_is_kept(world):
    mill = world.plant("mill")
    upload = confirm(world, begin(world, text_file(STACKED)).json()).json()
    assert (kwh(world.foundry), kwh(mill)) == (4, 8)
    assert api_of(world.analyst).get(f"/api/v1/uploads/{upload['id']}/original/").text == STACKED


def test_an_unknown_meter_must_be_placed_or_skipped(world):
    upload = begin(world, text_file(STACKED)).json()
    assert (upload["state"], "M-mill" in upload["message"]) == ("question", True)
    assert confirm(world, upload).status_code == 409
    unknown = next(each["name"] for each in upload["preview"]["series"] if not each["target"])
    url = f"/api/v1/uploads/{upload['id']}/"
    twice = api_of(world.analyst).patch(url, {"targets": {unknown: world.foundry.meter.pk}})
    assert "cannot both go to" in twice.json()["message"]
    api_of(world.analyst).patch(url, {"targets": {unknown: None}})
    assert confirm(world, upload).json()["state"] == "imported"


def test_an_import_that_fails_midway_stores_nothing(world, monkeypatch):
    world.plant("mill")
    upload, write = begin(world, text_file(STACKED)).json(), storage.write_days

    def fail_on_the_second(*args):
        if ChannelDay.objects.exists():
            raise RuntimeError
        write(*args)

    monkeypatch.setattr(storage, "write_days", fail_on_the_second)
    with pytest.raises(RuntimeError):
        confirm(world, upload)
    assert (ChannelDay.objects.count(), Upload.objects.get().state) == (0, "ready")


def test_a_large_file_is_left_to_a_worker_whose_progress_others_can_see(committed_world, monkeypatch):
    world, seen, write = committed_world, [], storage.write_days

    def watch(*args):
        with connection.cursor() as cursor:
            cursor.execute("SELECT state, percent FROM metering_upload")
            seen.append(cursor.fetchone())
        write(*args)

    monkeypatch.setattr(uploads, "AT_ONCE_BYTES", 10)
    monkeypatch.setattr(storage, "write_days", watch)
    upload = begin(world, plain_file("09:00", [1, 2]), meter=world.foundry.meter.pk).json()
    assert "<progress" in browser_of(world.analyst).get(reverse("upload", args=[upload["id"]])).text
    uploads.work_on_uploads()
    assert confirm(world, upload).json()["state"] == "importing"
    uploads.work_on_uploads()
    assert (seen, Upload.objects.get().state, kwh(world.foundry)) == ([("importing", 58)], "imported", 3)


def test_a_file_that_keeps_breaking_its_worker_ends_as_failed(committed_world, monkeypatch):
    monkeypatch.setattr(uploads, "AT_ONCE_BYTES", 10)
    monkeypatch.setattr(uploads.matching, "read", lambda upload: 1 / 0)
    begin(committed_world, plain_file("09:00", [1, 2]))
    for _ in range(4):
        uploads.work_on_uploads()
    assert "broke off three times" in Upload.objects.get().message


def test_the_export_reads_back_as_the_same_readings(world):
    world.foundry.report("09:00", "09:45", "100.004")
    exported = browser_of(world.foundry.viewer).get(world.foundry.meter.get_absolute_url(), {"export": 1}).content
    mill = world.plant("mill")
    url = f"/api/v1/meters/{mill.meter.pk}/readings/"
    assert (
        api_of(world.analyst)
        .post(url, {"file": SimpleUploadedFile("x.csv", exported)}, format="multipart")
        .json()["added"]
        == 3
    )
    assert api_of(mill.viewer).get(url).json()["rows"][0] == ["2025-07-15T09:00:00-05:00", "25.001", ""]


def test_short_prices_are_stored_as_hourly_means_and_the_node_shows_its_missing_hours(world):
    node = prices.add_node(world.analyst, name="HUB", market="real_time")
    file = plain_file("00:00", [-10, 0, 5, 6, 1, None, 1, 1, 30, 30, 30, 30], heading="start,usd_per_mwh")
    confirm(world, begin(world, file, price_node=node.pk).json())
    assert prices.node_prices(node, Period(at("00:00"), at("03:00"))).values.tolist() == [250_000, 0, 30_000_000]
    assert "Tue 2025-07-15 01:00 to 02:00 CDT" in browser_of(world.foundry.viewer).get(node.get_absolute_url()).text


def test_the_last_cthi_of_a_day_stands(world):
    for value in ("80.5", "81"):
        confirm(world, begin(world, text_file(f"Date,CTHI\n2025-07-13,79\n2025-07-14,{value}\n")).json())
    days = date(2025, 7, 13), date(2025, 7, 14)
    assert weather.by_day(world.utility, *days) == dict(zip(days, [Decimal(79), Decimal(81)], strict=True))
    assert api_of(world.analyst).get("/api/v1/cthi/").json()["count"] == 2


def test_a_folder_is_matched_by_meter_number_oldest_first_and_a_bad_file_stops_no_other(world, tmp_path):
    mill = world.plant("mill")
    files = {
        "z-both.csv": STACKED.encode(),
        "M-mill_corrected.csv": plain_file("09:00", [7, 7]).read(),
        "nameless.csv": plain_file("09:00", [9, 9]).read(),
    }
    for age, (name, content) in enumerate(files.items()):
        (tmp_path / name).write_bytes(content)
        os.utime(tmp_path / name, (age, age))
    assert len(list(folders.import_files(world.utility, [tmp_path], {}, dry_run=True))) == 3
    assert not ChannelDay.objects.exists()
    for _night in range(2):
        outcomes = list(folders.import_files(world.utility, [tmp_path], {}))
        assert [outcome.path.name for outcome in outcomes if outcome.refusal] == ["nameless.csv"]
        assert (kwh(world.foundry), kwh(mill), Upload.objects.count()) == (4, 18, 2)


def test_a_market_report_goes_to_the_nodes_that_the_utility_keeps_in_that_market(world):
    nodes = [prices.add_node(world.analyst, name="B.HUB", market=market) for market in ("day_ahead", "real_time")]
    rows = [f"{name},Hub,LMP,{','.join([price] * 24)}" for name, price in (("A.HUB", "1"), ("B.HUB", "2"))]
    heading = "Node,Type,Value," + ",".join(f"HE {hour}" for hour in range(1, 25))
    report = "\n".join(["Real Time Market LMPs", "07/15/2025", "", ",,,All Hours-Ending are EST", heading, *rows])
    assert confirm(world, begin(world, text_file(report)).json()).json()["state"] == "imported"
    assert [prices.node_prices(node, HOUR).total() for node in nodes] == [0, 2]
