"""`baselines` keeps shapes and agreements. This adds what it cannot know: contracts, events, and whom to tell."""

from datetime import date, datetime, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from accounts import changes, clock
from accounts.models import Site, User, Utility
from accounts.roles import ANALYSTS
from baselines.methods import weekly
from baselines.models import ShapeProposal, WeeklyShape
from baselines.shapes import agreements, publishing
from common.amounts import number
from common.background import each_alone
from common.times import DAY, dates, stamp
from exchange import commitments
from notifications import outbox
from tariffs.contracts import queries as enrolments
from tariffs.rules.power_exchange.declarations import CODE

# A shape is due by 15:00. Starting at noon leaves time for a slow or restarted scheduler.
HEAD_START = timedelta(hours=3)


def publish_due() -> None:
    """Publish this week's shapes that are missing, and revise any whose readings have changed."""
    now = clock.now()
    due = {(site_id, friday) for utility in Utility.objects.all() for site_id, friday in _unpublished(utility, now)}
    with changes.sweeping(WeeklyShape.objects.filter(is_current=True)) as stale:
        due.update(stale.values_list("site", "friday"))
        each_alone(lambda job: _publish(*job, now), sorted(due))


def _unpublished(utility: Utility, now: datetime) -> list[tuple[int, date]]:
    found = []
    for friday in {weekly.governing_friday(moment, utility.zone) for moment in (now, now + HEAD_START)}:
        contracts = enrolments.touching(CODE, friday, friday + 7 * DAY).filter(site__customer__utility=utility)
        published = WeeklyShape.objects.filter(site=OuterRef("site"), friday=friday)
        is_averaged = Q(terms__load_shape="average") | Q(versions__terms__load_shape="average")
        waiting = contracts.filter(~Exists(published), is_averaged)
        found += [(site_id, friday) for site_id in waiting.values_list("site", flat=True)]
    return found


@transaction.atomic
def _publish(site_id: int, friday: date, now: datetime) -> None:
    site = changes.lock_site(site_id)
    events = {
        each.day_of(start): f"Load was reduced for offer {each.acceptance.offer_id}"
        if each.acceptance
        else f"The site was called for {each}"
        for each in commitments.of_site(site, publishing.week_of(friday, site))
        for start in each.starts
    }
    before = site.weekly_shapes.filter(friday=friday, is_current=True).first()
    shape = publishing.publish(site_id, friday, events)
    if shape and _is_news(before, shape) and _is_in_use(site, friday, now):
        _tell_of_shape(site, shape)


def _is_in_use(site: Site, friday: date, now: datetime) -> bool:
    """Whether an offer could yet be settled on it. Then it must be sent, since what was sent governs."""
    if friday < weekly.governing_friday(now, site.zone):
        return False
    agreed = (agreements.in_force(site, day) for day in dates(friday, friday + 7 * DAY))
    return any(not agreement or agreement.kind == ShapeProposal.Kind.AVERAGE for agreement in agreed)


def _is_news(before: WeeklyShape | None, shape: WeeklyShape) -> bool:
    return before is None or (before.shape_kw, before.is_flagged) != (shape.shape_kw, shape.is_flagged)


def _tell_of_shape(site: Site, shape: WeeklyShape) -> None:
    what = "Revised Average Load Shape" if shape.version > 1 else "Average Load Shape"
    subject = f"{what} for {site}, Friday {shape.friday}"
    if shape.shape_kw:
        since = stamp(weekly.due_at(shape.friday, site.zone), site.zone)
        lead = f"This shape serves offers in the week from {since}. Its peak is {number(max(shape.shape_kw))} kW."
    else:
        subject = f"No Average Load Shape could be made for {site}, Friday {shape.friday}"
        lead = "No day was left to average. Supply the readings, or agree on other days or a Negotiated Load Shape."
    if shape.is_flagged:
        lead += "\nA flagged day is in the average. Either side can propose other days."
    days = [
        f"{day['day']}  {'kept   ' if day['kept'] else 'dropped'}  {'. '.join([day['reason'], *day['flags']])}"
        for day in shape.days
    ]
    to = (
        outbox.both_sides(site, ANALYSTS)
        if shape.is_flagged or not shape.shape_kw
        else outbox.people_at([site.customer_id])
    )
    outbox.alert(
        site.utility,
        to,
        "shape.published",
        subject,
        "\n".join([lead, "", *days]),
        shape.get_absolute_url(),
        sites=[site.pk],
    )


@transaction.atomic
def propose(actor: User, **values: Any) -> ShapeProposal:
    proposal = agreements.propose(actor, **values)
    _tell_of_proposal(actor, proposal, "It takes effect when the other side agrees.", proposal.reason)
    return proposal


@transaction.atomic
def decide(actor: User, proposal: ShapeProposal, state: str, reason: str = "") -> ShapeProposal:
    proposal = agreements.decide(actor, proposal, state, reason)
    agreed = state == ShapeProposal.State.AGREED
    _tell_of_proposal(actor, proposal, "It is now in effect." if agreed else "Nothing changes.", reason)
    return proposal


def _tell_of_proposal(actor: User, proposal: ShapeProposal, consequence: str, reason: str) -> None:
    site = proposal.site
    body = (
        f"{proposal.get_state_display()} by {actor.name} of {actor.side_at(site)}: {proposal}, "
        f"for offers that start {proposal.applies}. {consequence}" + (f"\nReason: {reason}" if reason else "")
    )
    subject = f"Load shape {proposal.state} for {site}"
    outbox.alert(
        site.utility,
        outbox.both_sides(site, ANALYSTS),
        f"shape.{proposal.state}",
        subject,
        body,
        proposal.get_absolute_url(),
        sites=[site.pk],
    )
