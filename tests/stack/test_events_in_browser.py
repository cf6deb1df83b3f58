"""Each called program, from enrolment to a result that the customer recomputes.

Every test makes a site of its own, whose contract ends with the test's week, so that none meets another's.
"""

import json
import re
from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from metering.calendars import is_business_day
from tests.notifications import servers
from tests.stack.harness import negawatt, wait_for
from tests.stack.steps import click, watch, write_readings

PHONE = {"width": 375, "height": 667}
DAY = timedelta(days=1)


class Story:
    """One new site of a demo customer, and the people who deal with it."""

    def __init__(self, browsers, demo, now, folder, sessions):
        self.browsers, self.demo, self.now, self.folder = browsers, demo, now, folder
        for username in {"analyst", "dispatcher"} - sessions.keys():
            sessions[username] = browsers.sign_in(username).context.storage_state()
        self.analyst = browsers.open(storage_state=sessions["analyst"])
        self.dispatcher = browsers.open(storage_state=sessions["dispatcher"])

    def post(self, path, **body):
        response = self.demo.api("analyst").post(path, **body)
        assert response.is_success, response.text
        return response.json()

    def add_site(self, username, customer):
        self.operator, self.name = self.browsers.sign_in(username), f"Annex {self.now:%F}"
        customers = self.demo.api("analyst").get("customers/").json()["results"]
        owner = next(each["id"] for each in customers if each["name"] == customer)
        self.site = self.post("sites/", json={"customer": owner, "name": self.name})["id"]
        self.meter = self.post("meters/", json={"site": self.site, "number": self.name})["id"]

    def enrol(self, program, terms):
        self.analyst.goto(f"/sites/{self.site}/")
        self.analyst.get_by_text("Enrol in a tariff or program").click()
        click(self.analyst, program)
        dates = {"First day": f"{self.now - 40 * DAY:%F}", "Last day": f"{self.now + 3 * DAY:%F}"}
        if program in ("NIPSCO Rate 831", "Day Ahead Market Pricing"):
            terms = terms | {"Reason for overriding": "A term of days"}
        submit(self.analyst, dates | terms, "Enrol")
        expect(self.analyst.locator("main")).to_contain_text(f"{self.name} is enrolled.")

    def draft(self, kind, start, hours):
        self.dispatcher.goto("/events/")
        click(self.dispatcher, "Call an event")
        click(self.dispatcher, kind)
        for label, moment in (("Starts", start), ("Ends", start + timedelta(hours=hours))):
            self.dispatcher.get_by_label(label).fill(f"{moment:%FT%H:%M}")

    def call(self, preview):
        """From a filled form. The operator's list shows the call without a reload, and the operator opens it."""
        self.operator.goto("/events/")
        watch(self.operator)
        self.dispatcher.get_by_label(self.name).check()
        click(self.dispatcher, "Save the draft")
        expect(self.dispatcher.locator("main")).to_contain_text(preview)
        click(self.dispatcher, "Call")
        click(self.dispatcher, "Call now")
        expect(self.tile("Acknowledged")).to_have_text("0 of 1")
        watch(self.dispatcher)
        self.operator.locator("tr", has_text=self.name).get_by_role("link").click()

    def answer(self, button, shown):
        click(self.operator, button)
        expect(self.dispatcher.locator("#sites")).to_contain_text(shown)
        expect(self.tile("Acknowledged")).to_have_text("1 of 1")
        watch(self.operator)

    def tile(self, title):
        return self.dispatcher.locator(".tiles .card", has_text=title).locator("dd.figure")

    def report(self, start, event_kw):
        """4,000 kW for the two weeks before `start`."""
        readings = write_readings(self.folder / "load.csv", start, event_kw).read_bytes()
        self.post(f"meters/{self.meter}/readings/", files={"file": ("load.csv", readings)})

    def recompute(self, outcome):
        """Both open pages come to show `outcome`. Returns what `negawatt calc` makes of the downloaded case."""
        for page in (self.dispatcher, self.operator):
            expect(page.locator("main")).to_contain_text(outcome)
        assert self.operator.evaluate("window.neverReloaded")
        click(self.operator, "See the settlement")
        expect(self.operator.locator("#total")).to_have_text(outcome)
        with self.operator.expect_download() as download:
            click(self.operator, "Download the case")
        download.value.save_as(case := self.folder / download.value.suggested_filename)
        return json.loads(negawatt("calc", case, "--json").stdout)


