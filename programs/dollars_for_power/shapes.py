"""A site's Reference Load Shape, for its page and for the API."""

from dataclasses import dataclass
from datetime import date

from baselines.methods import reference
from baselines.methods.shapes import Shape
from common.times import QUARTER_HOUR, Period, at_clock
from programs.dollars_for_power import calls as dollars_for_power
from tariffs.models import Enrolment
from tariffs.rules.dollars_for_power import settlement


@dataclass(frozen=True)
class ReferenceShape:
    day: date
    days: list[reference.Verdict]
    alternate_days: list[reference.Verdict]
    by_day: dict[date, Shape]
    # None if five days cannot be had.
    shape: Shape | None
    alternate: Shape | None


def reference_shape(enrolment: Enrolment, day: date) -> ReferenceShape:
    """As it would be for a call on `day`, with the Alternate shape whether or not it is needed."""
    zone = enrolment.site.zone
    noon = at_clock(day, zone, 12)
    case = dollars_for_power.case_for(enrolment, Period(noon, noon + QUARTER_HOUR), noon, with_alternate=True)
    listed = [verdict for verdict in settlement.judge_days(case) if verdict.role != "alternate"]
    alternates = reference.choose_alternate(settlement.history_of(case), settlement.alternate_candidates(case))

    def average(verdicts: list[reference.Verdict]) -> Shape | None:
        kept = [verdict.day for verdict in verdicts if verdict.kept]
        return Shape.average(case.series["load"], kept, zone) if kept else None

    by_day = {
        each.day: Shape.of_day(case.series["load"], each.day, zone) for each in listed if each.on_peak_kwh is not None
    }
    return ReferenceShape(day, listed, alternates, by_day, average(listed), average(alternates))
