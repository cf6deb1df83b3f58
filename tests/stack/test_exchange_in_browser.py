import json
import re
from datetime import timedelta

from playwright.sync_api import expect

from tests.stack.harness import negawatt, offer_terms, wait_for
from tests.stack.steps import click, upload_readings, watch, write_readings


def fill_offer(page, terms):
    page.get_by_label("Price").fill(terms["price"])
    page.get_by_label("Amount").fill(terms["kw"])
    page.get_by_label("Reduction starts").fill(terms["start"])
    page.get_by_label("Reduction ends").fill(terms["end"])
    page.get_by_label("Offer closes").fill(terms["closes_at"])
    page.get_by_label("A penalty applies").set_checked(terms["penalty"])
    page.locator("main form .primary").click()


def preview(page, card, kw):
    click(card, "Accept")
    page.get_by_label("Nomination").fill(kw)
    click(page, "See what it is worth")


def tile(page, title):
    return page.locator(".tiles .card", has=page.locator("dt", has_text=title))


def test_an_offer_goes_from_posting_to_a_settlement_that_the_customer_can_recompute(
    browsers, demo, now, mailbox, tmp_path
):
    dispatcher, operator = browsers.sign_in("dispatcher"), browsers.sign_in("dairy")
    watch(operator)

    click(dispatcher, "Post an offer")
    fill_offer(dispatcher, offer_terms(now, price="0.50", kw="3000"))
    expect(dispatcher.locator("#total")).to_have_text("$1,500.00")
    click(dispatcher, "Post the offer")
    dispatcher.wait_for_url(re.compile(r"/offers/\d+/$"))
    offer = dispatcher.url.split("/")[-2]
    watch(dispatcher)

    card = operator.locator(f"#offer-{offer}")
    expect(card.locator("[data-left]")).to_have_text("3,000 kW")
    assert operator.evaluate("window.neverReloaded")
    mailbox.wait_for("dairy", f"{demo.url}/offers/{offer}/", "3,000 kW")

    preview(operator, card, "1000")
    expect(tile(operator, "Earns")).to_contain_text("$500.00")
    expect(tile(operator, "Worst penalty")).to_contain_text("$550.00")
    assert demo.api("dispatcher").get(f"offers/{offer}/").json()["remaining_kw"].startswith("3000")
    click(operator, "Confirm the acceptance")
    operator.wait_for_url(re.compile(r"/acceptances/\d+/$"))
    expect(dispatcher.locator("[data-left]")).to_have_text("2,000 kW")
    assert dispatcher.evaluate("window.neverReloaded")
    mailbox.wait_for("dairy", operator.url, "1,000 kW")

    watch(operator)
    demo.set_clock(now.replace(hour=16))
    expect(operator.locator("main")).to_contain_text("This settlement is held.")

    # The baseline is 4,000 kW, and a quarter hour at $0.50/kWh pays $0.125 for each kW.
    #   load   interrupted        credit   penalty
    #   3,000  1,000              125.00
    #   2,500  1,100 (the cap)    137.50
    #   3,203    797               99.625
    #   3,600    400 (too little)  50.00   137.50 = 1,000 × 0.125 × 110%
    # The credit of 412.125 rounds to 412.13, which leaves 274.63.
    readings = write_readings(tmp_path / "load.csv", now.replace(hour=14, minute=0), [3000, 2500, 3203, 3600])
    dispatcher.goto(f"/sites/{demo.site_of('dairy')}/")
    upload_readings(dispatcher, readings)

    expect(operator.locator("main")).to_contain_text("$274.63")
    assert operator.evaluate("window.neverReloaded")
    click(operator, "See the settlement")
    expect(operator.locator("#total")).to_contain_text("$274.63")
    expect(operator.locator("tr.failed")).to_contain_text(["14:45"])
    expect(operator.locator("tr.failed")).to_contain_text("Non-Compliance Penalties")
    expect(operator.locator(".plot .scatterlayer .trace")).to_have_count(3)
    mailbox.wait_for("dairy", "$274.63")

    with operator.expect_download() as download:
        click(operator, "Download the case")
    case = tmp_path / download.value.suggested_filename
    download.value.save_as(case)
    result = json.loads(negawatt("calc", case, "--json").stdout)
    assert [line["amount"] for line in result["lines"]] == ["-412.13", "137.50"]
    assert result["total"] == "-274.63"


