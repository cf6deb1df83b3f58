"""Text that would do harm if it were ever taken for more than text, and the signs that it was."""

import csv
import email
import email.policy
import io
import re
import tomllib
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from tests.rates.test_urdb import file_of

# A formula, the end of an attribute, markup, and a line break before a header. A NUL would get all that refused.
ONE_LINE = "=1+\"'><x-mark>"
TEXT = f"{ONE_LINE}\r\nX-Mark:1"
WITH_NUL = "a\0b"


def longest(length, start=""):
    """This letter takes two bytes, and becomes two letters in lower case."""
    return start.ljust(length, "İ")


def sheet(*rows):
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode()


def file_for(path, text):
    """A file of the kind that the route takes, with the text in its name and its cells."""
    if "rates" in path:
        content = file_of(name=text, utility=text, label=text, description=text)
    elif "month" in path:
        content = sheet(["Program", "Figure", "Value", "Site", "Source"], [text] * 5)
    elif path == reverse("roster"):
        content = sheet(["Account number", "Customer", "Site", "Location", "Meter"], [f"{text}2"] * 5)
    else:
        content = sheet(["start", "meter", f"kwh {text}"], *([f"2025-07-01T0{n}:00-05:00", text, n] for n in range(3)))
    # A line break in the name would end the header, and break the request instead of the product.
    name = " ".join(text.replace('"', '\\"').split())
    return SimpleUploadedFile(f"{name}.csv", content)


def harm_in(content_type, content):
    """What went wrong in a page, a file or a part of a mail, if anything."""
    kind, text = content_type.partition(";")[0], content.decode("utf-8-sig", "replace")
    if kind == "text/html" and ("<x-mark" in text or '=1+"' in text):
        return "live markup"
    if kind == "text/csv" and any(cell.lstrip()[:1] == "=" for row in csv.reader(io.StringIO(text)) for cell in row):
        return "a live formula"
    if kind == "text/calendar" and re.search(r"[\r\n]X-Mark|\0", text):
        return "a line of its own"
    if kind == "application/toml":
        try:
            tomllib.loads(text)
        except ValueError:
            return "broken TOML"
    return None


def harm_in_mail(content):
    for part in email.message_from_bytes(content, policy=email.policy.default).walk():
        if "X-Mark" in part or part.defects:
            return "a header of its own"
        if not part.is_multipart() and (harm := harm_in(part.get_content_type(), part.get_payload(decode=True))):
            return harm
    return None


class Inputs(HTMLParser):
    """A page's forms, each with its own values and the names that take text, and the parameters in its links."""

    def __init__(self, html, path):
        super().__init__()
        self.path, self.forms, self.parameters, self._select = path, [], set(), None
        self.feed(html[max(0, html.find("<main")) :])

    def handle_starttag(self, tag, attrs):
        given = {name: value or "" for name, value in attrs}
        name, kind = given.get("name"), given.get("type", "text")
        if tag == "a" and (link := urlsplit(given.get("href", ""))).path in ("", self.path):
            self.parameters |= {key for key, _ in parse_qsl(link.query, keep_blank_values=True)}
        elif tag == "form":
            action, is_post = given.get("action") or self.path, given.get("method") == "post"
            self.forms.append(
                {"action": action, "is_post": is_post, "values": {}, "texts": [], "files": [], "needed": []}
            )
        elif self.forms and tag == "option" and self._select:
            if "selected" in given or not self.forms[-1]["values"].get(self._select):
                self.forms[-1]["values"][self._select] = given.get("value", "")
        elif self.forms and name and name != "csrfmiddlewaretoken":
            form, self._select = self.forms[-1], name if tag == "select" else None
            if not form["is_post"]:
                self.parameters.add(name)
            elif kind == "file":
                form["files"].append(name)
            elif kind == "radio":
                form["values"].setdefault(name, given.get("value", ""))
            elif tag in ("input", "textarea") and kind != "checkbox":
                form["values"][name] = given.get("value", "")
                if "required" in given and not given.get("value"):
                    form["needed"].append((name, kind.replace("datetime-local", "date-time")))
                if kind not in ("date", "datetime-local", "number") and "inputmode" not in given:
                    form["texts"].append(name)