@pytest.fixture(scope="module")
def sessions():
    """The staff sign in once, since checking a password is slow by design."""
    return {}


@pytest.fixture
def story(browsers, demo, now, tmp_path, sessions):
    return Story(browsers, demo, now, tmp_path, sessions)


def submit(page, values, button):
    for label, value in values.items():
        field = page.get_by_label(re.compile(f"^{re.escape(label)}"))
        (field.select_option if field.evaluate("field => field.tagName") == "SELECT" else field.fill)(value)
    click(page, button)


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def enrol_in_dollars_for_power(story):
    terms = {"Base schedule": "Cp 1", "Nominated": "500", "Price first": "0.80", "On-peak hours": "10, 22"}
    story.enrol("Dollars for Power", terms | {"Equipment": f"{story.now - 40 * DAY:%F}"})


def enrol_in_rate_831(story):
    story.enrol("NIPSCO Rate 831", {"Tier 1": "10000", "Tier 2 contract": "6000"})
    click(story.analyst, "Register for a planning year")
    submit(story.analyst, {"Tier 2": "1000", "Reference": "The auction"}, "Register")


def enrol_in_day_ahead_pricing(story, node):
    story.enrol("Day Ahead Market Pricing", {"Threshold": "0.08", "Day-ahead price node": node})
    names = ("weekday_kwh", "weekend_kwh", "on_peak_kw", "customer_kw", "coincident_kw")
    levels = {name: ["3000"] * 12 for name in names} | {"first_date": f"{story.now:%Y-%m}-01", "reason": "Signed"}
    version = story.post("baseline-versions/alliant/", json=levels | {"site": story.site})["id"]
    story.demo.api("gases").post(f"baseline-versions/{version}/agree/", json={}).raise_for_status()


def enrol_on_cp_i2(story):
    terms = {"Base schedule": "Cp-I2", "Contracted reducible": "3000", "Firm level": "2000"}
    story.enrol("On-line Power Exchange", terms)


def test_a_dollars_for_power_call_is_answered_on_a_phone_and_earns_its_credit(story, demo, now, mailbox):
    start, august = now.replace(hour=14, minute=0), now.replace(year=now.year - 1, month=8, day=15, minute=0)
    story.add_site("campus", "Imaginary College")
    story.operator.set_viewport_size(PHONE)
    enrol_in_dollars_for_power(story)
    days = [day for n in range(1, 10) if is_business_day(day := date(august.year, 8, n))][:5]
    story.analyst.goto("/events/dollars-for-power/")
    click(story.analyst, "Set the days")
    submit(story.analyst, {"Primary Days": "\n".join(map(str, days))}, "Save")
    story.report(august, [])
    story.report(now.replace(minute=30), [])

    story.draft("Dollars for Power call", start, 1)
    story.dispatcher.get_by_label("$0.80/kWh").check()
    story.call("for 500 kW. If each gives all that it offers, it costs $400.00")
    mailbox.wait_for("campus", story.name, "$0.80/kWh")
    order = story.operator.locator(".order h2")
    expect(order).to_contain_text("Please reduce load to about 3,500 kW by today 14:00")
    expect(order).to_be_in_viewport()
    assert fits_the_screen(story.operator)
    story.answer("We will reduce load", "Will shed")

    # 600 + 700 + 501 − 100 kW for a quarter hour each is 425.25 kWh, at $0.80.
    demo.set_clock(now.replace(hour=16))
    story.report(start, [3400, 3300, 3499, 4100])
    result = story.recompute("$340.20 credit")
    assert (result["total"], result["facts"]["days"]) == ("-340.20", [str(day) for day in days])
    assert fits_the_screen(story.operator)
    assert story.dispatcher.evaluate("window.neverReloaded")


