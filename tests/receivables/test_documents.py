import shutil
import subprocess
from decimal import Decimal

import pytest

from settlements.documents import pdf, spreadsheet, wording
from tests.receivables.helpers import go_to, line, pay, stored_bill


def printed(bill):
    if not shutil.which("pdftotext"):
        pytest.skip("There is no pdftotext on PATH.")
    done = subprocess.run(["pdftotext", "-layout", "-", "-"], input=pdf.render(bill), capture_output=True, check=True)
    return " ".join(done.stdout.decode().split())


def test_a_pdf_shows_each_lines_working_and_what_to_pay_by_when(world):
    energy = line("2957.20", quantity="100000", unit="kWh", rate="0.029572", clause="Sheet 4, Energy")
    tax = line("162.65", "Sales tax", quantity="2957.20", unit="$", rate="0.055")
    words = printed(stored_bill(world.foundry, energy, tax, line(-500, "Event"), late_percent=Decimal(4)))
    assert "Energy 100,000 kWh $0.029572/kWh $2,957.20 Sheet 4, Energy" in words
    assert "Sales tax $2,957.20 5.5% $162.65" in words
    assert "−$500.00 Sheet 1 credit" in words
    assert "Please pay $2,619.85 by August 4, 2025" in words
    assert "late charge of 4%" in words


def test_an_issued_pdf_is_the_same_whatever_happens_later(world):
    bill = stored_bill(world.foundry, 1000)
    before = pdf.render(bill)
    go_to("2025-09-01")
    pay(world.foundry, 1000)
    stored_bill(world.foundry, 900, corrects=bill)
    world.foundry.customer.name = "Renamed"
    world.foundry.customer.save()
    bill.refresh_from_db()
    assert pdf.render(bill) == before


def test_a_draft_an_estimate_and_a_warning_are_marked(world):
    words = printed(stored_bill(world.foundry, 1000, draft=True, is_estimated=True, warnings=["Low power factor."]))
    assert all(mark in words for mark in ("Draft bill", "Do not pay", "Estimated", "Low power factor."))
    assert "Please pay" not in words


def test_a_correction_shows_its_cause_and_asks_only_for_the_difference(world):
    bill = stored_bill(world.foundry, 900, corrects=stored_bill(world.foundry, 1000), cause="A late reading.")
    words = printed(bill)
    assert all(mark in words for mark in ("corrects bill 1", "A late reading.", "Nothing to pay"))
    assert "Energy $1,000.00 $900.00 −$100.00" in words
    headings, rows = spreadsheet.rows(bill)
    assert sum(Decimal(row[headings.index("Owed by the customer ($)")]) for row in rows) == bill.amount_due


def test_a_long_bill_repeats_its_headings_and_counts_its_pages(world):
    lines = [line("7440000000.01", f"Rider {place}", clause="long " * 200) for place in range(12)]
    words = printed(stored_bill(world.foundry, *lines, corrects=stored_bill(world.foundry, 1), cause="why " * 4000))
    pages = words.count("Page ")
    assert pages > 2
    assert f"Page {pages} of {pages}" in words
    assert words.count("Line and tariff clause") > 1
    assert "$89,280,000,000.12" in words


def test_users_text_stays_text_in_any_script(world):
    labels = ['<b>A & B</b> <img src="x"/>', "Łódź Đặng Сталь Ωμέγα"]
    words = printed(stored_bill(world.foundry, *(line(1, label) for label in [*labels, "東京 한국 😀"])))
    assert all(label in words for label in [*labels, "[U+1F600]"])


def test_a_fact_is_worded_by_the_unit_that_ends_its_name():
    stored = {"highest_price_usd_per_kwh": "0.9", "loss_percent": "2.5", "on_peak_kw": "1200"}
    assert wording.facts(stored) == [("Highest price", "$0.90/kWh"), ("Loss", "2.5%"), ("On-peak demand", "1,200 kW")]
