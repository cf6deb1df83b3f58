"""What any bill can have besides its tariff's own lines: a change of figures inside the period, riders, adjustments."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from common.amounts import Exact, cents, trimmed
from common.errors import Refused
from common.times import DAY
from tariffs.rules.base import Case, Line, Part, Statement
from tariffs.rules.billing import Lines
from tariffs.rules.billing_inputs import Rider


def _shared(line: Line, first: date, last: date, days: int) -> Line:
    share = Fraction((last - first).days + 1, days)
    note = f"{first} to {last}: {share * days} of {days} days"
    note = ". ".join(filter(None, [note, line.note]))
    return replace(line, amount=cents(Fraction(line.amount) * share), note=note, part=Part(first, share))


def with_changes(case: Case, calculate: Callable[[Case], Statement]) -> Statement:
    """The whole period is billed under each set of figures, and a line that differs is shared out by days.

    So demands, tiers and minimums are each found once, over the whole period. The facts are those of the last part.
    """
    if not case.changes:
        return calculate(case)
    days = case.period.days(case.zone)
    starts = [days[0], *(change.first_date for change in case.changes), days[-1] + DAY]
    if starts != sorted(set(starts)):
        raise Refused("Changes must be in order of date, and each on a day of the period after its first.")
    versions = [case, *(replace(case, terms=each.terms, parameters=each.parameters) for each in case.changes)]
    parts = [calculate(replace(version, changes=())) for version in versions]
    by_key = [{(line.code, line.label): line for line in part.lines} for part in parts]
    lines = []
    for key in dict.fromkeys(key for part in by_key for key in part):
        found = [part.get(key) for part in by_key]
        if found[0] and all(line == found[0] for line in found):
            lines.append(found[0])
        else:
            spans = zip(found, pairwise(starts), strict=True)
            lines += [_shared(line, first, following - DAY, len(days)) for line, (first, following) in spans if line]
    warnings = list(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return replace(parts[-1], lines=lines, warnings=warnings)


class _Riders:
    """Writes a case's riders after its tariff's own lines."""

    def __init__(self, case: Case, statement: Statement) -> None:
        self.case = case
        self.statement = statement
        self.days = case.period.days(case.zone)
        self.lines = Lines(case)
        self.lines += statement.lines
        # The rider of each line after the tariff's own, and its `rider.N`.
        self.written: list[tuple[Rider, str]] = []

    def write(self, *, percentages: bool = True) -> None:
        days = self.days
        for place, rider in enumerate(self.case.riders, 1):
            first = max(days[0], rider.first_date or days[0])
            last = min(days[-1], rider.last_date or days[-1])
            if first > last or (rider.kind == "percent" and not percentages):
                continue
            self.add(rider, rider.code or f"rider.{place}")
            self.written.append((rider, f"rider.{place}"))
            if (first, last) != (days[0], days[-1]):
                self.lines[-1] = _shared(self.lines[-1], first, last, len(days))

    def add(self, rider: Rider, code: str) -> None:
        if rider.kind == "amount":
            self.lines.charge(code, rider.label, 1, "month", rider.value, rider.source, monthly=True)
        elif rider.kind == "percent":
            self.lines.percent(code, rider.label, rider.value, self.taken_on(rider), rider.source)
        elif rider.kind == "per_kwh":
            kwh = self.quantity(rider, "kWh", "kwh", "production_kwh")
            self.lines.charge(code, rider.label, kwh, "kWh", rider.value, rider.source)
        else:
            kw = self.quantity(rider, "kW", "demand_kw", "production_kw")
            share = self.statement.demand_share
            if share is None:
                self.lines.charge(code, rider.label, kw, "kW", rider.value, rider.source, monthly=True)
            else:
                self.lines.charge(code, rider.label, kw, "kW", rider.value, rider.source, note=share.note)
                amount = cents(Fraction(kw) * Fraction(rider.value) * share.factor)
                self.lines[-1] = replace(self.lines[-1], amount=amount)

    def quantity(self, rider: Rider, unit: str, whole: str, production: str) -> Exact:
        quantities = self.statement.quantities
        name = rider.quantity or (production if rider.production and production in quantities else whole)
        if name not in quantities or not name.endswith(unit.lower()):
            known = ", ".join(each for each in quantities if each.endswith(unit.lower())) or "none"
            raise Refused(
                f"The rider “{rider.label}” is charged on {name}, but this bill's quantities in {unit} are: {known}."
            )
        return quantities[name]

    def named_by(self, rider: Rider) -> list[tuple[Line, Rider | None, bool]]:
        """Each line that a percentage names, its rider if it has one, and whether it is named by its very code."""
        found = []
        writers = [(None, "")] * len(self.statement.lines) + [*self.written]
        for line, (writer, by_place) in zip(self.lines, writers, strict=True):
            is_named = line.code in rider.lines or bool(by_place and by_place in rider.lines)
            has_prefix = any(each.endswith(".") and line.code.startswith(each) for each in rider.lines)
            if is_named or has_prefix or not rider.lines:
                found.append((line, writer, is_named))
        return found

    def taken_on(self, rider: Rider) -> list[Line]:
        return [
            line
            for line, writer, is_named in self.named_by(rider)
            if not (writer and _is_part_of(writer, rider))
            if is_named or not (rider.skips_percentages and _is_tax(line, writer))
        ]


def _is_tax(line: Line, writer: Rider | None) -> bool:
    return writer.kind == "percent" if writer else line.code == "taxes"


def _is_part_of(other: Rider, percentage: Rider) -> bool:
    """A tax that changes inside the period comes in two parts, and the second must not tax the first."""
    if not percentage.code:
        return other.label == percentage.label
    return other.code == percentage.code


def rider_lines_before_taxes(case: Case, statement: Statement) -> list[Line]:
    """The riders other than percentages, for a tariff whose minimum counts them."""
    riders = _Riders(case, statement)
    riders.write(percentages=False)
    return riders.lines[len(statement.lines) :]


def with_additions(case: Case, statement: Statement) -> Statement:
    if not (case.riders or case.adjustments):
        return statement
    riders = _Riders(case, statement)
    riders.write()
    idle = [
        f"The rider “{rider.label}” names no line of this bill, so it charges nothing."
        for rider in case.riders
        if rider.lines and not riders.named_by(rider)
    ]
    carried = [
        Line(each.code, each.label, cents(each.amount), Decimal(1), "item", trimmed(each.amount), each.reference)
        for each in case.adjustments
    ]
    return replace(statement, lines=[*riders.lines, *carried], warnings=[*statement.warnings, *dict.fromkeys(idle)])
