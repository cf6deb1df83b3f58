"""Pages say what will really happen, and lead nowhere that has nothing to do."""

from datetime import date

from django.test import Client
from django.urls import reverse

from accounts import clock
from accounts.operations import directory
from notifications import outbox
from tests.bills.helpers import issue, put_on_tariff, run_month
from tests.test_home import tasks_of
from tests.world import at, browser_of

NO_MAIL = "No mail server is set"
MAIL_SERVER = {"url": "smtp://127.0.0.1:2525", "sender": "power@test.example"}


def test_the_sign_in_page_points_to_the_set_up_link_until_there_is_a_utility(db):
    assert "set-up link" in Client().get(reverse("login")).text
    directory.create_utility(name="Lakeside Power", timezone="America/Chicago")
    assert "set-up link" not in Client().get(reverse("login")).text


def test_pages_that_promise_mail_warn_until_a_mail_server_is_set(world):
    browser = browser_of(world.administrator)

    def pages(name):
        invitation = {"name": name, "email": f"{name}@test.example", "role": "analyst"}
        invited = browser.post(reverse("invitation-new"), invitation)
        return [invited.text, browser.get("/").text, browser.get(reverse("offer-new")).text]

    before = pages("ann")
    assert all(NO_MAIL in page for page in before)
    assert "being mailed" not in before[0]
    browser.post(reverse("gateway-mail"), MAIL_SERVER)
    after = pages("bea")
    assert not any(NO_MAIL in page for page in after)
    assert "being mailed to bea@test.example" in after[0]


def test_the_short_form_makes_one_mail_server_and_then_leads_to_it(world):
    browser, url = browser_of(world.administrator), reverse("gateway-mail")
    assert list(browser.post(url, MAIL_SERVER | {"url": "mail.example.com"}).context["form"].errors) == ["url"]
    browser.post(url, MAIL_SERVER | {"secret": "sesame"})
    gateway = outbox.mail_gateway(world.utility.pk)
    assert (gateway.url, gateway.sender, gateway.secret) == (*MAIL_SERVER.values(), "sesame")
    assert browser.get(url)["Location"] == reverse("gateway-edit", args=[gateway.pk])


def test_a_dispatcher_is_warned_before_posting_an_offer_that_nobody_could_accept(world):
    browser = browser_of(world.dispatcher)
    assert "nobody could accept" not in browser.get(reverse("offer-new")).text
    world.foundry.enrolment.last_date = date(2025, 7, 14)
    world.foundry.enrolment.save()
    assert "nobody could accept" in browser.get(reverse("offer-new")).text


def test_accept_is_offered_only_with_kw_to_nominate_and_its_form_says_how_many(world):
    outsider, url = world.plant("mill", program=None), reverse("offer-accept", args=[world.post(kw=9000).pk])
    board = browser_of(outsider.operator).get(reverse("board")).text
    assert url not in board
    assert "None of your sites" in board
    browser = browser_of(world.foundry.operator)
    assert url in browser.get(reverse("board")).text
    assert browser.get(url).context["card"].worth.kw == 5000


def test_bills_that_only_wait_for_the_month_to_end_ask_for_no_mending(world):
    put_on_tariff(world, world.plant("mill", program=None), since=date(2025, 7, 1))
    world.plant("mine", program="standard", rate_name="Large General")
    url, browser = run_month(world, date(2025, 7, 1)).get_absolute_url(), browser_of(world.analyst)
    assert "See what to correct" not in browser.get(url).text
    assert tasks_of(world.analyst) == []

    clock.move_to(at("2025-08-01T09:00"))
    run_month(world, date(2025, 7, 1))
    assert "See what to correct" in browser.get(url).text
    assert "1 bill of July 2025 is held" in tasks_of(world.analyst)


def test_a_settlement_says_which_bill_carries_it(world):
    put_on_tariff(world, world.foundry, since=date(2025, 7, 1), kw=4000)
    settlement = world.settle(world.foundry.accept(world.post()))
    url, browser = settlement.get_absolute_url(), browser_of(world.foundry.operator)
    assert "is not on a bill yet" in browser.get(url).text
    clock.move_to(at("2025-08-01T09:00"))
    run_month(world, date(2025, 7, 1))
    bill = issue(world, world.foundry, date(2025, 7, 1))
    assert f'is on <a href="{bill.get_absolute_url()}">bill 1</a>' in browser.get(url).text
