"""Shows rendered pages in one Chromium tab, with no server, and says what is wrong with them."""

import re
from contextlib import contextmanager
from importlib.resources import files
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.staticfiles import finders
from playwright.sync_api import sync_playwright

from tests import chromium

HOST = "negawatt.test"
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 390, "height": 800}
# Only scripts are restricted: a wider policy would stop a request to another host before it could be seen.
_POLICY = {"Content-Security-Policy": "script-src 'self'"}
_AXE = (files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8")
_PARTS = re.compile(r"(.*?)<title>(.*?)</title>(.*?<body[^>]*>)(.*)</body>", re.DOTALL)

_SWAP = """([title, body]) => {
    document.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
    document.title = title;
    document.body.innerHTML = body;
}"""
_SETTLE = """async () => {
    document.querySelectorAll("main details").forEach((each) => (each.open = true));
    await Promise.allSettled([...document.images].map((image) => image.decode()));
}"""
# Judging contrast is most of axe's work, so of rows that are built alike only the first is kept.
_VIOLATIONS = """async () => {
    const seen = new Set();
    for (const row of document.querySelectorAll("tbody > tr, .slots > *, .month > *, .side > div, .opblock")) {
        const build = [row, ...row.querySelectorAll("*")]
            .map((each) => [each.tagName, each.className, each.getAttributeNames(), !each.textContent.trim()]);
        if (seen.size === seen.add(String([...new Set(build.map(String))])).size) row.remove();
    }
    const rules = { region: { enabled: false } }; // Slow, and never more than moderate.
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: false, rules });
    return violations
        .filter(({ impact }) => impact === "serious" || impact === "critical")
        .map(({ id, nodes }) => `${id} at ${nodes[0].html.slice(0, 150)}`);
}"""


class Tab:
    def __init__(self, browser, others):
        self.faults, self._others, self._page, self._head = [], others, None, None
        self._tab = browser.new_page()
        self._tab.add_init_script(_AXE)
        self._tab.route("**/*", self._answer)
        self._tab.route_web_socket(re.compile(""), lambda socket: self._is_ours(socket.url))
        self._tab.on("pageerror", lambda error: self._note(f"JavaScript error: {error}"))
        self._tab.on("console", lambda line: "Content Security Policy" in line.text and self._note(line.text))

    def check_access(self, pages):
        self._tab.set_viewport_size(DESKTOP)
        for page in pages:
            self._show(page)
            if 'class="plot"' in page.html:
                self._tab.dispatch_event("body", "htmx:afterSettle")
                self._tab.wait_for_selector("body:not(:has(.plot:empty))")
            if page.route == "api-docs":
                self._tab.wait_for_selector(".opblock")
            self._run_axe()

    def check_width_on_phone(self, pages):
        self._tab.set_viewport_size(PHONE)
        for page in pages:
            self._show(page)
            if self._tab.evaluate("document.documentElement.scrollWidth") > PHONE["width"]:
                self._note("wider than a phone")

    def check_menu_on_phone(self, page):
        self._tab.set_viewport_size(PHONE)
        self._show(page)
        self._tab.get_by_role("button", name="Menu").press("Enter")
        if not self._tab.get_by_role("navigation", name="Main").is_visible():
            self._note("the menu does not open by keyboard")
        self._run_axe()

    def _run_axe(self):
        for violation in self._tab.evaluate(_VIOLATIONS):
            self._note(violation)

    def _show(self, page):
        """A page with the last one's head gets only its body put in, since loading axe and plotly is the main cost."""
        self._page, parts = page, _PARTS.match(page.html)
        head = parts[1] + parts[3]
        if head == self._head:
            self._tab.evaluate(_SWAP, [parts[2], parts[4]])
        else:
            self._tab.goto(f"http://{HOST}{page.path}")
        self._head = head
        self._tab.evaluate(_SETTLE)

    def _answer(self, route):
        url = urlsplit(route.request.url)
        if not self._is_ours(route.request.url):
            route.abort()
        elif route.request.is_navigation_request():
            route.fulfill(body=self._page.html, content_type="text/html; charset=utf-8", headers=_POLICY)
        elif url.path.startswith(settings.STATIC_URL):
            route.fulfill(path=finders.find(url.path.removeprefix(settings.STATIC_URL)))
        elif response := self._others.get(url.path):
            route.fulfill(body=response.content, content_type=response["Content-Type"])
        else:
            route.fulfill(status=204)

    def _is_ours(self, url):
        if urlsplit(url).netloc != HOST:
            self._note(f"loads {url}")
        return urlsplit(url).netloc == HOST

    def _note(self, fault):
        self.faults.append(f"{self._page.name}: {fault}")


@contextmanager
def opened(path, others=None):
    """Django's ORM refuses to work in here. `others` has responses, by URL, for what a page's scripts fetch."""
    with sync_playwright() as playwright:
        browser = chromium.launch(playwright, path)
        yield Tab(browser, others or {})
        browser.close()
