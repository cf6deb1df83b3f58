"""A settlement's case as today's facts give it, with what analysts have decided. Nothing is written here."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any

from baselines.methods import scaling
from baselines.methods.weekly import governing_friday
from baselines.shapes import publishing
from common.errors import Refused
from common.times import Period
from exchange.calls.handlers import handler_of
from exchange.case_inputs import Gathered
from exchange.models import Acceptance, Offer
from exchange.offers.queries import case_builder, references
from settlements.events.models import Decision, Settlement
from tariffs.cases import statements
from tariffs.rules.base import Case
from tariffs.rules.power_exchange import baseline
from tariffs.rules.power_exchange.declarations import Terms
from tariffs.rules.power_exchange.offers import LONGEST_PERIOD


@dataclass(frozen=True)
class Built:
    gathered: Gathered
    # The raised references that it rests on and that no analyst has decided: its own, or an earlier nomination's.
    raised: dict[Offer, scaling.Raised] = field(default_factory=dict)

    def span(self, period: Period) -> Period:
        """A change outside this cannot move the settlement of `period`."""
        gathered = self.gathered
        periods = [period, gathered.case.series["load"].period, *gathered.watched]
        if isinstance(gathered.case.terms, Terms):
            # Whether an overlapping commitment has lapsed rests on the contract of the day on which that one began.
            periods.append(Period(period.start - LONGEST_PERIOD, period.end))
        return Period.spanning(periods)


def build(settlement: Settlement, now: datetime) -> Built:
    if settlement.acceptance:
        return _of_acceptance(settlement.acceptance, max(now, settlement.end))
    assert settlement.call
    return Built(handler_of(settlement.call.event.rules).gather(settlement.call))


def _of_acceptance(acceptance: Acceptance, now: datetime) -> Built:
    site = acceptance.site
    # A site's acceptances of one offer are one nomination, so a waiver of one is a waiver of all.
    waived = Settlement.objects.filter(site=site, acceptance__offer=acceptance.offer).exclude(waiver_ground="").exists()
    decided = Decision.objects.filter(
        site=site,
        offer__start__lt=acceptance.offer.end,
        offer__end__gt=acceptance.offer.start,
        decided_at__isnull=False,
    )
    applied: dict[int, Any] = {}
    on_references: dict[int, Decision] = {}
    for decision in decided.order_by("pk"):
        assert decision.offer_id
        if decision.kind == Decision.Kind.RAISED_REFERENCE:
            on_references[decision.offer_id] = decision
        elif decision.state == Decision.State.ACCEPTED:
            applied[decision.offer_id] = decision.basis["days"]
    gathered = case_builder.gather(acceptance, now, waived=waived, rulings=case_builder.Rulings(applied_days=applied))

    undecided = {}
    unscaled = set()
    history = []
    for offer, starts in gathered.references.items():
        history += references.history(site, starts)
        # A decision counts only while the reference is raised, so mended readings settle as if they had come first.
        if found := references.raised(site, starts):
            ruling = on_references.get(offer.pk)
            if ruling and ruling.state == Decision.State.DECLINED:
                unscaled.add(offer.pk)
            elif not ruling or found.kwh > Fraction(ruling.basis["kwh"]):
                undecided[offer] = found
    if unscaled:
        gathered = case_builder.gather(
            acceptance, now, waived=waived, rulings=case_builder.Rulings(frozenset(unscaled), applied)
        )
    return Built(replace(gathered, watched=[*gathered.watched, *history]), undecided)


@dataclass(frozen=True)
class LaterShape:
    """The weekly shape from today's readings, and the whole nomination's total without it and with it."""

    days: list[dict[str, Any]]
    total: Decimal
    later_total: Decimal


def later_shape(settlement: Settlement, case: Case) -> LaterShape | None:
    """None unless readings that came after the shape was sent would change the amount."""
    terms = case.terms
    if (
        not isinstance(terms, Terms)
        or not terms.sent_days
        or not settlement.current
        or not settlement.current.result["lines"]
    ):
        return None
    friday = governing_friday(case.period.start, case.zone)
    whole = terms.model_dump() | {"part_kw": None, "earlier_parts_kw": 0}
    from_readings = terms.model_copy(update={"sent_days": (), "applied_days": ()})
    try:
        if baseline.unscaled(case, from_readings, friday).shape == baseline.unscaled(case, terms, friday).shape:
            return None
        days = case_builder.shape_days(publishing.days_of(settlement.site, friday, {}))
        total, later_total = (
            statements.calculate(replace(case, terms=Terms.read(values, case.zone))).total
            for values in (whole, whole | {"applied_days": days})
        )
    except Refused:
        return None
    return None if total == later_total else LaterShape(days, total, later_total)
