"""The other browser tests rely on `Browsers` to notice what goes wrong in a page."""

from playwright.sync_api import expect

from tests.stack.harness import wait_for


def test_a_script_error_and_a_breach_of_the_content_policy_are_both_noticed(browsers):
    page = browsers.open()
    page.goto("/")
    expect(page.get_by_label("Username")).to_be_visible()
    page.evaluate("""() => {
        document.head.append(Object.assign(document.createElement("script"), {textContent: "window.ran = true"}));
        setTimeout(() => { throw new Error("on purpose") });
    }""")
    # Playwright delivers its events only during a call to it.
    wait_for(lambda: page.title() and len(browsers.faults) == 2, "both faults")
    assert sorted(fault.partition(":")[0] for fault in browsers.faults) == [
        "Content security policy",
        "JavaScript error",
    ]
    browsers.faults.clear()
