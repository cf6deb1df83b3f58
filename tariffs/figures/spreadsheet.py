"""Monthly inputs as a spreadsheet: one row for each figure, to fill in and upload again."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.db import transaction

from accounts import approvals, changes
from accounts.models import Site, User
from common.errors import Refused
from metering.readers.tables import by_headings
from tariffs import fields
from tariffs.contracts import cycles
from tariffs.figures import monthly, required_inputs
from tariffs.figures.required_inputs import RequiredInput

HEADINGS = ["Month", "Program", "Site ID", "Site", "Figure", "Description", "Value", "Source"]
_NEEDED = {"program", "figure", "value"}
_ACCOUNTING = re.compile(r"(?P<minus>-?)\$? ?(?P<open>\(?)\$? ?(?P<number>-?[\d.,]+)(?P<close>\)?)")

# A row's number, and its cells by heading.
Row = tuple[int, dict[str, str]]


@dataclass(frozen=True)
class Change:
    row: int
    figure: RequiredInput
    text: str
    source: str


@dataclass(frozen=True)
class Outcome:
    changes: list[Change]
    errors: list[str]
    unchanged: int
    stored: bool


class _FaultyRows(Refused):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.errors[0])
        self.outcome = outcome


def rows_to_fill(figures: Sequence[RequiredInput], month: date) -> list[list[object]]:
    return [
        [
            f"{month:%Y-%m}",
            each.rule.code,
            each.site.pk if each.site else "",
            each.site or "",
            each.name,
            each.title + ("" if each.is_required else " (optional)"),
            each.text,
            "",
        ]
        for each in figures
        if not each.standing_from
    ]


def read(data: bytes) -> list[Row]:
    """The rows that have a value. A cell `fault` says why a row cannot be trusted."""
    known = [each.lower() for each in HEADINGS]
    if_missing = "No row has the headings Program, Figure and Value. Start from the month's spreadsheet."
    grid, top = by_headings.find(data, _NEEDED, known, if_missing)
    headings = [by_headings.heading(cell) for cell in grid.row(top)]
    rows = []
    place = headings.index("value")
    for row in grid.filled().tolist():
        cells = grid.row(row)
        if row <= top or list(map(by_headings.heading, cells)) == headings or len(cells) <= place or not cells[place]:
            continue
        named = {heading: cell for heading, cell in zip(headings, cells, strict=False) if heading in known}
        if len(cells) > len(headings) and (any(cells[len(headings) :]) or cells[place + 1][:1].isdigit()):
            named["fault"] = f"It has more cells than headings. Put quotes round a value that holds “{grid.separator}”."
        elif grid.separator == ";" and "," in named["value"] and "." not in named["value"]:
            named["fault"] = f"The comma in {named['value'][:40]} may be a decimal mark. Write it like 1234.5."
        rows.append((row + 1, named))
    return rows


def _plain_number(cell: str) -> str:
    """A spreadsheet saves money as it shows it: $1,200.50, or ($75.00) for a credit."""
    match = _ACCOUNTING.fullmatch(cell)
    if not match or bool(match["open"]) != bool(match["close"]):
        return cell
    return match["minus"] + ("-" if match["open"] else "") + match["number"]


class _Finder:
    def __init__(self, figures: Sequence[RequiredInput], month: date) -> None:
        self.month = month
        self.figures = {
            (each.rule.code, each.site.pk if each.site else None, each.name): each
            for each in figures
            if not each.standing_from
        }
        self.sites = {str(each.site.pk): each.site for each in figures if each.site}
        self.programs = sorted({program for program, _, _ in self.figures})

    def _site(self, number: str, name: str) -> Site | None:
        if not (number or name):
            return None
        if number:
            found = [self.sites[number]] if number in self.sites else []
        else:
            found = [site for site in self.sites.values() if _is_named(site, name)]
        if not found:
            raise Refused(f"The site “{(number or name)[:60]}” needs no figures for {self.month:%B %Y}.")
        if len(found) > 1:
            raise Refused(f"Several sites are named “{name}”. Give the Site ID.")
        if name and not _is_named(found[0], name):
            raise Refused(f"Site ID {number} is {found[0]}, not “{name[:60]}”.")
        return found[0]

    def figure(self, cells: dict[str, str]) -> RequiredInput:
        if "fault" in cells:
            raise Refused(cells["fault"])
        if cells.get("month") and cycles.month_in(cells["month"]) != self.month:
            raise Refused(f"Its month is “{cells['month'][:40]}”, but this upload is for {self.month:%Y-%m}.")
        program = cells.get("program", "").lower()
        name = cells.get("figure", "").lower()
        if program not in self.programs:
            raise Refused(
                f"“{program[:60]}” is not one of this month's programs: {', '.join(self.programs) or 'none'}."
            )
        site = self._site(cells.get("site id", ""), cells.get("site", ""))
        key = (program, site.pk if site else None)
        if found := self.figures.get((*key, name)):
            return found
        known = ", ".join(each[2] for each in self.figures if each[:2] == key) or "none"
        raise Refused(f"“{name[:60]}” is not a figure of {program} for {site or 'all sites'}. Those are: {known}.")


def _is_named(site: Site, name: str) -> bool:
    # Reading a cell takes off the marks that keep it as text, and straightens some punctuation.
    first, second = ("".join(filter(str.isalnum, each)).casefold() for each in (site.name, name))
    return first == second


def enter(actor: User, *, month: date, rows: Sequence[Row], source: str, store: bool) -> Outcome:
    """Store every row or none. A preview does the same work and then undoes it, so that the two cannot disagree."""
    try:
        if store:
            return _store(actor, month=month, rows=rows, source=source)
        with approvals.rehearsal():
            return replace(_store(actor, month=month, rows=rows, source=source), stored=False)
    except _FaultyRows as faulty:
        return faulty.outcome


def _compare(actor: User, month: date, rows: Sequence[Row], source: str) -> tuple[list[Change], list[tuple[int, str]]]:
    """The rows that differ from what is entered, and the number and fault of each row that cannot be read."""
    finder = _Finder(required_inputs.for_month(actor.utility, month), month)
    made: list[Change] = []
    errors: list[tuple[int, str]] = []
    seen: dict[int, int] = {}
    for number, cells in rows:
        try:
            figure = finder.figure(cells)
            if seen.setdefault(id(figure), number) != number:
                raise Refused(f"This figure is also in row {seen[id(figure)]}.")
            given = {figure.name: _plain_number(cells["value"])}
            value = monthly.checked(figure.rule, given, figure.site, actor.utility)[figure.name]
            if len(told := cells.get("source") or source) > 300 or not told.isprintable():
                raise Refused("The source must be plain text of at most 300 characters.")
            if not figure.entry or value != figure.value:
                made.append(Change(number, figure, fields.as_text(value), told))
        except Refused as refusal:
            errors.append((number, str(refusal)))
    return sorted(made, key=lambda each: each.row), errors


def _describe(actor: User, *, month: date, rows: Sequence[Row], source: str) -> approvals.Proposal | None:
    details = []
    for change in _compare(actor, month, rows, source)[0]:
        figure = change.figure
        line = f"{figure.rule.title}, {figure.site or 'all sites'}: “{figure.title}” is {change.text}"
        if figure.entry:
            line += f" (it was {figure.text})"
        if change.source != source:
            line += f". Source: {change.source}"
        details.append(line)
    if not details:
        return None
    count = "1 figure" if len(details) == 1 else f"{len(details):,} figures"
    return approvals.Proposal(f"Enter {count} for {month:%B %Y} from a spreadsheet.", details, reason=source)


@approvals.second_person(approvals.Kind.RATES, describe=_describe)
@transaction.atomic
def _store(actor: User, *, month: date, rows: Sequence[Row], source: str) -> Outcome:
    made, errors = _compare(actor, month, rows, source)
    groups: dict[tuple[str, Site | None], list[Change]] = defaultdict(list)
    for change in made:
        groups[change.figure.rule.code, change.figure.site].append(change)
    if groups:
        # All at once and in order, as each entry below would otherwise take its own in the file's order.
        changes.lock_sites(Site.objects.filter(customer__utility=actor.utility).values("pk"))
    for (program, site), group in groups.items():
        values = {each.figure.name: each.text for each in group}
        sources = "; ".join(dict.fromkeys(each.source for each in group))[:300]
        try:
            monthly.enter(actor, program=program, month=month, site=site, values=values, source=sources)
        except Refused as refusal:
            errors.append(
                (next((each for each in group if each.figure.name == refusal.field), group[0]).row, str(refusal))
            )
    messages = [f"Row {number}: {message}" for number, message in sorted(errors)]
    outcome = Outcome(made, messages, max(0, len(rows) - len(made) - len(errors)), stored=not errors)
    if errors:
        raise _FaultyRows(outcome)
    return outcome
