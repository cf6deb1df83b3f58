"""Putting questions to the analysts as a settlement is worked out, and withdrawing those that no longer arise.

A question never changes once it is put. If the facts move, another takes its place, so an analyst decides what they
saw. The caller holds the site's lock.
"""

from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from accounts import clock
from common.amounts import owed, trimmed
from exchange.models import Offer
from exchange.offers.queries import references
from settlements.events import alerts
from settlements.events.models import Decision, Settlement
from settlements.events.queries.case_builder import Built, LaterShape

Kind, State = Decision.Kind, Decision.State


def _decisions_about(settlement: Settlement, kind: Decision.Kind, offer: Offer | None) -> QuerySet[Decision]:
    """A baseline is that of all the site's acceptances of an offer, so they share its questions."""
    rows = Decision.objects.filter(site=settlement.site_id, kind=kind)
    return rows.filter(offer=offer) if offer else rows.filter(settlement=settlement)


def withdraw(settlement: Settlement, kind: Decision.Kind, offer: Offer | None = None) -> None:
    _decisions_about(settlement, kind, offer).filter(state=State.WAITING).update(state=State.WITHDRAWN)


def _question(basis: dict[str, Any]) -> dict[str, Any]:
    """The same outcome for other causes is the same question."""
    return {name: value for name, value in basis.items() if name != "causes"}


def _open_decision(
    settlement: Settlement,
    kind: Decision.Kind,
    offer: Offer | None,
    detail: str,
    basis: dict[str, Any],
    total: Decimal | None = None,
) -> None:
    """Unless the same is waiting, or was the last to be decided and was declined."""
    earlier = _decisions_about(settlement, kind, offer).order_by("-pk")
    waiting = earlier.filter(state=State.WAITING).first()
    decided = earlier.exclude(decided_at=None).first()
    if waiting and _question(waiting.basis) == _question(basis) and waiting.total == total:
        return
    withdraw(settlement, kind, offer)
    if decided and decided.state == State.DECLINED and _question(decided.basis) == _question(basis):
        return
    values = {"kind": kind, "offer": offer, "detail": detail, "basis": basis, "total": total}
    decision = Decision.objects.create(site=settlement.site, settlement=settlement, opened_at=clock.now(), **values)
    if not waiting:
        alerts.awaits_decision(decision)


def on_references(settlement: Settlement, built: Built) -> None:
    acceptance = settlement.acceptance
    if not acceptance:
        return
    for offer in {acceptance.offer, *built.gathered.references}:
        if found := built.raised.get(offer):
            detail = references.describe(settlement.site, offer, found)
            _open_decision(settlement, Kind.RAISED_REFERENCE, offer, detail, {"kwh": f"{trimmed(found.kwh):f}"})
            references.alert_once(offer.acceptances.filter(site=settlement.site, denied_at=None).earliest("pk"), found)
        else:
            withdraw(settlement, Kind.RAISED_REFERENCE, offer)


def on_later_readings(settlement: Settlement, later: LaterShape | None) -> None:
    assert settlement.acceptance
    offer = settlement.acceptance.offer
    if later is None:
        withdraw(settlement, Kind.LATER_READINGS, offer)
        return
    detail = (
        f"Readings that came after the period began give another weekly shape than the one that governs. With them, "
        f"offer {offer.pk} would come to {owed(later.later_total)} for the site, in place of {owed(later.total)}."
    )
    _open_decision(settlement, Kind.LATER_READINGS, offer, detail, {"days": later.days}, later.later_total)


def on_corrected_rules(settlement: Settlement, outcome: str, total: Decimal, causes: list[str]) -> None:
    assert settlement.current
    detail = " ".join([f"It was issued as “{settlement.current.outcome}”, and would now be “{outcome}”.", *causes])
    _open_decision(settlement, Kind.CORRECTED_RULE, None, detail, {"outcome": outcome, "causes": causes}, total)
