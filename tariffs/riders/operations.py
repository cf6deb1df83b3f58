"""Riders and taxes: entering them, and choosing those that a bill carries."""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain, count
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import Site, User, Utility
from accounts.operations.directory import lock_utility
from common.amounts import fits, number, rate_usd, trimmed
from common.errors import Conflict, Refused
from common.times import DAY, Period, at_clock
from tariffs.models import BillRider, Enrolment
from tariffs.rules import all_rules, billed_rules
from tariffs.rules.billing_inputs import Rider

KINDS = {
    "amount": "A fixed amount on each bill, in $",
    "per_kwh": "A rate on energy, in $ per kWh",
    "per_kw": "A rate on demand, in $ per kW",
    "percent": "A percentage of other lines, such as a tax",
}
_ON_EVERY_BILL = {"kwh": "All energy", "demand_kw": "The billed demand"}
_UNITS = {"per_kwh": "kWh", "per_kw": "kW"}


def quantities(programs: Iterable[str]) -> dict[str, str]:
    """What a rate can be charged on under any of these programs, and its name in words."""
    found = dict(_ON_EVERY_BILL)
    for code in programs:
        if billing := all_rules()[code].billing:
            found = {**found, **billing.quantities, **found}
    return found


def quantity_choices() -> list[tuple[str, str]]:
    """A quantity that only some bills have names their tariffs."""
    choices = [("", "All energy, or the billed demand")]
    for name, words in quantities(billed_rules()).items():
        titles = [rule.title for code, rule in billed_rules().items() if name in quantities([code])]
        choices.append((name, words if name in _ON_EVERY_BILL else f"{words} ({', '.join(titles)})"))
    return choices


def basis(rider: BillRider) -> str:
    """What it is charged on, in words."""
    if rider.kind == "percent":
        lines = ", ".join(rider.lines) or "All lines before it"
        return f"{lines}, but for other percentages" if rider.skips_percentages else lines
    if rider.kind == "amount":
        return "Each bill"
    name = rider.quantity or ("kwh" if rider.kind == "per_kwh" else "demand_kw")
    words = quantities(rider.programs or billed_rules()).get(name, name)
    return f"{words}, where it bears production riders" if rider.production and not rider.quantity else words


def price(rider: BillRider) -> str:
    if rider.kind == "percent":
        return f"{number(rider.value, 9)}%"
    return f"{rate_usd(rider.value)} per {_UNITS.get(rider.kind, 'bill')}"


def of_utility(utility: Utility) -> list[BillRider]:
    """In the order of a bill's lines: percentages last, so that a tax falls on riders that were entered after it.

    A value that supersedes another keeps that one's place.
    """
    rows = list(BillRider.objects.filter(utility=utility).prefetch_related("sites"))
    places = {row.label: row.pk for row in reversed(rows)}
    return sorted(rows, key=lambda row: (row.kind == "percent", places[row.label], row.first_date))


def for_bill(all_riders: Sequence[BillRider], enrolment: Enrolment, period: Period) -> list[Rider]:
    """`all_riders` is what `of_utility` gave."""
    days = period.days(enrolment.site.zone)
    return [
        Rider(
            code=row.code,
            label=row.label,
            kind=row.kind,
            value=trimmed(row.value),
            quantity=row.quantity,
            lines=tuple(row.lines),
            skips_percentages=row.skips_percentages,
            production=row.production,
            first_date=row.first_date,
            # An end after the period is left out, so that ending a rider does not alter earlier bills' cases.
            last_date=row.last_date if row.last_date and row.last_date < days[-1] else None,
            source=row.source,
        )
        for row in all_riders
        if row.first_date <= days[-1]
        and (row.last_date or date.max) >= days[0]
        and (not row.programs or enrolment.program in row.programs)
        and (not (sites := row.sites.all()) or any(site.pk == enrolment.site_id for site in sites))
    ]


def _check_value(kind: str, value: Decimal) -> None:
    if not fits(value, 12, 9):
        raise Refused("Give a number with at most 12 digits before the point and 9 after it.", "value")
    if kind == "percent" and abs(value) > 100:
        raise Refused("A percentage is between −100 and 100. For a tax of 5.5%, enter 5.5.", "value")


