"""Adding customers, sites and meters from a spreadsheet, with one row for each meter."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.forms import CustomerForm, SiteForm
from accounts.models import User
from accounts.operations import directory
from common.errors import Refused
from metering.forms import MeterForm
from metering.operations import meters
from metering.readers.tables import by_headings

# Each column is checked by the field that takes it when it is typed.
FIELDS = {
    "account number": CustomerForm.base_fields["account_number"],
    "customer": CustomerForm.base_fields["name"],
    "site": SiteForm.base_fields["name"],
    "location": SiteForm.base_fields["location"],
    "meter": MeterForm.base_fields["number"],
    "first day": MeterForm.base_fields["first_date"],
}
NEEDED = ("account number", "customer", "site")
MAX_ROWS = 2000

# A row's number, and its cells by heading.
Row = tuple[int, dict[str, str]]


@dataclass(frozen=True)
class Outcome:
    # Each row, with what it adds.
    rows: list[tuple[int, dict[str, str], list[str]]]
    errors: list[str]
    stored: bool


def read(data: bytes) -> list[Row]:
    grid, top = by_headings.find(data, NEEDED, FIELDS, "No row has the headings Account number, Customer and Site.")
    headings = [by_headings.heading(cell) for cell in grid.row(top)]
    rows = []
    for row in grid.filled().tolist():
        cells = grid.row(row)
        if row > top and any(cells) and list(map(by_headings.heading, cells)) != headings:
            if any(cells[len(headings) :]):
                fault = f"Row {row + 1} has more cells than headings. Put quotes round a name with “{grid.separator}”."
                raise Refused(fault, "file")
            named = dict(zip(headings, cells, strict=False))
            rows.append((row + 1, {name: named.get(name, "") for name in FIELDS}))
    if not 0 < len(rows) <= MAX_ROWS:
        raise Refused(f"The file must have from 1 to {MAX_ROWS:,} rows below its headings.", "file")
    return rows


def _checked(name: str, cell: str) -> Any:
    try:
        return FIELDS[name].clean(cell) if cell or name in NEEDED else ""
    except ValidationError as invalid:
        raise Refused(f"{name.capitalize()}: {invalid.messages[0]}") from None


def _add(actor: User, cells: dict[str, str]) -> list[str]:
    account_number, name, site_name, location, number, first_date = (_checked(each, cells[each]) for each in FIELDS)
    added = []
    if not (customer := actor.utility.customers.filter(account_number=account_number).first()):
        customer = directory.save_customer(actor, name=name, account_number=account_number)
        added.append("customer")
    elif customer.name.casefold() != name.casefold():
        raise Refused(f"Account {account_number} is that of {customer}, not {name}.")
    if not (site := customer.sites.filter(name__iexact=site_name).first()):
        site = directory.save_site(actor, customer=customer, name=site_name, location=location)
        added.append("site")
    known = site.meters.filter(number__iexact=number)
    if first_date:
        # One that left the site before that day is another meter of the same number.
        known = known.exclude(last_date__lt=first_date)
    if number and not known.exists():
        meters.save_meter(actor, site=site, number=number, first_date=first_date or None)
        added.append("meter")
    return added


@transaction.atomic
def enter(actor: User, rows: Sequence[Row], *, store: bool) -> Outcome:
    """Store every row or none, and change nothing that exists. A preview does the same work and then undoes it."""
    directory.lock_utility(actor.utility)
    done = []
    errors = []
    for number, cells in rows:
        try:
            done.append((number, cells, _add(actor, cells)))
        except Refused as refusal:
            errors.append(f"Row {number}: {refusal}")
    stored = store and not errors
    transaction.set_rollback(not stored)
    return Outcome(done, errors, stored)
