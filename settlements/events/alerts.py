"""Telling the customer and the analysts of a settlement."""

from decimal import Decimal

from accounts.roles import ANALYSTS
from common.amounts import owed
from notifications import outbox
from settlements.events.models import Decision, Settlement, Statement


def _tell(settlement: Settlement, kind: str, subject: str, lines: list[str], path: str) -> None:
    site = settlement.site
    to = outbox.both_sides(site, ANALYSTS)
    heading = f"{settlement.program_title}: {site}, {settlement.period.describe(site.zone)}"
    outbox.alert(site.utility, to, kind, subject, "\n".join([heading, "", *lines]), path, sites=[site.pk])


def issued(statement: Statement) -> None:
    settlement = statement.settlement
    lines = [f"{line['label']}: {owed(Decimal(line['amount']))}" for line in statement.result["lines"]]
    lines.append(f"{'Total' if lines else 'On record'}: {statement.outcome}")
    if statement.supersedes:
        lines += [
            "",
            f"This corrects version {statement.supersedes.version}, which was {statement.supersedes.outcome}.",
        ]
        lines += [f"Difference: {owed(statement.change)}", f"Cause: {statement.cause}"]
    if statement.is_estimated:
        lines += ["", "It rests on estimated readings, and will be corrected if real ones arrive."]
    verb = "Corrected" if statement.supersedes else "Settled"
    subject = f"{verb}: {statement.outcome} for {settlement.site}, {settlement.period.describe(settlement.site.zone)}"
    _tell(settlement, "settlement.issued", subject, lines, statement.get_absolute_url())


def held(settlement: Settlement) -> None:
    subject = f"Settlement held: {settlement.site}, {settlement.period.describe(settlement.site.zone)}"
    _tell(settlement, "settlement.held", subject, [settlement.hold_reason], settlement.get_absolute_url())


def awaits_decision(decision: Decision) -> None:
    """A raised reference holds its settlement, and so is told already."""
    if decision.kind != Decision.Kind.RAISED_REFERENCE:
        site = decision.site
        subject = f"To decide: {decision}, {decision.settlement.period.describe(site.zone)}"
        to = outbox.staff(site.utility, ANALYSTS)
        outbox.alert(site.utility, to, "settlement.to_decide", subject, decision.detail, decision.get_absolute_url())
