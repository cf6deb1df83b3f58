"""Lists on pages. One declaration gives searching, sorting, paging and a spreadsheet export."""

import asyncio
import codecs
import csv
import re
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from operator import attrgetter
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Literal, cast

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from common.times import Period, stamp

Rows = QuerySet | list[Any]
ROWS_PER_PAGE = 50
LARGE_BYTES = 2**22
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?")


@dataclass(frozen=True)
class Column:
    """`value` is an attribute path, which also sorts the column unless `sort` says otherwise, or a function."""

    title: str
    value: str | Callable[[Any], Any]
    sort: str | None = None
    show: Callable[[Any], str] | None = None
    link: bool | Callable[[Any], str | None] = False
    style: Literal["", "number", "badge", "nowrap"] = ""

    @property
    def key(self) -> str:
        return slugify(self.title)

    @property
    def order_by(self) -> str:
        if self.sort is not None:
            return self.sort
        return self.value.replace(".", "__") if isinstance(self.value, str) else ""

    def raw(self, row: Any) -> Any:
        value = attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row)
        return stamp(value, timezone.get_current_timezone()) if isinstance(value, datetime) else value

    def text(self, row: Any) -> str:
        value = self.raw(row)
        return "" if value is None else self.show(value) if self.show else str(value)

    def rank(self, row: Any) -> tuple[bool, Any]:
        """For sorting rows that the database cannot. Empty cells come first."""
        value = self.raw(row)
        return value is not None, value if isinstance(value, int | Decimal) else str(value).casefold()

    def cell(self, row: Any) -> dict[str, Any]:
        url = self.link(row) if callable(self.link) else row.get_absolute_url() if self.link else None
        return {"text": self.text(row), "url": url, "style": self.style, "title": self.title}


def period_column(title: str, path: str, sort: str, now: datetime) -> Column:
    """Short on the page, and in full in an export."""
    return Column(title, path, sort, lambda period: period.relative(timezone.get_current_timezone(), now))


@dataclass(frozen=True)
class Table:
    """A queryset is searched in the `search` paths, and a plain list in all that it shows.

    `search_labels` is for a path that holds codes: it gives the words that the page shows for each.
    """

    columns: Sequence[Column]
    empty: str
    search: Sequence[str] = ()
    search_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def of(self, rows: Iterable[Any]) -> dict[str, Any]:
        """For `components/table.html`: all the rows, as they come."""
        return {
            "headings": [{"title": column.title, "style": column.style} for column in self.columns],
            "rows": [[column.cell(row) for column in self.columns] for row in rows],
            "empty": self.empty,
        }

    def page(self, request: HttpRequest, rows: Rows) -> dict[str, Any]:
        """For `components/table.html`: the page that the request asks for."""
        page = Paginator(self.selected(request, rows), ROWS_PER_PAGE).get_page(request.GET.get("page"))
        table = self.of(page)
        chosen = request.GET.get("sort", "")
        is_list = isinstance(rows, list)
        for heading, column in zip(table["headings"], self.columns, strict=True):
            if column.order_by or is_list:
                heading["sort"] = f"-{column.key}" if chosen == column.key else column.key
                heading["order"] = {column.key: "ascending", f"-{column.key}": "descending"}.get(chosen)
        if request.GET.get("q"):
            table["empty"] = "Nothing matches this search."
        return table | {
            "page": page,
            "searchable": is_list or bool(self.search or self.search_labels),
            "sortable": any("sort" in heading for heading in table["headings"]),
        }

    def selected(self, request: HttpRequest, rows: Rows) -> Rows:
        chosen = request.GET.get("sort", "")
        column = next((each for each in self.columns if each.key == chosen.removeprefix("-")), None)
        if isinstance(rows, list):
            found = searched(request, rows, lambda row: [column.text(row) for column in self.columns])
            return sorted(found, key=column.rank, reverse=chosen.startswith("-")) if column else found
        for word in _words(request):
            rows = rows.filter(self._matching(word))
        if column and column.order_by:
            direction = "-" if chosen.startswith("-") else ""
            rows = rows.order_by(direction + column.order_by, "-pk")
        return rows

    def export(self, request: HttpRequest, rows: Rows, name: str) -> HttpResponse:
        selected = self.selected(request, rows)
        found = selected if isinstance(selected, list) else selected.iterator(chunk_size=1000)
        cells = ([column.raw(row) for column in self.columns] for row in found)
        return csv_download(name, [column.title for column in self.columns], cells)

    def _matching(self, word: str) -> Q:
        in_text = [(f"{path}__icontains", word) for path in self.search]
        in_labels = [
            (f"{path}__in", [code for code, label in labels.items() if word.casefold() in label.casefold()])
            for path, labels in self.search_labels.items()
        ]
        return Q(*in_text, *in_labels, _connector=Q.OR)


def _words(request: HttpRequest) -> list[str]:
    return request.GET.get("q", "").replace("\0", " ").split()[:10]


def searched(request: HttpRequest, rows: list[Any], shown: Callable[[Any], Iterable[Any]]) -> list[Any]:
    """The rows that show every word typed into `components/search.html`."""
    if not (words := [word.casefold() for word in _words(request)]):
        return rows
    texts = (" ".join(map(str, shown(row))).casefold() for row in rows)
    return [row for row, text in zip(rows, texts, strict=True) if all(word in text for word in words)]


def inert(value: Any) -> str:
    """Text that a spreadsheet will not run as a formula."""
    if isinstance(value, Period):
        return value.describe(timezone.get_current_timezone())
    text = "" if value is None else str(value)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text


def download(content: str | bytes, file_name: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(True, file_name) or "attachment"
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def csv_download(name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponse:
    """A large one is written to a temporary file and streamed from there.

    So memory does not grow with it, a slow reader holds no database connection, and a fault never cuts a file short.
    """
    with ExitStack() as stack:
        file = stack.enter_context(SpooledTemporaryFile(LARGE_BYTES))
        # The byte-order mark makes Excel read the file as UTF-8.
        writer = csv.writer(codecs.getwriter("utf-8-sig")(file))
        writer.writerow(map(inert, headings))
        for row in rows:
            writer.writerow(map(inert, row))
        size = file.tell()
        file.seek(0)
        response = download(
            file.read() if size <= LARGE_BYTES else b"", f"{slugify(name)}.csv", "text/csv; charset=utf-8"
        )
        if size <= LARGE_BYTES:
            return response
        stack.pop_all()
    headers = {**response.headers, "Content-Length": str(size)}
    # Callers treat it as any other response, and none reads its content.
    return cast(HttpResponse, StreamingHttpResponse(_chunks(file), headers=headers))


async def _chunks(file: IO[bytes]) -> AsyncIterator[bytes]:
    """Asynchronous, or Django would read it whole before it sent any."""
    with file:
        while chunk := await asyncio.to_thread(file.read, 2**18):
            yield chunk