def test_a_miso_curtailment_shows_who_is_over_and_passes_on_the_penalty(story, demo, now):
    start = now.replace(hour=14, minute=0)
    story.add_site("refinery", "Make-Believe Refining")
    enrol_in_rate_831(story)
    story.draft("MISO curtailment", start, 1)
    story.call("for 5,000 kW")
    expect(story.operator.locator(".order h2")).to_contain_text("Go down to 11,000 kW")
    story.answer("We will curtail", "Will shed")

    demo.set_clock(now.replace(hour=14, minute=35))
    story.report(start, [10_900, 11_600])
    expect(story.tile("Sites over target")).to_have_text("1")
    expect(story.dispatcher.locator(".plot .scatterlayer .trace")).to_have_count(2)
    expect(story.operator.locator(".load-now")).to_contain_text("11,600 kW 5 min ago 600 kW over the target")

    demo.set_clock(now.replace(hour=16))
    story.report(start, [10_900, 11_600, 11_000, 11_000])
    expect(story.dispatcher.locator("main")).to_contain_text("Failed to comply, by 125 kWh")
    story.analyst.goto(story.dispatcher.url)
    click(story.analyst, "Enter MISO's penalty")
    story.analyst.get_by_label("MISO's penalty").fill("1234.56")
    story.analyst.get_by_label("Reference").fill("Statement 7")
    story.analyst.locator("main form .primary").click()
    result = story.recompute("$1,234.56 charge")
    assert (result["total"], result["facts"]["excess_kwh"]) == ("1234.56", "125")
    assert story.dispatcher.evaluate("window.neverReloaded")


def test_a_plan_becomes_a_call_whose_breach_and_recovery_are_told_before_it_settles(story, demo, now, mailbox):
    start = now.replace(hour=14, minute=0)
    story.add_site("steel", "Fictive Steel")
    dispatcher, operator = story.dispatcher, story.operator
    operator.set_viewport_size(PHONE)
    enrol_on_cp_i2(story)
    story.report(now.replace(minute=30), [])

    dispatcher.goto("/")
    click(dispatcher.locator("main"), "Plan a reduction")
    click(dispatcher, "Today 14:00–18:00")
    dispatcher.get_by_text("Only an area, or some sites").click()
    dispatcher.get_by_label(story.name).check()
    submit(dispatcher, {"Reduction needed": "2.5", "Until": f"{start:%F}T15:00"}, "Find the cheapest way")
    expect(dispatcher.locator("#plan")).to_contain_text("Expected 2 MW 500 kW short")
    submit(dispatcher, {"Buy-through price": "0.30"}, "Make the drafts")
    expect(dispatcher.locator("main")).to_contain_text("An offer for the remaining 500 kW")
    for button in ("Review and call", "Call", "Call now"):
        click(dispatcher, button)
    expect(story.tile("Acknowledged")).to_have_text("0 of 1")
    room = dispatcher.url

    operator.goto("/")
    click(operator, "Answer")
    click(operator, "We will shed load")
    for page in (dispatcher, operator):
        page.goto("/")
        watch(page)
    order = operator.locator(".order", has_text=story.name)
    expect(order.locator("h2")).to_have_text("Go down to 2,000 kW by today 14:00")

    demo.set_clock(now.replace(hour=14, minute=16))
    story.report(start, [2600])
    for username in ("steel", "dispatcher"):
        mailbox.wait_for(username, f"Over target: {story.name} is at 2,600 kW")
    expect(dispatcher.locator("#attention")).to_contain_text(f"Over {story.name} 600 kW above its target")
    expect(order.locator(".load-now")).to_contain_text("600 kW over the target")
    expect(order.locator(".load-now")).to_be_in_viewport()
    assert fits_the_screen(operator)

    demo.set_clock(now.replace(hour=14, minute=31))
    story.report(start, [2600, 1900])
    mailbox.wait_for("steel", f"Back on target: {story.name}")
    expect(order.locator("h2")).to_have_text("Stay under 2,000 kW")
    expect(story.tile("Delivered now")).to_have_text("2.1 MW")
    assert dispatcher.evaluate("window.neverReloaded")

    click(order, re.compile("Cp-I2 economic"))
    watch(operator)
    dispatcher.goto(room)
    demo.set_clock(now.replace(hour=16))
    story.report(start, [2600, 1900, 1900, 1900])
    assert story.recompute("Failed to comply, by 150 kWh")["facts"]["excess_kwh"] == "150"


