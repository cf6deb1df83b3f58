"""What waits for a user now, most pressing first."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, Q, QuerySet
from django.urls import reverse

from accounts.approvals.queries import waiting_for
from accounts.models import User
from accounts.roles import ADMINISTRATORS, ANALYSTS, CUSTOMERS, DISPATCHERS
from exchange.models import Call, Event, Offer
from exchange.openadr import challenges
from notifications import outbox
from settlements.bills.models import BilledDays, BillingPeriod, BillRun
from settlements.bills.operations import coverage
from settlements.events.models import Settlement
from settlements.events.operations import decisions
from settlements.receivables.models import Dispute
from tariffs.contracts import cycles
from tariffs.figures import required_inputs

MOST = 20


@dataclass(frozen=True)
class Task:
    text: str
    url: str
    is_urgent: bool = False


def _counted(rows: QuerySet | int, one: str, many: str, url: str, is_urgent: bool = False) -> Iterator[Task]:
    if count := rows if isinstance(rows, int) else rows.count():
        yield Task(f"{count:,} {one if count == 1 else many}", url, is_urgent)


def _unanswered(user: User, now: datetime) -> QuerySet[Call]:
    return Call.visible_to(user).filter(released_at=None, acknowledged_at=None, end__gt=now).order_by("start", "pk")


def _customer(user: User, now: datetime) -> Iterator[Task]:
    for call in _unanswered(user, now).select_related("event", "site")[:MOST]:
        yield Task(f"Answer {call}: {call.period.relative(user.utility.zone, now)}", call.get_absolute_url(), True)
    answered = Dispute.visible_to(user).filter(state=Dispute.State.ANSWERED)
    yield from _counted(answered, "dispute has an answer", "disputes have answers", reverse("disputes"))


def _dispatcher(user: User, now: datetime) -> Iterator[Task]:
    for event in Event.visible_to(user).filter(start__gt=now, state=Event.State.DRAFT).order_by("start")[:MOST]:
        about = f"{event}, {event.period.relative(user.utility.zone, now)}"
        yield Task(f"A draft has not been called: {about}", event.get_absolute_url())
    offered = Offer.running(user, now).exclude(site=None)
    yield from _counted(offered, "customer offer awaits you", "customer offers await you", reverse("board"))


def _analyst(user: User, now: datetime) -> Iterator[Task]:
    approvals = waiting_for(user)
    yield from _counted(
        approvals, "request awaits your approval", "requests await your approval", reverse("approvals"), True
    )
    month = cycles.month_before(now.astimezone(user.utility.zone).date())
    query = {"month": f"{month:%Y-%m}"}
    missing = sum(each.is_missing for each in required_inputs.for_month(user.utility, month))
    one = f"input is missing for {month:%B %Y}"
    many = f"inputs are missing for {month:%B %Y}"
    yield from _counted(missing, one, many, reverse("month-figures", query=query), True)
    counts = {
        # One whose period is still running waits for the calendar, not for the analyst.
        "held": Count("periods", filter=Q(periods__state="held", periods__end__lte=now)),
        "draft": Count("periods", filter=Q(periods__state="draft")),
    }
    open_periods = BillingPeriod.visible_to(user).filter(state__in=counts)
    for run in BillRun.visible_to(user).filter(pk__in=open_periods.values("run")).annotate(**counts)[:MOST]:
        name = f"{run.month:%B %Y}"
        url = run.get_absolute_url()
        yield from _counted(vars(run)["held"], f"bill of {name} is held", f"bills of {name} are held", url, True)
        yield from _counted(vars(run)["draft"], f"draft of {name} to review", f"drafts of {name} to review", url)
    earlier = BillRun.visible_to(user).filter(month__lte=month).order_by("-month").first()
    if earlier and earlier.month < month:
        yield Task(f"The bills of {month:%B %Y} have not been run", reverse("run-new", query=query))
    doubled = len(list(coverage.billed_twice(BilledDays.visible_to(user).filter(is_doubled=True))))
    one = "pair of bills charges for the same days"
    many = "pairs of bills charge for the same days"
    yield from _counted(doubled, one, many, reverse("bill-doubles"), True)
    one = "settlement awaits your decision"
    many = "settlements await your decision"
    yield from _counted(decisions.waiting(user), one, many, reverse("queue"), True)
    held = Settlement.visible_to(user).filter(state=Settlement.State.HELD)
    yield from _counted(held, "settlement is held", "settlements are held", reverse("queue"))
    disputes = Dispute.visible_to(user).filter(state=Dispute.State.OPEN)
    yield from _counted(disputes, "dispute awaits an answer", "disputes await an answer", reverse("disputes"))


def _administrator(user: User, now: datetime) -> Iterator[Task]:
    failed = outbox.failed_lately(user, 30)
    one = "message of the last 30 days has failed"
    many = "messages of the last 30 days have failed"
    yield from _counted(failed, one, many, reverse("messages", query={"q": "failed"}), True)
    lacking = challenges.of_utility(user).filter(faults__len__gt=0)
    one = "OpenADR subscription lacks HTTPS or the echo challenge"
    many = "OpenADR subscriptions lack HTTPS or the echo challenge"
    yield from _counted(lacking, one, many, reverse("subscriptions"))


def tasks(user: User, now: datetime) -> list[Task]:
    sources = {CUSTOMERS: _customer, DISPATCHERS: _dispatcher, ANALYSTS: _analyst, ADMINISTRATORS: _administrator}
    found = [task for roles, source in sources.items() if user.role in roles for task in source(user, now)]
    return sorted(found, key=lambda task: not task.is_urgent)
