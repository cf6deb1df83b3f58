"""Which days are tried, and what each method said on them."""

from collections import Counter
from dataclasses import dataclass, field

from baselines.methods.backtest.history import Event, Floats, History, kw_of
from baselines.methods.backtest.methods import REFERENCE, Band, Method
from common.times import Period
from metering.calendars import is_business_day


@dataclass(frozen=True)
class Trial:
    event: Event
    actual_kw: Floats
    # By method. One that would have refused is absent.
    baselines_kw: dict[str, Floats]
    bands_kw: dict[str, Band] = field(default_factory=dict)

    def error_kw(self, code: str) -> Floats:
        return self.baselines_kw[code] - self.actual_kw


def _unfit(history: History, event: Event) -> str | None:
    span = Period.spanning([event.before, Period.of_day(event.day, history.zone)])
    if any(day in history.setup.event_days for day in span.days(history.zone)):
        return "with a real event"
    readings = history.load.window(span)
    if not readings.known.all() or not event.slots:
        return "with missing readings"
    # An estimate is itself a baseline of sorts, and may have been made from later readings.
    return "with estimated readings" if readings.estimated.any() else None


def try_days(history: History, methods: list[Method]) -> tuple[list[Trial], Counter[str]]:
    """The trials, and how many business days were left out for each reason."""
    setup = history.setup
    trials = []
    left_out = Counter[str]()
    for day in history.days:
        is_wanted = (setup.first_date or day) <= day <= (setup.last_date or day)
        if not is_wanted or not is_business_day(day, setup.extra_holidays):
            continue
        event = history.event_on(day)
        if reason := _unfit(history, event):
            left_out[reason] += 1
            continue
        baselines_kw = {method.code: kw for method in methods if (kw := method.baseline_kw(event)) is not None}
        # Whether Dollars for Power takes part at all is decided over the whole run.
        if all(method.code in baselines_kw for method in methods if method.code != REFERENCE):
            bands_kw = {method.code: band for method in methods if (band := method.band_kw(event))}
            trials.append(Trial(event, kw_of(history.load.window(event.period)), baselines_kw, bands_kw))
        else:
            left_out["with too little history for some method, or a shape that cannot be scaled"] += 1
    return trials, left_out
