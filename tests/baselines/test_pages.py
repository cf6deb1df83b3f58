from datetime import date
from decimal import Decimal

import pytest
from django.urls import reverse

from accounts import clock
from baselines.contracted import grids, proposal_types
from baselines.methods.months import NAMES
from baselines.models import BaselineVersion
from common.errors import Refused
from programs.alliant import forms
from programs.alliant import queries as contracted
from programs.otter_tail import forms as otter_tail_forms
from tests.baselines.helpers import agree, agree_alliant_levels, propose_cbl
from tests.world import api_of, at, browser_of

API = "/api/v1/baseline-versions/"
COLUMNS = grids.columns_of(forms.AlliantForm)
HOURS = " ".join(map(str, range(100, 124)))


def levels(**changes):
    columns = {name: ["1,000"] * 12 for name in COLUMNS if name != "kvarh"}
    return columns | {"first_date": "2025-08-01", "reason": "Signed"} | changes


def post(world, name, values):
    return browser_of(world.analyst).post(reverse("baseline-propose", args=[world.foundry.site.pk, name]), values)


def grid_values(response):
    rows = response.context["grid"]["rows"]
    return {cell["name"]: [row["cells"][n]["text"] for row in rows] for n, cell in enumerate(rows[0]["cells"])}


def test_an_analyst_enters_levels_in_the_grid_and_the_operator_agrees(world):
    page = post(world, "alliant", levels(weekday_kwh=[HOURS] * 12, kvarh=[""] * 12)).url
    operator = browser_of(world.foundry.operator)
    assert "awaits your answer" in operator.get(world.foundry.site.get_absolute_url()).text
    assert "100 to 123" in operator.get(page).text
    operator.post(f"{page}agree/")
    month = contracted.alliant_levels(world.foundry.site, date(2025, 8, 1))
    assert (month.weekday_kwh[23], month.weekend_kwh, month.kvarh) == (123, (1000,), None)


def test_a_bad_cell_gets_its_own_message_and_keeps_what_was_typed(world):
    response = post(world, "alliant", levels(on_peak_kw=["5", "lots", "", *["5"] * 9], weekend_kwh=["1 2"] * 12))
    cells = [row["cells"] for row in response.context["grid"]["rows"]]
    assert [(each[2]["text"], each[2]["fault"]) for each in cells[:3]] == [
        ("5", None),
        ("lots", "Enter a number, such as 1500 or 0.45."),
        ("", "Enter a value."),
    ]
    assert (response.status_code, "not 2" in cells[0][1]["fault"]) == (400, True)
    assert not BaselineVersion.objects.exists()


@pytest.mark.parametrize(
    "text",
    [
        "\r\n".join(f"{n}00\t2\t3\t4\t5" for n in range(1, 13)),
        "\n".join(["Month\tA\tB", *(f"{NAMES[n - 1][:3]}\t{n}00\t2\t3\t4\t5" for n in (*range(7, 13), *range(1, 7)))]),
        "\n".join(f"{n},{n}00,2,3,4,5" for n in range(1, 13)),
        "\n".join(f"{n}00, 2, 3, 4, 5" for n in range(1, 13)),
    ],
)
def test_pasted_rows_fill_the_grid_and_propose_nothing(world, text):
    found = grid_values(post(world, "alliant", {"fill": "paste", "pasted": text}))
    assert (found["weekday_kwh"][1], found["coincident_kw"][1], found["kvarh"][1]) == ("200", "5", "")
    assert not BaselineVersion.objects.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [("1 2 3 4 5\n" * 11, "not 11"), ("1 2 3\n" * 12, "January has 3 values"), ("May 1 2 3 4 5\n" * 12, "once")],
)
def test_rows_that_do_not_fit_are_refused(text, message):
    with pytest.raises(Refused, match=message):
        grids.read_pasted(text, COLUMNS)


def test_downloaded_levels_can_be_pasted_back(world):
    page = post(world, "alliant", levels(weekday_kwh=[HOURS] * 12, kvarh=["9"] * 12)).url
    text = browser_of(world.analyst).get(f"{page}months.csv").content.decode("utf-8-sig")
    found = grids.read_pasted(text, COLUMNS)
    assert (found["weekday_kwh"][5], found["on_peak_kw"][5], found["kvarh"][5]) == (HOURS, "1000", "9")


def test_levels_can_start_from_history(world, plant):
    found = grid_values(post(world, "alliant", {"fill": "history", "history_from": "2024-07"}))
    assert (found["weekend_kwh"][0].split(), found["customer_kw"][0]) == (["1000"] * 24, "1000")
    assert post(world, "alliant", levels(**found)).status_code == 302
    refused = post(world, "alliant", {"fill": "history", "history_from": "2024-06"})
    assert "from 2024-06-01 00:00 CDT" in refused.context["start"].errors["history_from"][0]


