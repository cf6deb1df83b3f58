from dataclasses import dataclass, field, replace
from datetime import datetime

from accounts.models import Site
from common.times import Period
from exchange.offers.models import Offer
from metering.series import Series
from tariffs.rules.base import Case


@dataclass(frozen=True)
class Gathered:
    """A case as it stands in the database, and what a held settlement needs to say about it."""

    case: Case
    sites: list[Site]
    # The readings without which it cannot settle. A gap in a baseline's candidate day only drops that day.
    essential: list[Period]
    # All the readings that can move the result.
    used: list[Period]
    # Why it cannot settle, where that is not for lack of readings.
    hold: str = ""
    # Other times at which a contract or a commitment of the site can move the result.
    watched: list[Period] = field(default_factory=list)
    # Other sites with which it shares a required level, and when.
    premises: dict[Site, Period] = field(default_factory=dict)
    # Of an acceptance: the reference intervals that scale its own baseline and those of earlier nominations.
    references: dict[Offer, list[datetime]] = field(default_factory=dict)
    is_lapsed: bool = False

    @classmethod
    def lapsed(cls, case: Case, site: Site) -> "Gathered":
        """`case` leaves all of its period out, and so needs no readings."""
        load = Series.unknown(case.period, 15)
        return cls(replace(case, series={"load": load}), [site], [], [], is_lapsed=True)