def test_the_board_is_right_again_after_a_lost_connection(browsers, demo, now):
    page, sockets, reachable = browsers.open(), [], True

    def relay(socket):
        # A socket that is not relayed gets no news, and is closed by the page at its next heartbeat.
        sockets.append(socket)
        if reachable:
            socket.connect_to_server()

    page.route_web_socket("**/ws/live/", relay)
    filling = demo.post_offer(now)
    watch(browsers.sign_in("operator", page))

    reachable = False
    page.context.set_offline(True)
    sockets[-1].close()
    expect(page.locator("#offline")).to_be_visible()
    demo.accept("steel", filling, 1200).raise_for_status()
    missed = demo.post_offer(now)
    wait_for(lambda: page.evaluate("true") and len(sockets) > 1, "the page to try again")
    expect(page.locator(f"#offer-{missed}")).to_have_count(0)

    reachable = True
    page.context.set_offline(False)
    sockets[-1].close()
    expect(page.locator(f"#offer-{missed}")).to_be_visible()
    expect(page.locator(f"#offer-{filling} [data-left]")).to_have_text("1,800 kW")
    expect(page.locator("#offline")).to_be_hidden()

    demo.accept("steel", filling, 300).raise_for_status()
    expect(page.locator(f"#offer-{filling} [data-left]")).to_have_text("1,500 kW")
    assert page.evaluate("window.neverReloaded")


def test_news_that_comes_while_the_page_is_fetching_itself_is_not_lost(browsers, demo, now):
    page, held = browsers.sign_in("operator"), []
    watch(page)
    page.wait_for_load_state("networkidle")
    page.route("**/board/", lambda route: held.append((route, route.fetch())), times=1)
    demo.post_offer(now)
    wait_for(lambda: page.evaluate("true") and held, "the page to fetch itself")
    second = demo.post_offer(now)
    page.wait_for_timeout(500)  # For the news to arrive while the older answer is held.
    route, older = held[0]
    route.fulfill(response=older)
    expect(page.locator(f"#offer-{second}")).to_be_visible(timeout=10_000)


def test_the_countdown_follows_the_servers_clock_and_not_the_browsers(browsers, demo, now):
    offer = demo.post_offer(now)
    page = browsers.open(timezone_id="Asia/Tokyo")
    page.clock.set_system_time(now + timedelta(days=3))
    browsers.sign_in("operator", page)

    countdown = page.locator(f"#offer-{offer} [data-until]")
    expect(countdown).to_have_text(re.compile(r"^2 h 2\d min \d+ s$"))
    expect(countdown).not_to_have_text(countdown.inner_text())
    expect(page.locator("[data-clock]")).to_contain_text(f"Tue {now:%Y-%m-%d} 10:")

    # No news marks a close: the page must notice by itself.
    demo.set_clock(now.replace(hour=12, minute=59, second=56))
    page.reload()
    watch(page)
    expect(page.locator(f"#offer-{offer}").get_by_role("link", name="Accept")).to_have_count(0)
    assert page.evaluate("window.neverReloaded")


def test_a_board_whose_session_has_ended_asks_to_sign_in_again(browsers, demo):
    page = browsers.sign_in("viewer")
    watch(page)
    page.context.clear_cookies()
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_a_newcomer_accepts_an_offer_skips_to_its_end_and_sees_the_credit(browsers, demo):
    demo.set_clock(None)
    page = browsers.sign_in("operator")
    preview(page, page.locator(".offer").first, "1000")
    expect(tile(page, "Stay under").locator(".figure")).to_contain_text("kW")
    click(page, "Confirm the acceptance")
    click(page, "Demo: skip to the end")
    click(page, "Skip ahead")
    click(page, "See the settlement")
    expect(page.locator("#total.credit")).to_contain_text(re.compile(r"\$1,\d{3}\.\d\d"))


def test_a_bad_value_is_explained_beside_its_field_and_nothing_is_stored(browsers, demo, now):
    before = demo.api("dispatcher").get("offers/open/").json()
    page = browsers.sign_in("dispatcher")
    click(page, "Post an offer")
    for label, bad, explanation in (
        ("Amount", {"kw": "lots"}, "Enter a number"),
        ("Reduction starts", {"start": f"{now:%Y-%m-%d}T14:05"}, "quarter hour"),
        ("Offer closes", {"closes_at": f"{now:%Y-%m-%d}T14:30"}, "cannot be after the start"),
    ):
        fill_offer(page, offer_terms(now, **bad))
        expect(page.locator(".field", has=page.get_by_label(label)).get_by_role("alert")).to_contain_text(explanation)
        expect(page.get_by_label(label)).to_have_value(*bad.values())
    assert demo.api("dispatcher").get("offers/open/").json() == before
