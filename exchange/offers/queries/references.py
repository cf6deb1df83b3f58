"""A site's reference intervals on an offer: which they are, and telling the dispatcher if their load was raised."""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Value

from accounts import changes, clock
from accounts.models import Site, Utility
from accounts.roles import DISPATCHERS
from baselines.methods import scaling
from baselines.models import ShapeProposal
from baselines.shapes import agreements
from common.amounts import number
from common.background import each_alone
from common.times import QUARTER_HOUR, Period, stamp
from exchange import commitments
from exchange.offers.models import Acceptance, Offer
from metering.models import ChannelDay
from metering.queries import loads
from notifications import outbox
from notifications.models import Alert
from tariffs.rules.power_exchange import offers as rules
from tariffs.rules.power_exchange.declarations import RAISED_REFERENCE


def proposed(utility: Utility, period: Period, now: datetime) -> list[datetime]:
    """What the pages propose for an offer posted now."""
    if period.start - now <= scaling.LONG_NOTICE:
        return rules.default_reference_intervals(now)
    return scaling.same_hours_reference(period, now, utility.zone, utility.extra_holidays)


def of_site(site: Site, offer: Offer) -> list[datetime]:
    """The offer's own, or clear ones in their place. A Negotiated Load Shape is not scaled, and has none."""
    agreement = agreements.in_force(site, offer.start.astimezone(site.zone).date())
    if agreement and agreement.kind == ShapeProposal.Kind.NEGOTIATED:
        return []
    return commitments.clear_intervals(site, offer.reference_intervals)


def history(site: Site, starts: Sequence[datetime]) -> list[Period]:
    """The intervals that a reference is compared with."""
    like = scaling.like_intervals(starts, site.zone, site.utility.extra_holidays)
    return [Period(start, start + QUARTER_HOUR) for day in like for start in day]


def raised(site: Site, starts: Sequence[datetime]) -> scaling.Raised | None:
    if not starts:
        return None
    load = loads.site_load(site, [*history(site, starts), *(Period(start, start + QUARTER_HOUR) for start in starts)])
    return scaling.raised(load, starts, scaling.like_intervals(starts, site.zone, site.utility.extra_holidays))


def describe(site: Site, offer: Offer, found: scaling.Raised) -> str:
    return (
        f"In its reference intervals for offer {offer.pk}, {site} drew {number(found.kwh)} kWh. That is more than "
        f"{scaling.RAISED_PERCENT}% above {number(found.most_kwh)} kWh, the most that it drew at those times on "
        f"{found.days} recent days of the same type ({RAISED_REFERENCE})."
    )


def alert_once(acceptance: Acceptance, found: scaling.Raised) -> None:
    """The caller holds the site's lock."""
    site = acceptance.site
    offer = acceptance.offer
    thread = f"reference:{offer.pk}:{site.pk}"
    if not Alert.objects.filter(thread=thread).exists():
        body = (
            f"{describe(site, offer, found)}\n\nThe acceptance can be denied until {stamp(offer.start, site.zone)}. "
            "If it stands, its settlement is held for an analyst."
        )
        subject = f"Raised reference: {site}, {offer.period.describe(site.zone)}"
        to = outbox.staff(site.utility, DISPATCHERS)
        outbox.alert(site.utility, to, "reference.raised", subject, body, acceptance.get_absolute_url(), thread=thread)


def watch() -> None:
    """The sweep, over acceptances that have not ended. Settling looks at each once more."""
    standing = Acceptance.objects.standing().filter(lapsed_at=None)
    # A site's acceptances of one offer are one nomination, so the first stands for them all.
    earlier = standing.filter(site=OuterRef("site"), offer=OuterRef("offer"), pk__lt=OuterRef("pk"))
    coming = standing.filter(~Exists(earlier), offer__end__gt=clock.now())
    has_changed = Exists(changes.unseen(Value(changes.ALL_TIME.start), OuterRef("offer__start")))  # type: ignore[arg-type]
    due = coming.annotate(checked_revision=F("watched_revision")).filter(Q(watched_revision=None) | has_changed)
    for offer in Offer.objects.filter(pk__in=due.values("offer")).select_related("utility"):
        _pass_over_unread(due.filter(offer=offer), offer)
    each_alone(_check_references, due.select_related("offer").order_by("pk"))


def _pass_over_unread(due: QuerySet[Acceptance], offer: Offer) -> None:
    """Sites with no readings from the reference's day on. The arrival of those is a change, which brings them back."""
    day = min(offer.reference_intervals).astimezone(offer.utility.zone).date()
    readings = ChannelDay.objects.filter(channel__meter__site=OuterRef("site"), day__gte=day)
    revision = Site.objects.filter(pk=OuterRef("site")).values("revision")
    Acceptance.objects.filter(pk__in=due.exclude(Exists(readings)).values("pk")).update(watched_revision=revision)


@transaction.atomic
def _check_references(acceptance: Acceptance) -> None:
    # The readings are looked at without the site's lock, so that accepting never waits for this.
    site = acceptance.site = Site.objects.get(pk=acceptance.site_id)
    if found := raised(site, of_site(site, acceptance.offer)):
        changes.lock_site(site.pk)
        alert_once(acceptance, found)
    Acceptance.objects.filter(pk=acceptance.pk).update(watched_revision=site.revision)
