import csv
import io
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from accounts.models import AuditEntry
from common.errors import Refused
from tariffs.figures import monthly
from tariffs.models import MonthlyFigure
from tests.world import World, api_of, at, browser_of

JUNE = date(2025, 6, 1)


def url(name, *args):
    return reverse(name, args=args, query={"month": "2025-06"})


def entered(world):
    return monthly.values(world.utility, "made-up", JUNE)


def blank_rows(world):
    content = browser_of(world.analyst).get(url("month-figures-download")).content
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def filled(world, *values):
    rows = blank_rows(world)
    for row, value in zip(rows[1:], values, strict=False):
        row[6] = value
    return rows


def as_csv(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["June's figures"], [], rows[0]]:
        book.active.append(row)
    for row in rows[1:]:
        book.active.append(
            [JUNE, row[1], row[2] and int(row[2]), *row[3:6], row[6] if ";" in row[6] else float(row[6])]
        )
    book.save(file)
    return file.getvalue()


def preview(world, content):
    return browser_of(world.analyst).post(url("month-figures-upload"), {"file": SimpleUploadedFile("june", content)})


def test_the_page_lists_what_is_missing_until_it_is_entered(world, mill):
    browser = browser_of(world.analyst)
    page = browser.get(url("month-figures")).context
    assert page["missing"] == 3
    last = page["page"][-1]
    found = browser.get(f"{url('month-figures')}&{urlencode({'q': last.title.upper()})}").context["page"]
    assert last in found
    assert len(found) < len(page["page"])
    browser.post(url("month-figures-program", "made-up"), {"eca": "-0.002", "source": "A filing"})
    browser.post(url("month-figures-site", "made-up", mill.site.pk), {"miso_charges": "1,200.50", "source": "MISO"})
    assert entered(world) == {None: {"eca": Decimal("-0.002")}, mill.site.pk: {"miso_charges": Decimal("1200.5")}}
    wanted = api_of(world.analyst).get("/api/v1/monthly-figures/wanted/?month=2025-06").json()["results"]
    assert [(each["name"], each["standing_from"]) for each in wanted if each["is_missing"]] == [
        ("fuel_rate", "2025-06-01")
    ]
    assert browser.get(reverse("month-figures"), {"month": "2024-06"}).context["count"] == 0
    assert b"Enter a month" in browser.get(reverse("month-figures"), {"month": "9999-12"}).content


def test_a_correction_is_audited_and_notes_the_change_over_two_months(world, mill):
    figures = {"program": "made-up", "month": JUNE, "source": "A filing"}
    revision = mill.site.changes.count()
    for value in ("0.001", "0.0010", "0.002"):
        monthly.enter(world.analyst, values={"eca": value}, **figures)
    assert mill.site.changes.count() == revision + 2
    change = mill.site.changes.latest("revision")
    assert (change.start, change.end) == (at("2025-05-01T00:00"), at("2025-07-01T00:00"))
    assert "is 0.002 (it was 0.001)" in AuditEntry.objects.latest("pk").summary
    monthly.enter(world.analyst, values={"eca": None}, **figures)
    assert entered(world) == {None: {}}


def test_a_figure_for_the_wrong_site_or_name_is_refused_whole(world, mill):
    def post(**body):
        body = {"program": "made-up", "month": "2025-06", "source": "MISO", "site": mill.site.pk} | body
        return api_of(world.analyst).post("/api/v1/monthly-figures/", body).json()["detail"]

    assert "no monthly figure 'miso'" in post(values={"miso_charges": "1", "miso": "1"})
    assert "Value 2" in post(values={"miso_charges": "1", "peaks_kw": ["1", "-1"]})
    assert "once for all sites" in post(values={"eca": "1"})
    assert "has no Made-up Rate bill" in post(values={"miso_charges": "1"}, site=world.foundry.site.pk)
    assert not MonthlyFigure.objects.exists()


