"""What the plant and the dispatchers are told of a breach. `held` are the site's commitments that have a target."""

import math
from collections.abc import Sequence

from accounts.roles import DISPATCHERS
from common.amounts import number
from common.times import stamp
from exchange.live.models import Breach, Readout
from notifications import outbox
from notifications.models import Topic


def _tightest(held: Sequence[Readout]) -> tuple[Readout, str, str]:
    """The one with least room, with its latest load and its target in words."""
    readout = max((each for each in held if each.excess_kw is not None), key=lambda each: each.excess_kw or 0)
    load_kw = math.floor(readout.latest_kw or 0)
    target_kw = math.floor(readout.latest_target_kw or 0)
    # Rounded down as on the pages, unless that would hide the breach.
    return (
        readout,
        f"{number(max(load_kw, target_kw + 1) if readout.is_over else load_kw)} kW",
        f"{number(target_kw)} kW",
    )


def _send(breach: Breach, held: Sequence[Readout], kind: str, subject: str, page: str) -> None:
    site = breach.site
    readout, load, target = _tightest(held)
    assert readout.latest_at
    lines = [
        f"{site} ({site.customer}) used {load} in the quarter hour to {stamp(readout.latest_at, site.zone)}.",
        f"Its target is {'about ' if readout.is_estimate else ''}{target}, for {readout.title}, "
        f"{readout.source.period.describe(site.zone)}.",
    ]
    to = outbox.both_sides(site, DISPATCHERS)
    path = readout.source.get_absolute_url()
    message = outbox.alert(
        site.utility, to, kind, subject, "\n".join(lines), path, page=page, thread=f"breach:{breach.pk}"
    )
    topics = {Topic.EVENTS if each.call else Topic.COMMITMENTS for each in held}
    channels = {channel: None for topic in sorted(topics) for channel in outbox.channels_of([site.pk], topic)}
    # The site is committed at this very moment, so quiet hours do not hold it back.
    outbox.send_to(message, channels, is_mandatory=True)


def over_target(breach: Breach, held: Sequence[Readout]) -> None:
    _, load, target = _tightest(held)
    subject = f"Over target: {breach.site} is at {load}, and its target is {target}"
    _send(
        breach,
        held,
        "site.over_target",
        subject,
        f"OVER TARGET: go down to {target} now. Load is {load}. {breach.site}",
    )


def recovered(breach: Breach, held: Sequence[Readout]) -> None:
    _, load, target = _tightest(held)
    subject = f"Back on target: {breach.site} is at {load}, and its target is {target}"
    _send(breach, held, "site.recovered", subject, f"Back on target at {load}. Stay under {target}. {breach.site}")
