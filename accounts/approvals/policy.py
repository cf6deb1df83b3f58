"""Setting what a utility asks a second person to approve."""

from decimal import Decimal
from typing import Any

from django.db import transaction

from accounts import audit
from accounts.approvals import queries
from accounts.approvals.requesting import Kind, Proposal, second_person
from accounts.models import ApprovalPolicy, User
from accounts.operations.directory import lock_utility
from common.amounts import usd
from common.errors import Refused

SWITCHES = {
    "entered_charges": "entered charges",
    "waivers": "waivers",
    "edited_readings": "edited readings",
    "rate_changes": "changes of rates",
}


def _bills(limit_usd: Decimal | None) -> str:
    return "no bills" if limit_usd is None else f"bills above {usd(limit_usd)}"


def in_words(policy: ApprovalPolicy) -> str:
    asked = [words for name, words in SWITCHES.items() if getattr(policy, name)]
    if policy.bill_limit_usd is not None:
        asked.append(_bills(policy.bill_limit_usd))
    return f"A second person must approve: {', '.join(asked)}." if asked else "Nothing needs a second person."


def _differences(old: ApprovalPolicy, new: ApprovalPolicy) -> str:
    changed = [
        f"{words} {'on' if getattr(new, name) else 'off'}"
        for name, words in SWITCHES.items()
        if getattr(old, name) != getattr(new, name)
    ]
    if old.bill_limit_usd != new.bill_limit_usd:
        changed.append(f"{_bills(new.bill_limit_usd)} in place of {_bills(old.bill_limit_usd)}")
    return "; ".join(changed)


def _asks_for_less(policy: ApprovalPolicy, than: ApprovalPolicy) -> bool:
    if not set(than.kinds) <= set(policy.kinds):
        return True
    if policy.bill_limit_usd is None or than.bill_limit_usd is None:
        return False
    return policy.bill_limit_usd > than.bill_limit_usd


def _describe(actor: User, *, reason: str, **values: Any) -> Proposal | None:
    lock_utility(actor.utility)
    old = ApprovalPolicy.of(actor.utility_id)
    new = ApprovalPolicy(**values)
    # With nobody left to approve it, a policy that could not be relaxed would stop the utility's billing.
    if not _asks_for_less(new, than=old) or not queries.approvers_for(actor).exists():
        return None
    return Proposal(f"Change the second approval: {_differences(old, new)}.", reason=reason)


@second_person(Kind.POLICY, describe=_describe)
@transaction.atomic
def change_policy(
    actor: User,
    *,
    entered_charges: bool,
    waivers: bool,
    edited_readings: bool,
    rate_changes: bool,
    bill_limit_usd: Decimal | None,
    reason: str,
) -> ApprovalPolicy:
    """Asking for more takes effect at once. Asking for less needs a second person, if there is one."""
    utility = lock_utility(actor.utility)
    old = ApprovalPolicy.of(utility.pk)
    new = ApprovalPolicy(
        pk=old.pk,
        utility=utility,
        entered_charges=entered_charges,
        waivers=waivers,
        edited_readings=edited_readings,
        rate_changes=rate_changes,
        bill_limit_usd=bill_limit_usd,
    )
    if not (differences := _differences(old, new)):
        return old
    summary = f"Changed the second approval: {differences}."
    if not queries.approvers_for(actor).exists():
        if _asks_for_less(old, than=new):
            raise Refused("Nobody else could approve. First invite another billing analyst or administrator.")
        summary += " There was nobody else to approve this."
    new.save()
    audit.record(actor, "approval_policy.changed", new, utility, summary, reason)
    return new
