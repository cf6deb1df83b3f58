from collections import defaultdict
from decimal import Decimal

from settlements.bills.models import Bill


def _by_label(bill: Bill) -> dict[str, Decimal]:
    amounts: dict[str, Decimal] = defaultdict(lambda: Decimal("0.00"))
    for line in bill.result["lines"]:
        amounts[line["label"]] += Decimal(line["amount"])
    return amounts


def between(previous: Bill, bill: Bill) -> list[tuple[str, Decimal, Decimal, Decimal]]:
    """Label, amount before, amount after and difference of each line that differs. They add up to the amount due."""
    before, after = _by_label(previous), _by_label(bill)
    labels = list({**after, **before})
    return [
        (label, before[label], after[label], after[label] - before[label])
        for label in labels
        if before[label] != after[label]
    ]