@pytest.mark.parametrize("name", proposal_types.by_name())
def test_every_form_opens_and_refuses_an_empty_answer(world, plant, name):
    agree(plant, propose_cbl(plant))
    agree_alliant_levels(world, plant, 500)
    assert browser_of(world.analyst).get(reverse("baseline-propose", args=[plant.site.pk, name])).status_code == 200
    assert post(world, name, {}).status_code == 400
    assert api_of(world.analyst).post(f"{API}{name}/", {}, format="json").status_code == 400


def test_the_mapping_page_shows_any_month(plant):
    page = browser_of(plant.viewer)
    url = reverse("baseline-mapping", args=[agree(plant, propose_cbl(plant)).pk])
    november = page.get(url, {"month": "2025-11"})
    assert (november.context["total_kwh"], november.context["days"][26].base_day) == (721_000, date(2024, 11, 28))
    assert [page.get(url, {"month": month}).status_code for month in ("1970-01", "2199-12", "soon")] == [200, 200, 400]


def test_the_api_takes_a_cbl_from_proposal_through_adjustment(world, plant):
    analyst, operator = api_of(world.analyst), api_of(plant.operator)

    def agreed(name, **values):
        body = {"site": plant.site.pk, "first_date": "2025-08-01", "reason": "x"} | values
        url = f"{API}{analyst.post(f'{API}{name}/', body, format='json').json()['id']}/"
        assert [operator.post(f"{url}agree/").status_code for _ in range(2)] == [200, 409]
        return url

    agreed("cbl", history_from="2024-07", factor="0.5", demands_kw=["1200"] * 12)
    agreed("cbl-adjustment", ground="added", energy_kw="25.5")
    url = agreed("cbl-schedule", factor="0.5", shutdown_days=["2025-08-13"])
    values = operator.get(f"{url}values/").json()["cbl"]
    assert (values["hourly_kwh"][0], values["demands_kw"][0]) == ("1025.500000", "1200.000")
    day = operator.get(f"{url}mapping/?month=2025-08").json()[12]
    assert (day["kind"], day["base_day"], day["kwh"]) == ("Shutdown", "2024-08-11", "24612.000")


def test_the_api_holds_a_forecast_to_the_floor(world):
    analyst = api_of(world.analyst)
    body = {name: [1000] * 12 for name in ("on_peak_kwh", "off_peak_kwh", "demand_kw")}
    body |= {"site": world.foundry.site.pk, "first_date": "2025-08-01", "reason": "New"}
    refused = analyst.post(f"{API}nlmp-forecast/", body | {"share_percent": [70, 69.9, *[70] * 10]}, format="json")
    assert refused.json()["share_percent"] == ["February: Levels are at least 70% of the forecast."]
    version = analyst.post(f"{API}nlmp-forecast/", body, format="json").json()
    values = analyst.get(f"{API}{version['id']}/values/").json()
    assert (Decimal(values["nlmp"][0]["demand_kw"]), values["cbl"]) == (700, None)


def test_a_pasted_comma_that_could_group_thousands_is_not_guessed_at():
    columns = grids.columns_of(otter_tail_forms.CblForm)
    with pytest.raises(Refused, match="1,200 could be one number or two"):
        grids.read_pasted("1,200\n" * 12, columns)
    assert grids.read_pasted("1,200\t300\n" * 12, columns)["demands_kw"] == ["1,200"] * 12


def test_the_pages_say_when_a_true_up_and_a_recontracting_are_due_and_carry_them_out(world, plant):
    def agreed(name, **values):
        page = post(world, name, {"first_date": "2025-08-01", "reason": "x"} | values).url
        operator = browser_of(plant.operator)
        operator.post(f"{page}agree/")
        assert operator.get(f"{page}months.csv").status_code == 200
        return operator.get(page).text

    def due():
        page = browser_of(world.analyst).get(plant.site.get_absolute_url()).text
        return " ".join(page.split()).count("due since Sat 2026-08-01")

    agreed("cbl", history_from="2024-07", factor="0.5", demands_kw=[""] * 12)
    agreed("nlmp-forecast", **{name: ["1000"] * 12 for name in ("on_peak_kwh", "off_peak_kwh", "demand_kw")})
    clock.move_to(at("2026-08-03T09:00"))
    plant.report("2025-08-01T00:00", "2026-08-01T00:00", 1100)
    assert due() == 2
    assert "770<small>was 700" in agreed("nlmp-true-up")
    assert "1,050<small>was 1,000" in agreed("cbl-recontracting", first_date="2026-08-01")
    assert due() == 0
