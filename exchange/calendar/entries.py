from dataclasses import dataclass

from accounts.models import User
from common.amounts import number, rate_usd
from common.times import Period
from exchange.models import Acceptance, Call, Event, Offer


@dataclass(frozen=True)
class Entry:
    # The same for as long as the thing exists, so that a calendar updates it instead of adding another.
    key: str
    title: str
    period: Period
    path: str
    # As iCalendar has them: TENTATIVE, CONFIRMED or CANCELLED.
    status: str
    revision: int = 0


def between(user: User, period: Period) -> list[Entry]:
    """Staff see offers and events. A customer sees its own acceptances and calls."""
    within = {"start__lt": period.end, "end__gt": period.start}
    if user.is_utility_staff:
        entries = [_of_offer(offer) for offer in Offer.visible_to(user).filter(**within)]
        entries += [_of_event(event) for event in Event.visible_to(user).filter(**within)]
    else:
        accepted = Acceptance.visible_to(user).filter(**{f"offer__{name}": moment for name, moment in within.items()})
        entries = [of_acceptance(each) for each in accepted.select_related("offer", "site")]
        entries += [of_call(call) for call in Call.visible_to(user).filter(**within).select_related("event", "site")]
    return sorted(entries, key=lambda entry: (entry.period, entry.key))


def _of_offer(offer: Offer) -> Entry:
    is_off = bool(offer.withdrawn_at or offer.rejected_at)
    status = "CONFIRMED" if offer.filled_kw else "CANCELLED" if is_off else "TENTATIVE"
    title = f"{offer}: {number(offer.filled_kw)} of {number(offer.kw)} kW at {rate_usd(offer.price)}"
    return Entry(
        f"offer-{offer.pk}", title, offer.period, offer.get_absolute_url(), status, offer.acceptance_count + is_off
    )


def _of_event(event: Event) -> Entry:
    status = {Event.State.DRAFT: "TENTATIVE", Event.State.CANCELLED: "CANCELLED"}.get(
        Event.State(event.state), "CONFIRMED"
    )
    return Entry(f"event-{event.pk}", str(event), event.period, event.get_absolute_url(), status, event.revision)


def of_acceptance(acceptance: Acceptance) -> Entry:
    title = f"Power Exchange: reduce {acceptance.site} by {number(acceptance.kw)} kW"
    denied = bool(acceptance.denied_at or acceptance.lapsed_at)
    status = "CANCELLED" if denied else "CONFIRMED"
    return Entry(
        f"acceptance-{acceptance.pk}", title, acceptance.offer.period, acceptance.get_absolute_url(), status, denied + 0
    )


def of_call(call: Call) -> Entry:
    status = "CANCELLED" if call.released_at or call.lapsed_at else "CONFIRMED"
    return Entry(f"call-{call.pk}", str(call), call.period, call.get_absolute_url(), status, call.event.revision)