def _check(rider: BillRider) -> None:
    if rider.kind not in KINDS:
        raise Refused(f"Choose one of: {', '.join(KINDS)}.", "kind")
    _check_value(rider.kind, rider.value)
    if rider.last_date and rider.last_date < rider.first_date:
        raise Refused("The rider cannot end before it begins.", "last_date")
    billed = billed_rules()
    unit = _UNITS.get(rider.kind)
    if unknown := set(rider.programs) - set(billed):
        raise Refused(f"{min(unknown)} makes no monthly bill. These do: {', '.join(billed)}.", "programs")
    if rider.lines and rider.kind != "percent":
        raise Refused("Only a percentage is taken on other lines. Leave this empty.", "lines")
    if rider.production and not unit:
        raise Refused("Only a rate per kWh or per kW can be a production rider.", "production")
    if rider.quantity:
        if not unit:
            raise Refused("Only a rate per kWh or per kW is charged on a quantity.", "quantity")
        if not rider.quantity.endswith(unit.lower()):
            raise Refused(f"A rate per {unit} needs a quantity in {unit}.", "quantity")
        lacking = [billed[code].title for code in rider.programs or billed if rider.quantity not in quantities([code])]
        if lacking:
            raise Refused(
                f"Bills under {', '.join(lacking)} have no such quantity. Choose only the tariffs that do.", "quantity"
            )


def _check_not_twice(rider: BillRider, sites: Collection[Site]) -> None:
    namesakes = BillRider.objects.filter(utility=rider.utility_id, label__iexact=rider.label, kind=rider.kind)
    for other in namesakes.filter(quantity=rider.quantity).exclude(pk=rider.pk).prefetch_related("sites"):
        if (
            other.first_date <= (rider.last_date or date.max)
            and rider.first_date <= (other.last_date or date.max)
            and _scopes_overlap(other.programs, rider.programs)
            and _scopes_overlap(list(other.sites.all()), sites)
        ):
            raise Conflict(
                f"“{other}” is already on some of these bills from {other.first_date}, so they would bear it twice. "
                "Change that one's value, or end it first.",
                "label",
            )


def _check_named(rider: BillRider) -> None:
    """`rider.2` is not a code: it names the second rider of each bill, as it did in release 0.1.0."""
    known = sorted(set(rider.utility.riders.values_list("code", flat=True)))
    for code in rider.lines:
        if re.fullmatch(r"rider\.[a-z].*", code) and code not in known:
            raise Refused(f"No rider has the code {code}. Their codes are: {', '.join(known) or 'none'}.", "lines")


def _new_code(rider: BillRider) -> str:
    """One that is added again under the same name, after it ended or for other sites, is the same rider."""
    rows = rider.utility.riders
    if namesake := rows.filter(label=rider.label, kind=rider.kind, quantity=rider.quantity).first():
        return namesake.code
    stem = re.sub(r"[^a-z0-9]+", "_", rider.label.lower())[:40].strip("_")
    code = f"rider.{stem}" if stem[:1].isalpha() else f"rider.r_{stem}".rstrip("_")
    taken = set(rows.values_list("code", flat=True))
    return next(each for each in chain([code], (f"{code}_{n}" for n in count(2))) if each not in taken)


def _scopes_overlap(one: Collection[object], other: Collection[object]) -> bool:
    return not one or not other or bool(set(one) & set(other))


def _lock(utility: Utility) -> None:
    # Riders of one utility are entered one at a time, so that a double click cannot charge twice.
    lock_utility(utility)
    changes.lock_sites(Site.objects.filter(customer__utility=utility).values("pk"))


def _record(actor: User, action: str, rider: BillRider, summary: str, reason: str, since: date) -> None:
    audit.record(actor, action, rider, rider.utility, summary, reason)
    period = Period(at_clock(since, rider.utility.zone), changes.ALL_TIME.end)
    if site_ids := sorted(rider.sites.values_list("pk", flat=True)):
        for site_id in site_ids:
            changes.note_change(site_id, summary, period)
    else:
        changes.note_change_everywhere(rider.utility, summary, period)


def _describe_new(
    actor: User, *, sites: Collection[Site], programs: Collection[str], **values: Any
) -> approvals.Proposal:
    rider = BillRider(programs=[code for code in programs if code in billed_rules()], **values)
    rider.value = Decimal(rider.value)
    dates = f"from {rider.first_date}" + (f" to {rider.last_date}" if rider.last_date else "")
    details = [
        f"Charged on: {basis(rider)}",
        f"Tariffs: {', '.join(billed_rules()[code].title for code in rider.programs) or 'all'}",
        f"Sites: {', '.join(sorted(map(str, sites))) or 'all'}",
    ]
    return approvals.Proposal(f"Add the rider “{rider}”: {price(rider)} {dates}.", details, rider.source)


