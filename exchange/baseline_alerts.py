"""Telling both sides when a contracted baseline is proposed or decided. `baselines` cannot send mail itself."""

from django.db import transaction
from django.db.models import F

from accounts.roles import ANALYSTS
from baselines.models import BaselineVersion
from common.background import each_alone
from notifications import outbox

State = BaselineVersion.State


def announce_due() -> None:
    """A sweep that is safe to repeat: the alert and the mark that it was stored share a transaction."""
    unannounced = BaselineVersion.objects.exclude(announced_state=F("state")).order_by("pk")
    each_alone(_announce, list(unannounced.values_list("pk", flat=True)))


@transaction.atomic
def _announce(version_id: int) -> None:
    version = BaselineVersion.objects.select_for_update(no_key=True).get(pk=version_id)
    if version.announced_state == version.state:
        return
    site = version.site
    actor = version.decided_by or version.proposed_by
    consequence = {
        State.PROPOSED: f"It takes effect when a plant operator of {site.customer} agrees.",
        State.AGREED: "Bills for those dates will use it.",
    }.get(State(version.state), "Nothing changes.")
    reason = version.decision_reason if version.decided_by else version.reason
    body = (
        f"{version.get_state_display()} by {actor.name} of {actor.side_at(site)}: {version} "
        f"({version.get_basis_display().lower()}), from {version.applies}. {consequence}"
    ) + (f"\nReason: {reason}" if reason else "")
    to = outbox.both_sides(site, ANALYSTS)
    subject = f"{version.get_kind_display()} {version.state} for {site}"
    outbox.alert(
        site.utility, to, f"baseline.{version.state}", subject, body, version.get_absolute_url(), sites=[site.pk]
    )
    version.announced_state = version.state
    version.save(update_fields=["announced_state"])
