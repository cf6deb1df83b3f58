"""A page's structure without its words, so that pages which are built alike are examined once."""

from html.parser import HTMLParser
from urllib.parse import urlsplit

_VOID = {"br", "hr", "img", "input", "link", "meta"}
_WHOLE = {"class", "type", "role", "tabindex", "lang", "rel"}
_NAMING_AN_ID = {"for", "aria-describedby", "aria-labelledby", "list", "popovertarget"}


class Markup(HTMLParser):
    """`parts` has each element with its ancestors, and all about it that could change axe's verdict."""

    def __init__(self, html):
        super().__init__()
        self.parts, self.inline_code = set(), []
        self._open, self._ids, self._wanted_ids = [], [], set()
        self._controls = {}
        self.feed(html)
        self.parts |= {f"unlabelled {path}" for key, path in self._controls.items() if key not in self._wanted_ids}
        self.parts |= {f"no #{each}" for each in self._wanted_ids.difference(self._ids)}
        if len(self._ids) != len(set(self._ids)):
            self.parts.add("an id twice")

    def handle_starttag(self, tag, attrs):
        attributes = {name: value or "" for name, value in attrs}
        self._ids += [attributes["id"]] if "id" in attributes else []
        self._wanted_ids.update(*(attributes.get(name, "").split() for name in _NAMING_AN_ID))
        self._note_code(tag, attributes)
        name = ".".join([tag, *attributes.get("class", "").split()])
        path = f"{self._open[-1]['path']} {name}" if self._open else name
        element = {"path": path, "traits": sorted(self._traits(tag, attributes)), "has_text": False, "own_text": False}
        if tag in ("input", "select", "textarea") and "id" in attributes:
            self._controls[attributes["id"]] = path
        self._open.append(element)
        if tag in _VOID:
            self.handle_endtag(tag)

    def handle_endtag(self, tag):
        if self._open and self._open[-1]["path"].split()[-1].partition(".")[0] == tag:
            self.parts.add(str(self._open.pop()))

    def handle_data(self, data):
        for element in self._open if data.strip() else ():
            element["has_text"] = True
            element["own_text"] |= element is self._open[-1]

    def _traits(self, tag, attributes):
        for name, value in attributes.items():
            if name in _WHOLE:
                yield f"{name}={value}"
            elif name in ("src", "srcset") or (tag, name) == ("link", "href"):
                yield f"{name} from {urlsplit(value).netloc}"
            elif name.startswith("aria-") or name in ("href", "id", "for", "alt", "title", "style", "hidden"):
                yield f"{name}={bool(value)}"

    def _note_code(self, tag, attributes):
        if tag == "script" and "src" not in attributes and attributes.get("type") != "application/json":
            self.inline_code.append("<script>")
        for name, value in attributes.items():
            if name.startswith(("on", "hx-on")) or (name == "href" and value.startswith("javascript:")):
                self.inline_code.append(f"<{tag} {name}>")


def distinct(pages):
    """Enough of the pages to show every part of them all, with those that share a head together."""
    left, kept = set().union(*(page.markup.parts for page in pages)), []
    while left:
        kept.append(max(pages, key=lambda page: len(page.markup.parts & left)))
        left -= kept[-1].markup.parts
    return sorted(kept, key=lambda page: page.html.partition("<body")[0].partition("</title>")[2])
