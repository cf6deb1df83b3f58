"""What a site was asked and what it answered, in each interval of a call."""

from dataclasses import dataclass, field, replace
from datetime import datetime

from common.times import Period
from exchange.calls.models import Answer, Call, PeriodChange
from tariffs.rules.calls import DECLINE, SHED

PREFETCHED = ("answers", "period_changes")


@dataclass(frozen=True)
class Request:
    """Time that the site was asked for at one moment, with the answers that concern it, oldest first."""

    period: Period
    notified_at: datetime
    # The event's revision that added it to the call. The first request has 0.
    revision: int = 0
    answers: list[Answer] = field(default_factory=list)

    def answer_at(self, start: datetime) -> Answer | None:
        return next((answer for answer in reversed(self.answers) if answer.governs(start)), None)


class Timeline:
    """A mandatory call is one request however it changes. Time added to a voluntary one is a new request."""

    def __init__(self, call: Call) -> None:
        self._call = call
        answers = list(call.answers.all())
        changes = list(call.period_changes.all()) if call.event.rules.is_voluntary else []
        self.requests = [Request(changes[0].old_period if changes else call.period, call.notified_at)]
        steps: list[Answer | PeriodChange] = [*changes, *answers]
        # The sort is stable, so a change comes before the answers to it.
        for step in sorted(steps, key=lambda each: each.event_revision):
            if isinstance(step, Answer):
                for request in self.latest_requests:
                    request.answers.append(step)
            else:
                self._change(step)

    def _change(self, change: PeriodChange) -> None:
        old = change.old_period
        new = change.period
        if new.overlaps(old):
            self.requests = [
                replace(each, period=Period(max(each.period.start, new.start), min(each.period.end, new.end)))
                for each in self.requests
                if each.period.overlaps(new)
            ]
            added = [(start, end) for start, end in ((new.start, old.start), (old.end, new.end)) if start < end]
            self.requests += [Request(Period(*each), change.changed_at, change.event_revision) for each in added]
        else:
            # It was moved to other hours, so it is one request again, and the site's last word stands.
            answers = sorted({answer for each in self.requests for answer in each.answers}, key=lambda each: each.pk)
            self.requests = [Request(new, self._call.notified_at, answers=answers)]

    @property
    def latest_requests(self) -> list[Request]:
        """Those that an answer given now would concern."""
        latest = max(request.revision for request in self.requests)
        return [request for request in self.requests if request.revision == latest]

    @property
    def additions(self) -> list[Request]:
        return [request for request in self.requests if request.revision]

    def answer_at(self, start: datetime) -> Answer | None:
        return next((each.answer_at(start) for each in self.requests if start in each.period), None)

    def response_at(self, start: datetime) -> str:
        answer = self.answer_at(start)
        return answer.response if answer else ""

    def buys_through_at(self, start: datetime) -> bool:
        """A site that has not said it will shed in an economic interruption is buying through."""
        return self._call.event.rules.interruption == "economic" and self.response_at(start) != SHED

    @property
    def is_declined(self) -> bool:
        """For the whole of the call."""
        return all(self.response_at(start) == DECLINE for start in self._call.period.starts())
