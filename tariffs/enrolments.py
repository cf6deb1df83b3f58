"""Enrolling sites in programs, and finding who is enrolled."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import Q, QuerySet

from accounts import audit, changes, clock
from accounts.directory import lock_utility
from accounts.models import Site, User
from common.errors import Conflict, Refused
from tariffs import conditions, fields, names, parameters, reminders
from tariffs.models import ContractVersion, Enrolment
from tariffs.rules import all_rules, rule_named
from tariffs.rules.base import Rule
from tariffs.rules.billing import Unmet


def programs() -> dict[str, Rule]:
    return {code: rule for code, rule in all_rules().items() if rule.contract}


def covering(program: str, first: date, last: date) -> QuerySet[Enrolment]:
    """Contracts in force on every day from `first` through `last`."""
    rows = Enrolment.objects.filter(Q(last_date=None) | Q(last_date__gte=last), program=program, first_date__lte=first)
    return rows.select_related("site__customer__utility")


def touching(program: str, first: date, last: date | None) -> QuerySet[Enrolment]:
    """Contracts in force on any day from `first` through `last`."""
    return covering(program, last or date.max, first)


def in_force(site: Site, program: str, day: date) -> Enrolment | None:
    return covering(program, day, day).filter(site=site).first()


def including(site_ids: Any) -> QuerySet[Enrolment]:
    """The contracts of these sites, and those of which one is a premise at any time. `sites_on` says when."""
    first = Enrolment.premises.through.objects.filter(site__in=site_ids).values("enrolment")
    later = ContractVersion.objects.filter(premises__in=site_ids).values("enrolment")
    rows = Enrolment.objects.filter(Q(site__in=site_ids) | Q(pk__in=first) | Q(pk__in=later))
    return rows.select_related("site__customer__utility").prefetch_related("versions")


def not_enrolled(site: Site, rule: Rule) -> Refused:
    other = site.enrolments.filter(program=rule.code).first()
    why = f"Its contract runs {other.dates}." if other else "It needs a signed contract."
    return Refused(f"{site} is not enrolled in the {rule.title} for this period. {why}", "site")


def _checked_terms(enrolment: Enrolment, terms: Mapping[str, Any]) -> dict[str, Any]:
    rule, site = enrolment.rule, enrolment.site
    assert rule.contract
    if enrolment.last_date and enrolment.last_date < enrolment.first_date:
        raise Refused("The contract cannot end before it begins.", "last_date")
    contract = rule.contract.read(terms, site.zone)
    if rule.check_contract:
        rule.check_contract(contract, parameters.in_force(site.utility, rule, enrolment.first_date))
    rivals = [
        code
        for code, each in programs().items()
        if code in rule.excludes or rule.code in each.excludes or (rule.billing and each.billing)
    ]
    for program in (rule.code, *rivals):
        others = touching(program, enrolment.first_date, enrolment.last_date).exclude(pk=enrolment.pk)
        if other := others.filter(Q(site=site) | Q(premises=site)).first():
            raise Refused(
                f"{site} already has a contract for some of these dates: {other}. End it first.", "first_date"
            )
    return contract.model_dump(mode="json", exclude_none=True) | names.resolved(contract, site, enrolment.terms or {})


def _described(enrolment: Enrolment) -> dict[str, str]:
    """As the contract's page shows its terms."""
    assert enrolment.rule.contract
    terms = enrolment.rule.contract.read(enrolment.terms, enrolment.site.zone)
    return {f"“{label}”": text for label, text in fields.described(terms)}


def _hold(site: Site, rule: Rule) -> None:
    if rule.contract_rules:
        # Two sites must not both take the last place under a program's cap.
        lock_utility(site.utility)
    changes.lock_site(site.pk)


def _override(enrolment: Enrolment, failed: Sequence[Unmet], reason: str) -> None:
    if failed:
        if not reason:
            raise conditions.refusal(failed)
        enrolment.override_reason = reason


def _record_override(actor: User, enrolment: Enrolment, failed: Sequence[Unmet]) -> None:
    if failed:
        summary = f"Overrode for {enrolment.site}, {enrolment.rule.title}: {' '.join(each.message for each in failed)}"
        audit.record(actor, "enrolment.overridden", enrolment, enrolment.site, summary, enrolment.override_reason)


def _set_premises(enrolment: Enrolment, premises: Collection[Site]) -> str:
    """Returns their names."""
    site, rule = enrolment.site, enrolment.rule
    if premises and not rule.aggregates_premises:
        raise Refused(f"{rule.title} does not aggregate premises.", "premises")
    others = touching(rule.code, enrolment.first_date, enrolment.last_date).exclude(pk=enrolment.pk)
    for premise in premises:
        if premise.customer_id != site.customer_id or premise == site:
            raise Refused(
                f"Premises aggregate under common ownership, so choose other sites of {site.customer}.", "premises"
            )
        if others.filter(Q(site=premise) | Q(premises=premise)).exists():
            raise Refused(f"{premise} is already under another {rule.title} contract.", "premises")
        premise.dependents.add(site)
    enrolment.premises.set(premises)
    return ", ".join(sorted(map(str, premises)))