def test_another_utility_cannot_enter_a_sites_figures(world, mill):
    with pytest.raises(Refused):
        monthly.enter(
            World("else-").analyst, program="made-up", month=JUNE, site=mill.site, values={"miso_charges": 1}, source=""
        )


@pytest.mark.parametrize(
    "save",
    [
        as_csv,
        as_workbook,
        lambda rows: as_csv(rows, "utf-16", delimiter="\t"),
        lambda rows: as_csv([["Figures"], [], *rows, [""] * 8], "cp1252", delimiter=";"),
        lambda rows: as_csv(rows).replace(b"2025-06", b"Jun-25").replace(b"-1200.5", b'"($1,200.50)"'),
    ],
)
def test_the_spreadsheet_is_previewed_and_then_stored(world, mill, save):
    page = preview(world, save(filled(world, "0.00001", "-1200.5", "10; 20.5")))
    assert len(page.context["outcome"].changes) == 3
    assert not MonthlyFigure.objects.exists()
    for _ in range(2):
        browser_of(world.analyst).post(url("month-figures-upload"), {"previewed": page.context["previewed"]})
    assert MonthlyFigure.objects.count() == 3
    assert entered(world) == {
        None: {"eca": Decimal("0.00001")},
        mill.site.pk: {"miso_charges": Decimal("-1200.5"), "peaks_kw": (10, Decimal("20.5"))},
    }
    assert preview(world, as_csv(blank_rows(world))).context["outcome"].unchanged == 3


def test_each_faulty_row_is_named_and_nothing_is_stored(world, mill):
    rows = filled(world, "0.001", "lots")
    good = ["2025-06", "made-up", mill.site.pk, "Mill Works", "peaks_kw", "", "5"]
    rows += [rows[1], ["2025-05", *good[1:]], [*good[:3], "Other Works", *good[4:]], [*good, "234", ""]]
    file = SimpleUploadedFile("june.csv", as_csv(rows))
    answer = api_of(world.analyst).post(
        "/api/v1/monthly-figures/upload/", {"file": file, "month": "2025-06"}, "multipart"
    )
    starts = ["3: Enter a number", "5: This figure is also in row 2", "6: Its month", "7: Site ID", "8: It has more"]
    for error, start in zip(answer.json()["file"], starts, strict=True):
        assert error.startswith(f"Row {start}")
    assert not MonthlyFigure.objects.exists()


def test_the_api_previews_or_stores_a_spreadsheet(world, mill):
    for is_preview in ("true", "false"):
        body = {"file": SimpleUploadedFile("june.csv", as_csv(filled(world, "1"))), "month": "2025-06"}
        answer = api_of(world.analyst).post(
            "/api/v1/monthly-figures/upload/", body | {"preview": is_preview}, "multipart"
        )
        assert answer.json()["stored"] == MonthlyFigure.objects.exists() == (is_preview == "false")


def test_a_comma_that_may_be_a_decimal_mark_is_not_guessed(world, mill):
    page = preview(world, as_csv(filled(world, "1,234"), delimiter=";"))
    assert "may be a decimal mark" in page.context["outcome"].errors[0]


@pytest.mark.parametrize("content", [b"a,b\n1,2\n", bytes(range(256)) * 9, b"PK\x03\x04broken", b"\n"])
def test_a_file_that_is_no_such_spreadsheet_is_refused_beside_its_field(world, content):
    assert preview(world, content).context["form"].errors["file"]


def test_a_sites_name_stays_text_in_the_spreadsheet_and_is_read_back(world):
    world.plant("=cmd", program="made-up")
    rows = filled(world, "", "5")
    assert rows[2][3] == "'=Cmd Works"
    assert len(preview(world, as_csv(rows)).context["outcome"].changes) == 1


def test_entering_a_dated_figure_leads_back_to_the_month(world, mill):
    values = {"value": "0.02", "first_date": "2025-06-01", "source": "An order"}
    assert browser_of(world.analyst).post(url("figure-supersede", "made-up", "fuel_rate"), values).url == url(
        "month-figures"
    )
