"""Typing hostile text into the API and the pages, and looking for harm wherever it comes out."""

from copy import deepcopy
from xml.etree import ElementTree

from django.db.models import Max
from django.test import Client
from django.urls import reverse

from notifications.models import Delivery
from notifications.operations import sending
from notifications.transports import Server, mail, page_text, wctp
from tests.access.test_routes import ROUTES
from tests.bad_input import routes
from tests.bad_input.effort import IS_LONG
from tests.bad_input.hostile import TEXT, WITH_NUL, Inputs, file_for, harm_in, harm_in_mail, longest
from tests.bad_input.trials import trial
from tests.world import api_of, browser_of

# Text of a set form, which would get the whole request refused and so hide the other fields.
_FORMAL = routes.USUAL.keys() | {
    *(
        "timezone",
        "quiet_from",
        "quiet_until",
        "terms",
        "values",
        "definition",
        "targets",
        "quantity",
        "lines",
        "value",
    ),
    *("unit", "column", "reactive_column", "node", "sheet", "token_url", "client_id"),
}
# Where the NUL gets it refused, the rest is tried without it.
_TEXTS = (TEXT + WITH_NUL, TEXT)


def _groups(names, lists=()):
    """The text in all the free fields at once, and in the others one at a time. A long run tries each alone."""
    free = [name for name in names if name not in _FORMAL and name not in lists]
    alone = [[name] for name in names if name not in free or (IS_LONG and len(free) > 1)]
    return [*alone, free] if free else alone


def _takes_text(field):
    field = field.get("items", field)
    is_string = field.get("type", "string") == "string"
    return is_string and field.get("format") not in routes.BY_FORMAT and "enum" not in field


def _holding(text, field):
    text = text or longest(field.get("maxLength", 1000))
    return {"string": text, "array": [text]}.get(field.get("type"), {text: text})


