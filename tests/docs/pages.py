"""Finding the examples and links in a page of Markdown."""

import re
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_REQUEST = re.compile(r"(GET|POST|PUT|PATCH|DELETE) (\S+)")


@dataclass(frozen=True)
class Block:
    # An indented block has the language `sh`.
    language: str
    text: str
    # The file that it is quoted from, if any.
    file: str = ""


@cache
def _tokens(page):
    return MarkdownIt().enable("table").parse(page.read_text())


def _inline(page, kind):
    return [child for token in _tokens(page) for child in token.children or () if child.type == kind]


def blocks(page):
    found = []
    for token in _tokens(page):
        if token.type in ("fence", "code_block"):
            language, _, file = token.info.partition(" file=")
            found.append(Block("sh" if language in ("", "bash", "shell") else language, token.content, file))
    return found


def spans(page):
    return [token.content for token in _inline(page, "code_inline")]


def commands(script):
    """The words of each command. A pipe or a list is several; settings before one and redirections are dropped."""
    lexer = shlex.shlex(re.sub(r"(^|\s)#.*", "", script.replace("\\\n", " ")), posix=True, punctuation_chars="|&;>\n")
    lexer.whitespace, lexer.whitespace_split, lexer.commenters = " \t", True, ""
    found = [[]]
    for word in lexer:
        if word in (">", ">>"):
            next(lexer)
        elif word and not word.strip("|&;\n"):
            found.append([])
        elif found[-1] or not re.match(r"[A-Z_]+=", word):
            found[-1].append(word)
    return [words for words in found if words]


def requests(page):
    """Each request's method, its path below /api/v1/, and the further paths that its table cell lists after it."""
    stated = re.search(r"under `/api/v1/([\w-]+/)`", page.read_text())
    base, found, tokens = stated[1] if stated else "", [], _tokens(page)
    for place, token in enumerate(tokens):
        others = None
        for span in (child.content for child in token.children or () if child.type == "code_inline"):
            if match := _REQUEST.fullmatch(span):
                path = match[2].removeprefix("/api/v1/") if match[2].startswith("/") else base + match[2]
                found.append((match[1], path, others := []))
            elif others is not None and tokens[place - 1].type == "td_open" and span.endswith("/"):
                others.append(base + span)
    return found


def anchors(page):
    """As GitHub makes them."""
    tokens, found = _tokens(page), []
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(child.content for child in tokens[place + 1].children)
            found.append(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-"))
    return {f"{each}-{count}" if (count := found[:place].count(each)) else each for place, each in enumerate(found)}


def broken_links(page):
    targets = [each.attrs["href"] for each in _inline(page, "link_open")]
    targets += [each.attrs["src"] for each in _inline(page, "image")]
    broken = []
    for parts in map(urlsplit, targets):
        path = page.parent / unquote(parts.path) if parts.path else page
        if not parts.scheme and (not path.exists() or (parts.fragment and parts.fragment not in anchors(path))):
            broken.append(parts.geturl())
    return broken
