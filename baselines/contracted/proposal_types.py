"""The types of proposal that the programs have declared."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from accounts import clock
from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.kinds import KINDS, ProposalType
from baselines.methods.months import Year, first_from
from baselines.models import BaselineVersion
from common.times import DAY


def by_name() -> dict[str, ProposalType]:
    return {name: each for kind in KINDS.values() for name, each in kind.proposal_types.items()}


def _latest(site: Site, kind: str) -> BaselineVersion | None:
    return versions.agreed(site, kind).filter(last_date=None).first()


def open_to(site: Site, kind: str) -> dict[str, ProposalType]:
    """Those that have something to start from."""
    return {name: each for name, each in KINDS[kind].proposal_types.items() if KINDS[kind].can_propose(site, name)}


def due(site: Site, kind: str) -> tuple[str, date] | None:
    """What the tariff calls for next, and from when."""
    latest = _latest(site, kind)
    return KINDS[kind].due(latest) if latest else None


def as_columns(months: Sequence[Any]) -> dict[str, list[Any]]:
    return {name: [getattr(month, name) for month in months] for name in vars(months[0])}


def suggested(site: Site, name: str) -> dict[str, Any]:
    """What the form of that type starts with."""
    today = clock.today(site.zone)
    kind = by_name()[name].kind
    soonest = first_from(today + DAY)
    values = {"first_date": soonest, "history_from": Year.before(today).first}
    return values | KINDS[kind].initial(site, name, _latest(site, kind), soonest)