class Trail:
    def __init__(self, world):
        self.faults, self.requests, self.shown_in = set(), 0, set()
        # Pairs of a route and a field.
        self.tried, self.accepted, self.parameters = set(), set(), set()
        users = [world.administrator, world.foundry.operator]
        self.apis, self.browsers = ({user.role: make(user) for user in users} for make in (api_of, browser_of))
        self.browsers["signed out"], self._last_delivery = Client(), 0

    def send(self, client, method, url, data=None, *, keep=False, **options):
        client.raise_request_exception, cookies = False, deepcopy(client.cookies)
        with trial(keep) as watched:
            response = getattr(client, method.lower())(url, data, **options)
            if method != "GET" and response.status_code < 400:
                self.through_messages(after=self._last_delivery)
        client.cookies, self.requests = cookies, self.requests + 1
        kind = response.get("Content-Type", "")
        if harm := watched.fault(response.status_code) or harm_in(kind, response.content):
            self.faults.add(f"{method} {url:.60}: {harm}")
        if b"x-mark" in response.content:
            self.shown_in.add(kind.partition(";")[0])
        return response

    def _count(self, route, names, is_accepted):
        self.tried |= {(route, name) for name in names}
        self.accepted |= {(route, name) for name in names if is_accepted}

    def _pass_old_messages(self):
        self._last_delivery = Delivery.objects.aggregate(last=Max("pk"))["last"] or 0

    def into_the_api(self, operations):
        """Each request is tried on the same rows. Those that were accepted are then sent again, and kept."""
        self._pass_old_messages()
        accepted = []
        for operation in operations:
            for name in sorted(operation.query.keys() - {"limit", "offset"}):
                values = operation.likely_query() | {name: TEXT + WITH_NUL}
                self.send(self.apis[operation.roles[0]], operation.method, operation.url, values)
                self.parameters.add((operation.label, name))
            lists = [name for name, field in operation.fields.items() if "items" in field]
            for names in _groups([name for name, field in operation.fields.items() if _takes_text(field)], lists):
                if IS_LONG:
                    self._fill_in(operation, names, None)
                is_accepted = any(self._fill_in(operation, names, text) for text in _TEXTS)
                self._count(operation.label, names, is_accepted)
                accepted += [(operation, names)] * is_accepted
        for operation, names in accepted:
            self._pass_old_messages()
            self._fill_in(operation, names, TEXT, keep=True)

    def _fill_in(self, operation, names, text, **options):
        """With no text, each field is as long as it may be."""
        values = operation.likely_body() | {name: _holding(text, operation.fields[name]) for name in names}
        if "file" in operation.fields:
            values["file"], options["format"] = file_for(operation.url, text or longest(300)), "multipart"
        options["headers"] = {"Idempotency-Key": text or "k" * 200}
        client = self.apis[operation.roles[0]]
        return self.send(client, operation.method, operation.url, values, **options).status_code < 300

    def out_of_the_api(self, operations):
        """The files that it gives."""
        for each in operations:
            if each.method == "GET" and "application/json" not in each.described["responses"]["200"]["content"]:
                self.send(self.apis[each.roles[0]], "GET", each.url, each.likely_query())

    def through_pages(self, rows, names, fill_in=True):
        self._pass_old_messages()
        for name in names:
            who, row = ROUTES[name]
            who, url = who.get("GET", ()) if isinstance(who, dict) else who, reverse(name, args=rows[row].arguments)
            roles = ["signed out"] if isinstance(who, str) else [each for each in self.apis if each in who]
            seen = set()
            for client in map(self.browsers.get, roles[:1] if fill_in and not IS_LONG else roles):
                page = self.send(client, "GET", url)
                if page.status_code == 200 and page["Content-Type"].startswith("text/html"):
                    self._use(client, name, Inputs(page.text, url), seen, fill_in)

    def _use(self, client, route, inputs, seen, fill_in):
        if not seen and "export" in inputs.parameters:
            self.send(client, "GET", inputs.path, {"export": "csv"})
        if not fill_in:
            return
        for names in _groups(sorted(inputs.parameters - {"export"} - seen)):
            self.send(client, "GET", inputs.path, dict.fromkeys(names, f"{TEXT} {WITH_NUL}"))
            self.parameters |= {(route, name) for name in names}
        for form in inputs.forms:
            for names in _groups([name for name in form["texts"] + form["files"] if name not in seen]):
                self._count(route, names, any(self._submit(client, form, names, text) for text in _TEXTS))
        seen |= {"export", *inputs.parameters, *(name for form in inputs.forms for name in form["texts"])}

    def _submit(self, client, form, names, text):
        blanks = {name: routes.USUAL.get(name) or routes.BY_FORMAT.get(kind, "1") for name, kind in form["needed"]}
        values = form["values"] | blanks | dict.fromkeys(names, text)
        values |= {name: file_for(form["action"], text) for name in form["files"]}
        return self.send(client, "POST", form["action"], values, follow=True).status_code < 400

    def through_messages(self, after=0):
        server = Server(sender="alerts@test.example")
        for delivery in Delivery.objects.filter(pk__gt=after).order_by("alert").distinct("alert"):
            message = sending._message(delivery)
            harms = [harm_in_mail(sender(server).compose(message)) for sender in (mail.Mailer, mail.PagerMailer)]
            paged = page_text(message, server.most_characters)
            harms.append(None if paged.isascii() and paged.isprintable() else "more than a line on a pager")
            request = ElementTree.fromstring(wctp.Pager(server)._request(message))
            harms.append(None if request.findtext(".//wctp-Alphanumeric") == paged else "markup on a pager")
            self.faults |= {f"{message.kind}: {harm}" for harm in harms if harm}
            parts = {"subject": message.subject, "body": message.body, "pager": paged, "attachment": message.calendar}
            self.shown_in |= {name for name, text in parts.items() if "x-mark" in text}