def test_an_unanswered_page_escalates_and_the_acknowledgement_appears_live(story, browsers, demo, now):
    story.add_site("refinery", "Make-Believe Refining")
    enrol_in_rate_831(story)
    with servers.serving(servers.Snpp) as pagers:
        gateway = {"name": "Plant pager", "transport": "snpp", "url": f"snpp://127.0.0.1:{pagers.port}"}
        demo.api("admin").post("gateways/", json=gateway).raise_for_status()
        story.operator.goto(f"/sites/{story.site}/")
        click(story.operator, "Call list")
        for name, pager in (("Ann", "5550101"), ("Bob", "5550102")):
            click(story.operator, "Add a contact")
            submit(story.operator, {"Name": name}, "Save")
            story.operator.get_by_label("Plant pager").check()
            submit(story.operator, {"Address": pager}, "Add")
        story.draft("MISO curtailment", now.replace(hour=14, minute=0), 1)
        story.call("for 5,000 kW")
        sites = story.dispatcher.locator("#sites")
        expect(sites).to_contain_text("Ann, Plant pager Sent")
        expect(sites).not_to_contain_text("Bob")

        demo.set_clock(now + timedelta(minutes=10))
        expect(sites).to_contain_text("Bob, Plant pager Sent")
        page = wait_for(lambda: pagers.pages[1:], "the second page")[0]
    assert page.startswith("Go down to 11,000 kW or less, 14:00-15:00")
    phone = browsers.open(viewport=PHONE)
    phone.goto(page.partition(" Ack: ")[2])
    assert fits_the_screen(phone)
    expect(story.tile("Acknowledged")).to_have_text("0 of 1")
    click(phone, "I have this message")
    expect(story.tile("Acknowledged")).to_have_text("1 of 1")
    expect(sites).to_contain_text("Bob, by the link sent to 5550102")
    assert story.dispatcher.evaluate("window.neverReloaded")
    click(story.dispatcher, "Proof of notice")
    expect(story.dispatcher.locator("tr", has_text="5550101")).to_contain_text("250 Sent")


def test_a_run_of_dear_hours_is_proposed_called_and_bought_through(story, demo, now):
    start, node = (now + DAY).replace(hour=13, minute=0), f"TEST.{now:%Y%m%d}"
    story.add_site("gases", "Specimen Gases")
    target = {"price_node": story.post("price-nodes/", json={"name": node, "market": "day_ahead"})["id"]}
    enrol_in_day_ahead_pricing(story, node)
    story.report(now.replace(minute=30), [])
    rows = [f"{start.replace(hour=hour).isoformat()},{150 if 13 <= hour < 17 else 40}" for hour in range(24)]
    prices = {"file": ("prices.csv", "\n".join(["start,usd_per_mwh", *rows]).encode())}
    story.post(f"uploads/{story.post('uploads/', data=target, files=prices)['id']}/import/", json={})

    story.dispatcher.goto("/events/")
    click(story.dispatcher, "Proposed economic interruptions")
    click(story.dispatcher.locator(".card", has_text=f"{start:%F} 13:00 to 17:00"), "Call this run")
    story.dispatcher.get_by_label("Buy-through price").fill("0.25")
    story.call("It would go to 1 site")
    expect(story.operator.locator(".order")).to_contain_text("about $1,000.00")
    story.answer("We will buy through", "Buys through")
    expect(story.operator.locator(".order h2")).to_contain_text("You are buying through")

    # The hours are 1,000, 500, 0 and 200 kW above the Baseline Level.
    demo.set_clock(start.replace(hour=18))
    story.report(start, [kw for kw in (4000, 3500, 2500, 3200) for _ in range(4)])
    facts = story.recompute("1,700 kWh bought through")["facts"]
    assert (facts["bought_through_kwh"], facts["complied"]) == ("1700", True)
    assert story.dispatcher.evaluate("window.neverReloaded")


def test_a_cp_i2_interruption_blocks_an_offer_and_records_a_failure_to_comply(story, demo, now):
    start = now.replace(hour=14, minute=0)
    story.add_site("quarry", "Mock Aggregates")
    enrol_on_cp_i2(story)
    story.draft("Cp-I2 emergency interruption", start, 1)
    story.dispatcher.get_by_label("Price of energy").fill("2")
    story.call("It would go to 1 site")
    story.answer("We will shed load", "Will shed")
    body = {"site": story.site, "kw": "500", "allow_partial": False}
    assert "Term 7" in demo.api("quarry").post(f"offers/{demo.post_offer(now)}/acceptances/", json=body).text

    demo.set_clock(now.replace(hour=16))
    story.report(start, [2300, 2000, 1900, 1950])
    facts = story.recompute("Failed to comply, by 75 kWh")["facts"]
    assert (facts["excess_kwh"], facts["failed_periods"]) == ("75", 1)
    assert story.dispatcher.evaluate("window.neverReloaded")
