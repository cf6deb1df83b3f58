"""Lists on pages. One declaration gives searching, sorting, paging and a spreadsheet export."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from operator import attrgetter
from typing import Any, Literal

from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from common.times import stamp

ROWS_PER_PAGE = 50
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
    def order_by(self) -> str:
        if self.sort is not None:
            return self.sort
        return self.value.replace(".", "__") if isinstance(self.value, str) else ""

    def raw(self, row: Any) -> Any:
        value = attrgetter(self.value)(row) if isinstance(self.value, str) else self.value(row)
        return stamp(value, timezone.get_current_timezone()) if isinstance(value, datetime) else value

    def cell(self, row: Any) -> dict[str, Any]:
        value = self.raw(row)
        text = "" if value is None else self.show(value) if self.show else str(value)
        url = self.link(row) if callable(self.link) else row.get_absolute_url() if self.link else None
        return {"text": text, "url": url, "style": self.style, "title": self.title}


@dataclass(frozen=True)
class Table:
    columns: Sequence[Column]
    empty: str
    search: Sequence[str] = ()

    def of(self, rows: Iterable[Any]) -> dict[str, Any]:
        """For `components/table.html`: all the rows, as they come."""
        return {
            "headings": [{"title": column.title, "style": column.style} for column in self.columns],
            "rows": [[column.cell(row) for column in self.columns] for row in rows],
            "empty": self.empty,
        }

    def page(self, request: HttpRequest, rows: QuerySet) -> dict[str, Any]:
        """For `components/table.html`: the page that the request asks for."""
        page = Paginator(self.selected(request, rows), ROWS_PER_PAGE).get_page(request.GET.get("page"))
        table, chosen = self.of(page), request.GET.get("sort", "")
        for heading, column in zip(table["headings"], self.columns, strict=True):
            if column.order_by:
                key = slugify(column.title)
                heading["sort"] = f"-{key}" if chosen == key else key
                heading["order"] = {key: "ascending", f"-{key}": "descending"}.get(chosen)
        if request.GET.get("q"):
            table["empty"] = "Nothing matches this search."
        sortable = any(column.order_by for column in self.columns)
        return table | {"page": page, "searchable": bool(self.search), "sortable": sortable}

    def selected(self, request: HttpRequest, rows: QuerySet) -> QuerySet:
        for word in request.GET.get("q", "").replace("\0", " ").split()[:10]:
            rows = rows.filter(Q(*((f"{path}__icontains", word) for path in self.search), _connector=Q.OR))
        chosen = request.GET.get("sort", "")
        for column in self.columns:
            if column.order_by and slugify(column.title) == chosen.removeprefix("-"):
                rows = rows.order_by("-" * chosen.startswith("-") + column.order_by, "-pk")
        return rows

    def export(self, request: HttpRequest, rows: QuerySet, name: str) -> HttpResponse:
        cells = ([column.raw(row) for column in self.columns] for row in self.selected(request, rows))
        return csv_download(name, [column.title for column in self.columns], cells)


def inert(value: Any) -> str:
    """Text that a spreadsheet will not run as a formula."""
    text = "" if value is None else str(value)
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text


def download(content: str | bytes, file_name: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(True, file_name) or "attachment"
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def csv_download(name: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponse:
    # The byte-order mark makes Excel read the file as UTF-8.
    response = download("\ufeff", f"{slugify(name)}.csv", "text/csv; charset=utf-8")
    writer = csv.writer(response)
    writer.writerow(map(inert, headings))
    writer.writerows([inert(value) for value in row] for row in rows)
    return response
