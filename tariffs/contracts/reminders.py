"""Reminding the customer and the billing analysts of a contract's deadlines."""

import hashlib
from datetime import date

from django.db import transaction

from accounts import clock
from accounts.models import Utility
from accounts.roles import ANALYSTS
from common.background import each_alone
from notifications import outbox
from tariffs.contracts import conditions
from tariffs.models import Enrolment, Reminder
from tariffs.rules import all_rules
from tariffs.rules.contract_rules import Deadline

DAYS_BEFORE = (7, 30, 90)


def is_first(utility: Utility, key: str) -> bool:
    """True once for each key. Call it in the transaction that stores the alert."""
    return Reminder.objects.get_or_create(utility=utility, key=key)[1]


def tell_both_sides(enrolment: Enrolment, kind: str, subject: str, body: str) -> None:
    site = enrolment.site
    people = outbox.both_sides(site, ANALYSTS)
    outbox.alert(site.utility, people, kind, subject, body, enrolment.get_absolute_url())


def remind_due() -> None:
    """Send the reminders that are due. Ended contracts are included, as a duty can outlast the service."""
    programs = [code for code, rule in all_rules().items() if rule.contract_rules]
    each_alone(_remind, Enrolment.objects.filter(program__in=programs).select_related("site__customer__utility"))


def _remind(enrolment: Enrolment) -> None:
    today = clock.today(enrolment.site.zone)
    for deadline in conditions.deadlines(enrolment, today):
        # Only the nearest step is sent, so a deadline first seen with 5 days left brings one message, not three.
        if step := next((days for days in DAYS_BEFORE if (deadline.day - today).days <= days), None):
            _send(enrolment, deadline, step, today)


@transaction.atomic
def _send(enrolment: Enrolment, deadline: Deadline, step: int, today: date) -> None:
    what = hashlib.sha256(deadline.what.encode()).hexdigest()[:16]
    if is_first(enrolment.site.utility, f"deadline:{enrolment.pk}:{deadline.day}:{what}:{step}"):
        left = (deadline.day - today).days
        when = {0: "today", 1: "tomorrow"}.get(left, f"in {left} days")
        subject = f"{enrolment.site}: a contract deadline is {when}, {deadline.day}"
        body = f"{enrolment.rule.title} at {enrolment.site}, {deadline.day}: {deadline.what.rstrip('.')}."
        tell_both_sides(enrolment, "contract.deadline", subject, body)
