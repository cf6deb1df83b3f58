"""A new utility's first month, through the pages alone. Only the clock is set from outside."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.stack.harness import Installation
from tests.stack.steps import click, upload_readings

# It shares nothing with the tests of the demo, so it need not wait in line with them.
pytestmark = pytest.mark.xdist_group("first-bill")

ZONE = ZoneInfo("America/Chicago")
JULY, AUGUST = datetime(2025, 7, 1, tzinfo=ZONE), datetime(2025, 8, 1, tzinfo=ZONE)
POSTED, EVENT = datetime(2025, 7, 15, 10, 30, tzinfo=ZONE), datetime(2025, 7, 15, 14, tzinfo=ZONE)
QUARTER = timedelta(minutes=15)
PASSWORD = "a long first month"

# Every day the mill draws 2,000 kW plus 40 kW for each hour on the clock, so its baseline at 14:00 is 2,560 kW.
# It nominates 1,000 kW at $0.50/kWh, which pays $0.125 for each kW in each quarter hour.
#   load    shed    paid for            credit
#   1,560   1,000   1,000               125.00
#   1,400   1,160   1,100 (the cap)     137.50
#   1,760     800     800               100.00
#   2,160     400     400                50.00
EVENT_KW = {EVENT + index * QUARTER: kw for index, kw in enumerate([1560, 1400, 1760, 2160])}
CREDIT = "$412.50"
# A day is 24 × 2,000 + 40 × (0 + 1 + … + 23) = 59,040 kWh, and the event saved 3,360 kW ÷ 4 = 840 kWh.
LINES = {
    "Customer charge": "$500.00",
    "Energy": "$91,470.00",  # (31 × 59,040 − 840) kWh × $0.05
    "Highest demand": "$29,200.00",  # (2,000 + 23 × 40) kW × $10
    "Power Exchange": f"{CREDIT} credit",
}
TOTAL = "$120,757.50"  # 500 + 91,470 + 29,200 − 412.50


@pytest.fixture
def installation(tmp_path):
    installation = Installation(tmp_path / "data", NEGAWATT_SETTINGS_MODULE="tests.stack.settings")
    try:
        installation.start()
        yield installation
    finally:
        installation.stop()
    assert "Traceback" not in installation.output, installation.output


@pytest.fixture
def smtp_port(_smtp):
    return _smtp.port


def readings(path, start, end):
    starts = [start + index * QUARTER for index in range((end - start) // QUARTER)]
    rows = [f"{each.isoformat()},{EVENT_KW.get(each, 2000 + 40 * each.hour) // 4}" for each in starts]
    path.write_text("\n".join(["start,kwh", *rows]))
    return path


def go(page, entry):
    click(page.get_by_role("navigation", name="Main"), entry)


def press(page, *names):
    for name in names:
        click(page.get_by_role("main"), name)


def field(page, label):
    """The first of that name, since the form of a rate has several."""
    return page.get_by_role("main").get_by_label(re.compile(rf"^\s*{re.escape(label)}")).first


def fill(page, values):
    for label, value in values.items():
        field(page, label).fill(value)


def choose_login(page, username):
    fill(page, {"Username": username, "Password": PASSWORD, "Password again": PASSWORD})


def set_up(page, link):
    page.goto(link)
    fill(page, {"Utility": "Lakeside Power", "Your name": "Ann", "E-mail address": "ann@demo.example"})
    field(page, "Time zone").select_option(ZONE.key)
    choose_login(page, "ann")
    press(page, "Set up")


def set_mail_server(page, port):
    press(page, "Set a mail server")
    fill(page, {"Address": f"smtp://127.0.0.1:{port}", "Sender": "power@demo.example"})
    press(page, "Save")


def enter_rate(page):
    go(page, "Getting started")
    press(page, "Enter a rate")
    fill(page, {"Name": "Cp", "From": "2025-01-01", "Source": "Sheet 1", "Customer charge": "500"})
    for row, name, price in [("energy", "All hours", "0.05"), ("flat", "All year", "10")]:
        page.locator(f"[name={row}-0-name]").fill(name)
        page.locator(f"[name={row}-0-tiers]").fill(price)
    press(page, "Store the rate")


def add_customer(page):
    go(page, "Getting started")
    press(page, "Add a customer")
    fill(page, {"Name": "Birch Paper", "Account number": "100"})
    press(page, "Save", "Add a site")
    fill(page, {"Name": "Mill"})
    press(page, "Save", "Add a meter")
    fill(page, {"Meter number": "1042"})
    press(page, "Save", "Mill")


def enrol(page, tariff):
    page.locator("summary", has_text="Enrol in").click()
    press(page, tariff)
    fill(page, {"First day of the contract": "2025-07-01"})


def sign_contracts(page):
    enrol(page, "Standard rate")
    field(page, "Rate").select_option(label="Cp")
    press(page, "Enrol")
    enrol(page, "On-line Power Exchange")
    fill(page, {"Base schedule": "Cp", "Contracted reducible load": "1500"})
    press(page, "Enrol")


def invite(page, username, role, customer=None):
    go(page, "Getting started")
    press(page, "Invite someone")
    fill(page, {"Name": username.title(), "E-mail address": f"{username}@demo.example"})
    field(page, role).check()
    if customer:
        field(page, "Customer").select_option(label=customer)
    press(page, "Invite")


def follow_mail(page, mailbox, username, *words):
    text = mailbox.wait_for(username, *words).get_body(["plain"]).get_content()
    page.goto(re.search(r"http://\S+", text)[0])


def join(page, mailbox, username):
    follow_mail(page, mailbox, username, "Your invitation")
    choose_login(page, username)
    press(page, "Join")
    return page


def upload(page, path):
    go(page, "Sites")
    press(page, "Mill")
    upload_readings(page, path)


def test_an_empty_installation_gets_to_an_issued_bill_with_an_event_credit(
    browsers, installation, smtp_port, mailbox, tmp_path
):
    installation.set_clock(POSTED)
    administrator = browsers.open()
    set_up(administrator, re.search(r"http://\S+/set-up/\S+", installation.output)[0])
    set_mail_server(administrator, smtp_port)
    enter_rate(administrator)
    add_customer(administrator)
    sign_contracts(administrator)
    invite(administrator, "bea", "Billing analyst")
    invite(administrator, "dan", "Dispatcher")
    invite(administrator, "olga", "Plant operator", "Birch Paper")
    analyst, dispatcher, operator = (join(browsers.open(), mailbox, name) for name in ("bea", "dan", "olga"))
    upload(analyst, readings(tmp_path / "before.csv", JULY, POSTED))

    press(dispatcher, "Post an offer")
    fill(dispatcher, {"Price": "0.50", "Amount": "3000", "Offer closes": "2025-07-15T13:00"})
    fill(dispatcher, {"Reduction starts": "2025-07-15T14:00", "Reduction ends": "2025-07-15T15:00"})
    field(dispatcher, "A penalty applies").uncheck()
    press(dispatcher, "Review the offer", "Post the offer")

    follow_mail(operator, mailbox, "olga", "/offers/", "3,000 kW")
    press(operator, "Accept")
    fill(operator, {"Nomination": "1000"})
    press(operator, "See what it is worth", "Confirm the acceptance")
    expect(operator.get_by_role("main")).to_contain_text("Accepted: 1,000 kW at Mill.")

    installation.set_clock(AUGUST + timedelta(hours=9))
    upload(analyst, readings(tmp_path / "after.csv", POSTED, AUGUST))
    press(operator, "See the settlement")
    expect(operator.locator("#total")).to_contain_text(f"{CREDIT} credit")
    # Charts and the API reference are the scripts that the content security policy is likeliest to break.
    expect(operator.locator(".plot .scatterlayer .trace").first).to_be_attached()

    go(analyst, "Home")
    press(analyst, "Bill a month")
    expect(field(analyst, "Month")).to_have_value("2025-07")
    press(analyst, "Start the run", "Issue the unflagged drafts", "Issue them")

    follow_mail(operator, mailbox, "olga", "/bills/", TOTAL)
    expect(operator.get_by_role("heading", level=1)).to_contain_text("Bill 1")
    for label, amount in LINES.items():
        expect(operator.get_by_role("row").filter(has_text=label)).to_contain_text(amount)
    expect(operator.get_by_role("row").filter(has_text="Total")).to_contain_text(f"{TOTAL} charge")

    go(administrator, "Getting started")
    expect(administrator.locator(".step .badge")).to_have_text([*["Done"] * 9, "Optional"])
    administrator.locator("header summary").click()
    click(administrator, "API tokens")
    administrator.get_by_role("link", name="reference").click()
    expect(administrator.locator(".opblock").first).to_be_visible()
