"""Passing MISO's penalty for a curtailment on to the customers that failed."""

from collections.abc import Collection
from decimal import Decimal

from django.db import transaction
from django.db.models import F, Sum

from accounts import approvals, audit, changes
from accounts.models import Site, User
from common.amounts import usd
from common.background import each_alone
from common.errors import Conflict, Refused
from exchange.calls.operations import lifecycle
from exchange.models import Event
from programs.nipsco.models import MisoPenalty, PenaltyShare
from settlements.events.models import Settlement
from settlements.events.operations import settling
from tariffs.rules.nipsco import curtailment


def _settlements(event: Event) -> list[Settlement]:
    return list(Settlement.objects.filter(call__event=event).select_related("current").order_by("site_id"))


def _excess_kwh(event: Event) -> dict[Settlement, Decimal] | None:
    """None until every customer's result is known, since each share depends on all of them."""
    found = _settlements(event)
    known = {each: Decimal(each.current.result["facts"]["excess_kwh"]) for each in found if each.current}
    return known if len(known) == event.calls.filter(released_at=None).count() else None


def not_judged(event: Event) -> list[Settlement]:
    """Those whose call stood, and had no whole settlement period."""
    issued = [(each, each.current) for each in _settlements(event) if each.current]
    return [each for each, current in issued if not current.result["intervals"] and current.outcome != settling.LAPSED]


def share_of(settlement: Settlement) -> Decimal:
    found = PenaltyShare.objects.filter(call=settlement.call_id).first()
    return found.amount if found else Decimal(0)


def _weights(penalty: MisoPenalty, excess_kwh: dict[Settlement, Decimal]) -> dict[Settlement, Decimal]:
    """A customer that was not judged has no excess, so it counts as the average of those that failed."""
    failed_kwh = [kwh for kwh in excess_kwh.values() if kwh]
    named = set(penalty.sites.values_list("pk", flat=True))
    if not penalty.reason or (failed_kwh and not named):
        return excess_kwh
    average_kwh = sum(failed_kwh, Decimal(0)) / len(failed_kwh) if failed_kwh else Decimal(1)
    bearing = [each for each in not_judged(penalty.event) if not named or each.site_id in named]
    return excess_kwh | dict.fromkeys(bearing, average_kwh)


def _describe_penalty(
    actor: User, event: Event, *, amount: Decimal, reference: str, reason: str, sites: Collection[Site]
) -> approvals.Proposal:
    details = [f"{site} bears a share although it was not judged." for site in sorted(sites, key=str)]
    summary = f"Pass on MISO's penalty for {event}: {usd(amount)}."
    return approvals.Proposal(summary, details, f"{reference} {reason}".strip(), event)


@approvals.second_person(approvals.Kind.CHARGE, describe=_describe_penalty)
@transaction.atomic
def enter_penalty(
    actor: User, event: Event, *, amount: Decimal, reference: str, reason: str = "", sites: Collection[Site] = ()
) -> MisoPenalty:
    """Entering it again corrects it.

    It goes to the customers that failed, and to `sites`, which could not be judged. If none failed and none is named,
    it goes to all that could not be judged. They are told the `reason`, which is by default the reference.
    """
    if event.rules.settled_by != curtailment.CODE or event.is_drill:
        raise Conflict("Only a MISO curtailment that was not a drill can bear MISO's penalty.")
    event, _ = lifecycle.lock(event, Event.State.ENDED, Event.State.SETTLED, verb="given a penalty yet")
    excess_kwh = _excess_kwh(event)
    unjudged = [each.site_id for each in not_judged(event)]
    if amount and excess_kwh is not None and not any(excess_kwh.values()) and not unjudged:
        raise Conflict(f"Every customer complied, so none can be charged ({curtailment.FAILURE}).")
    for site in sites:
        if site.pk not in unjudged:
            raise Refused(f"{site} is not on record as not judged in this curtailment.", "sites")
    values = {"amount": amount, "reference": reference, "reason": reason or reference, "shared_versions": 0}
    penalty, _ = MisoPenalty.objects.update_or_create(event=event, defaults=values)
    penalty.sites.set(sites)
    summary = f"Entered MISO's penalty for {event}: {usd(amount)}."
    audit.record(actor, "miso.penalty", event, event.utility, summary, f"{reference} {reason}".strip())
    _share(penalty.pk)
    return penalty


def share_due() -> None:
    """Share out again each penalty whose settlements have changed: one customer's reading moves all shares."""
    penalties = MisoPenalty.objects.annotate(versions=Sum("event__calls__settlement__current__version"))
    each_alone(
        _share,
        penalties.filter(versions__isnull=False).exclude(shared_versions=F("versions")).values_list("pk", flat=True),
    )


@transaction.atomic
def _share(penalty_id: int) -> None:
    penalty = MisoPenalty.objects.select_for_update().get(pk=penalty_id)
    changes.lock_sites(penalty.event.calls.values("site"))
    if (excess_kwh := _excess_kwh(penalty.event)) is not None:
        cause = f"MISO's penalty of {usd(penalty.amount)} ({penalty.reference}) was shared out."
        for settlement, share in curtailment.share_out(penalty.amount, _weights(penalty, excess_kwh)).items():
            if share != share_of(settlement):
                PenaltyShare.objects.update_or_create(call=settlement.call, defaults={"amount": share})
                settling.rework(settlement, None, cause)
    penalty.shared_versions = sum(each.current.version for each in _settlements(penalty.event) if each.current)
    penalty.save()