@transaction.atomic
def enrol(
    actor: User,
    *,
    site: Site,
    program: str,
    first_date: date,
    terms: Mapping[str, Any],
    last_date: date | None = None,
    premises: Collection[Site] = (),
    override_reason: str = "",
) -> Enrolment:
    """With an `override_reason`, the contract is made although conditions of the tariff fail."""
    if not rule_named(program).contract:
        raise Refused(f"Sites do not enrol in {program}. The programs are {', '.join(programs())}.", "program")
    _hold(site, rule_named(program))
    enrolment = Enrolment(site=site, program=program, first_date=first_date, last_date=last_date)
    enrolment.terms = _checked_terms(enrolment, terms)
    _override(enrolment, failed := conditions.unmet(enrolment), override_reason)
    enrolment.save()
    written = "; ".join(f"{label} {text}" for label, text in _described(enrolment).items())
    written += f", with the premises {listed}" if (listed := _set_premises(enrolment, premises)) else ""
    _record(actor, "enrolment.created", enrolment, f"Enrolled {site} in {enrolment}: {written}.")
    _record_override(actor, enrolment, failed)
    return enrolment


@transaction.atomic
def amend(
    actor: User,
    enrolment: Enrolment,
    *,
    first_date: date,
    last_date: date | None,
    terms: Mapping[str, Any],
    reason: str,
    premises: Collection[Site] = (),
    override_reason: str = "",
    notice_date: date | None = None,
) -> Enrolment:
    """Correct a contract, or end it. Commitments already made under it stand."""
    _hold(enrolment.site, enrolment.rule)
    old, enrolment = Enrolment.objects.get(pk=enrolment.pk), Enrolment.objects.get(pk=enrolment.pk)
    before = {"first_date": enrolment.first_date, "last_date": enrolment.last_date, **_described(enrolment)}
    before["premises"] = ", ".join(sorted(map(str, enrolment.premises.all())))
    enrolment.first_date, enrolment.last_date = first_date, last_date
    enrolment.terms = _checked_terms(enrolment, terms)
    failing = conditions.unmet(enrolment, amends=old)
    failed = [*_newly_failed(old, enrolment, failing), *_short_notice(old, last_date, notice_date)]
    _override(enrolment, failed, override_reason)
    enrolment.save()
    after = {"first_date": first_date, "last_date": last_date, "premises": _set_premises(enrolment, premises)}
    if changed := audit.describe_changes(before, after | _described(enrolment)):
        summary = f"Amended the {enrolment.rule.title} contract of {enrolment.site}: {changed}."
        _record(actor, "enrolment.amended", enrolment, summary, reason)
    _record_override(actor, enrolment, failed)
    return enrolment


def _newly_failed(old: Enrolment, new: Enrolment, failing: Sequence[Unmet]) -> list[Unmet]:
    """A condition that failed before needs no second override, unless what it rests on is being changed."""
    before, after = ({"first_date": each.first_date, **dict(each.contract)} for each in (old, new))
    is_longer = (new.last_date or date.max) > (old.last_date or date.max)

    def is_touched(field: str | None) -> bool:
        return is_longer or (before[field] != after[field] if field in before else before != after)

    failed_before = conditions.unmet(old) if failing else []
    return [each for each in failing if each not in failed_before or is_touched(each.field)]


def _short_notice(old: Enrolment, last_date: date | None, notice_date: date | None) -> list[Unmet]:
    if not last_date or last_date >= (old.last_date or date.max):
        return []
    notice_date = notice_date or clock.today(old.site.zone)
    earliest = conditions.earliest_end(old, notice_date)
    if not earliest or last_date >= earliest:
        return []
    return [Unmet(f"With notice on {notice_date}, the earliest last day of service is {earliest}.", "last_date")]


@transaction.atomic
def give_notice(
    actor: User,
    enrolment: Enrolment,
    *,
    reason: str,
    last_date: date | None = None,
    notice_date: date | None = None,
    override_reason: str = "",
) -> Enrolment:
    """End a contract: by default on the earliest day that the tariff allows, for notice given today."""
    _hold(enrolment.site, enrolment.rule)
    enrolment, today = Enrolment.objects.get(pk=enrolment.pk), clock.today(enrolment.site.zone)
    if (notice_date := notice_date or today) > today:
        raise Refused("Notice cannot be dated in the future.", "notice_date")
    if not (last_date := last_date or conditions.earliest_end(enrolment, notice_date)):
        raise Refused("The tariff sets no period of notice, so give the last day of service.", "last_date")
    if enrolment.last_date and enrolment.last_date <= last_date:
        raise Conflict(f"The contract already ends on {enrolment.last_date}.", "last_date")
    enrolment = amend(
        actor,
        enrolment,
        first_date=enrolment.first_date,
        last_date=last_date,
        terms=enrolment.terms,
        premises=list(enrolment.premises.all()),
        reason=reason,
        override_reason=override_reason,
        notice_date=notice_date,
    )
    subject = f"The {enrolment.rule.title} contract of {enrolment.site} ends on {last_date}"
    summary = f"Notice was given on {notice_date}. {subject}."
    audit.record(actor, "enrolment.notice_given", enrolment, enrolment.site, summary, reason)
    reminders.tell_both_sides(enrolment, "contract.notice", subject, summary)
    return enrolment


def _record(actor: User, action: str, enrolment: Enrolment, summary: str, reason: str = "") -> None:
    audit.record(actor, action, enrolment, enrolment.site, summary, reason)
    changes.note_change(enrolment.site_id, summary)
