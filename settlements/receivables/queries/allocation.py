"""Which debts the credits have paid. It is worked out afresh each time, so the order of recording cannot matter."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

ZERO = Decimal("0.00")
Key = tuple[str, int]


@dataclass(frozen=True)
class Entry:
    """Something that moves a customer's balance. Positive is owed by the customer."""

    kind: str
    id: int
    day: date
    at: datetime
    label: str
    detail: str
    amount: Decimal
    url: str = ""
    due_date: date | None = None
    # The debts that a credit goes to before any other.
    against: tuple[Key, ...] = ()
    # A reversed payment and a waived late charge each cancel out with the entry that undoes them.
    is_void: bool = False

    @property
    def key(self) -> Key:
        return self.kind, self.id


def in_order(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (entry.day, entry.at, entry.key))


def open_amounts(entries: Iterable[Entry], *, spills: bool = True) -> dict[Key, Decimal]:
    """What is left of each debt. Credits go to what they name, and the rest `spills` to the oldest debt."""
    standing = in_order(entry for entry in entries if not entry.is_void)
    left = {entry.key: entry.amount for entry in standing if entry.amount > 0}

    def pay(amount: Decimal, keys: Iterable[Key]) -> Decimal:
        for key in keys:
            if key in left:
                paid = min(amount, left[key])
                left[key] -= paid
                amount -= paid
        return amount

    # A payment names one debt and a correction may name several, so payments go first and less spills over.
    credits = sorted((entry for entry in standing if entry.amount < 0), key=lambda entry: len(entry.against))
    rest = sum((pay(-entry.amount, entry.against) for entry in credits), ZERO)
    if spills:
        pay(rest, list(left))
    return left