def _describe_end(actor: User, rider: BillRider, *, last_date: date, reason: str) -> approvals.Proposal:
    return approvals.Proposal(f"End the rider “{rider}”, {price(rider)}, on {last_date}.", reason=reason, about=rider)


def _describe_value(
    actor: User, rider: BillRider, *, value: Decimal, first_date: date, source: str
) -> approvals.Proposal:
    new_price = price(BillRider(kind=rider.kind, value=value))
    summary = f"Make the rider “{rider}” {new_price} from {first_date}, in place of {price(rider)}."
    return approvals.Proposal(summary, reason=source, about=rider)


@approvals.second_person(approvals.Kind.RATES, describe=_describe_new)
@transaction.atomic
def add(
    actor: User,
    *,
    label: str,
    kind: str,
    value: Decimal | str | int,
    first_date: date,
    source: str,
    last_date: date | None = None,
    programs: Collection[str] = (),
    sites: Collection[Site] = (),
    quantity: str = "",
    lines: Collection[str] = (),
    production: bool = False,
    skips_percentages: bool = False,
) -> BillRider:
    rider = BillRider(
        utility=actor.utility,
        label=label,
        kind=kind,
        value=Decimal(value),
        first_date=first_date,
        last_date=last_date,
        source=source,
        programs=list(programs),
        quantity=quantity,
        lines=list(lines),
        production=production,
        skips_percentages=skips_percentages and kind == "percent",
    )
    _check(rider)
    if any(site.customer.utility_id != actor.utility_id for site in sites):
        raise Refused("There is no such site.", "sites")
    _lock(actor.utility)
    _check_not_twice(rider, sites)
    _check_named(rider)
    rider.code = _new_code(rider)
    rider.save()
    rider.sites.set(sites)
    dates = f"from {first_date}" + (f" to {last_date}" if last_date else "")
    _record(actor, "rider.added", rider, f"Added the rider “{label}”: {price(rider)} {dates}.", source, first_date)
    return rider


def _held(rider: BillRider) -> BillRider:
    _lock(rider.utility)
    return BillRider.objects.select_for_update().get(pk=rider.pk)


@approvals.second_person(approvals.Kind.RATES, describe=_describe_end)
@transaction.atomic
def end(actor: User, rider: BillRider, *, last_date: date, reason: str) -> BillRider:
    """Set its last day, or move it."""
    rider = _held(rider)
    if last_date < rider.first_date:
        raise Refused(
            f"It begins on {rider.first_date}, so it cannot end earlier. To cancel it, change its value to 0.",
            "last_date",
        )
    if last_date != rider.last_date:
        since = min(last_date, rider.last_date or last_date) + DAY
        rider.last_date = last_date
        _check_not_twice(rider, list(rider.sites.all()))
        rider.save(update_fields=["last_date"])
        _record(actor, "rider.ended", rider, f"The rider “{rider}” ends on {last_date}.", reason, since)
    return rider


@approvals.second_person(approvals.Kind.RATES, describe=_describe_value)
@transaction.atomic
def supersede(actor: User, rider: BillRider, *, value: Decimal, first_date: date, source: str) -> BillRider:
    """End the rider on the day before, and return its successor. From its own first day, this corrects it."""
    rider = _held(rider)
    _check_value(rider.kind, value)
    if not rider.first_date <= first_date <= (rider.last_date or date.max):
        through = f"through {rider.last_date}" if rider.last_date else "on"
        raise Refused(f"Choose a day on which this value holds: from {rider.first_date} {through}.", "first_date")
    old_price = price(rider)
    sites = list(rider.sites.all())
    last_date = rider.last_date
    if first_date > rider.first_date:
        BillRider.objects.filter(pk=rider.pk).update(last_date=first_date - DAY)
        rider.pk = None
        rider._state.adding = True
    rider.value = value
    rider.first_date = first_date
    rider.last_date = last_date
    rider.source = source
    rider.save()
    rider.sites.set(sites)
    summary = f"The rider “{rider}” is {price(rider)} from {first_date}, in place of {old_price}."
    _record(actor, "rider.superseded", rider, summary, source, first_date)
    return rider
