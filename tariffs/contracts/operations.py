"""Enrolling sites in programs, and finding who is enrolled."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes, clock
from accounts.models import Site, User, Utility
from accounts.operations.directory import lock_utility
from common.errors import Conflict, Refused
from common.times import Period
from tariffs.contracts import amendments, conditions, overlaps, reminders
from tariffs.contracts.queries import including, programs
from tariffs.figures import parameters
from tariffs.models import DatedChange, Enrolment, Version
from tariffs.rules import billed_rules, rule_named
from tariffs.rules.base import Rule
from tariffs.rules.contract_rules import Unmet


def _standing(enrolment: Enrolment) -> Enrolment:
    """The contract as it now is."""
    if not (found := Enrolment.objects.filter(pk=enrolment.pk).first()):
        raise Conflict("This contract has been cancelled.")
    return found


def _hold(site: Site, rule: Rule, others: Iterable[Site] = ()) -> None:
    if rule.contract_rules:
        # Two sites must not both take the last place under a program's cap.
        lock_utility(site.utility)
    changes.lock_sites([each.pk for each in (site, *others)])


def _override(enrolment: Enrolment, failed: Sequence[Unmet], reason: str) -> None:
    if failed:
        if not reason:
            raise conditions.refusal(failed)
        enrolment.override_reason = reason


def _record_override(actor: User, enrolment: Enrolment, failed: Sequence[Unmet]) -> None:
    if failed:
        summary = f"Overrode for {enrolment.site}, {enrolment.rule.title}: {' '.join(each.message for each in failed)}"
        audit.record(actor, "enrolment.overridden", enrolment, enrolment.site, summary, enrolment.override_reason)


def _lay_out(
    enrolment: Enrolment, premises: Collection[Site], dated: Collection[DatedChange], old: Enrolment | None = None
) -> None:
    """Give the unsaved contract its timeline, and refuse one that cannot stand."""
    rule = enrolment.rule
    site = enrolment.site
    if enrolment.last_date and enrolment.last_date < enrolment.first_date:
        advice = " If it was entered in error, cancel it." if old else ""
        raise Refused(f"The contract cannot end before it begins.{advice}", "last_date")
    enrolment.timeline = enrolment.lay_out(list(premises), dated)
    for version in enrolment.timeline:
        try:
            contract = version.contract
            if rule.check_contract:
                rule.check_contract(contract, parameters.in_force(site.utility, rule, version.first_date))
        except Refused as refusal:
            if version is enrolment.timeline[0]:
                raise
            raise Refused(f"From {version.first_date}: {refusal}", refusal.field) from None
        if version.premises and not rule.aggregates_premises:
            raise Refused(f"{rule.title} does not aggregate premises.", "premises")
        if any(premise.customer_id != site.customer_id or premise == site for premise in version.premises):
            raise Refused(
                f"Premises aggregate under common ownership, so choose other sites of {site.customer}.", "premises"
            )
    overlaps.check(enrolment, list(including([each.pk for each in enrolment.sites]).exclude(pk=enrolment.pk)), old)


def _save(enrolment: Enrolment, premises: Collection[Site], dated: Collection[DatedChange]) -> None:
    enrolment.save()
    enrolment.premises.set(premises)
    enrolment.versions.exclude(first_date__in=[change.first_date for change in dated]).delete()
    for change in dated:
        values = {"terms": change.terms, "changes_premises": change.premises is not None}
        row, _ = enrolment.versions.update_or_create(first_date=change.first_date, defaults=values)
        row.premises.set(change.premises or ())
    for premise in enrolment.sites[1:]:
        premise.dependents.add(enrolment.site)


def _describe_enrolment(
    actor: User, *, site: Site, program: str, first_date: date, terms: Mapping[str, Any], **_: Any
) -> approvals.Proposal | None:
    """A site's first billed contract changes no rate."""
    rule = rule_named(program)
    earlier = site.enrolments.filter(program__in=billed_rules()).first()
    if not (rule.billing and earlier):
        return None
    new = Enrolment(site=site, program=program, first_date=first_date)
    new.terms = amendments.checked_terms(new, terms, {})
    details = [f"{label} {text}" for label, text in amendments.described(new.timeline[0]).items()]
    return approvals.Proposal(f"Put {site} on {new}. Its last contract is {earlier}.", details, about=site)


def _describe_amendment(
    actor: User,
    enrolment: Enrolment,
    *,
    terms: Mapping[str, Any],
    premises: Collection[Site] | None,
    effective_date: date | None,
    **values: Any,
) -> approvals.Proposal | None:
    """Any term of a billed contract can set its price. Its dates alone need no second person."""
    old = _standing(enrolment)
    if not old.rule.billing:
        return None
    if effective_date:
        was = old.version_on(effective_date)
        terms = was.terms | dict(terms)
        premises = was.premises if premises is None else premises
    else:
        was = Version(old, old.first_date, old.terms, list(old.premises.all()))
    now = replace(was, terms=amendments.checked_terms(old, terms, was.terms), premises=list(premises or ()))
    if not (changed := audit.describe_changes(amendments.described(was), amendments.described(now))):
        return None
    since = f"from {effective_date}" if effective_date else "from its first day"
    summary = f"Amend the {old.rule.title} contract of {old.site} {since}: {changed}."
    dates = Enrolment(first_date=values["first_date"], last_date=values["last_date"]).dates
    return approvals.Proposal(summary, [f"The contract runs {dates}."], values["reason"], old)


def _describe_cancellation(actor: User, enrolment: Enrolment, *, reason: str) -> approvals.Proposal | None:
    summary = f"Cancel the contract of {enrolment.site}, as entered in error: {enrolment}."
    return approvals.Proposal(summary, reason=reason, about=enrolment) if enrolment.rule.billing else None


@approvals.second_person(approvals.Kind.RATES, describe=_describe_enrolment)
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
    _hold(site, rule_named(program), premises)
    enrolment = Enrolment(site=site, program=program, first_date=first_date, last_date=last_date)
    enrolment.terms = amendments.checked_terms(enrolment, terms, {})
    _lay_out(enrolment, premises, [])
    _override(enrolment, failed := conditions.unmet(enrolment), override_reason)
    _save(enrolment, premises, [])
    written = "; ".join(f"{label} {text}" for label, text in amendments.described(enrolment.timeline[0]).items())
    summary = f"Enrolled {site} in {enrolment}: {written}."
    audit.record(actor, "enrolment.created", enrolment, site, summary)
    _note(enrolment.sites, summary, changes.ALL_TIME)
    _record_override(actor, enrolment, failed)
    return enrolment


@approvals.second_person(approvals.Kind.RATES, describe=_describe_amendment)
@transaction.atomic
def amend(
    actor: User,
    enrolment: Enrolment,
    *,
    first_date: date,
    last_date: date | None,
    terms: Mapping[str, Any],
    reason: str,
    premises: Collection[Site] | None = None,
    override_reason: str = "",
    notice_date: date | None = None,
    effective_date: date | None = None,
) -> Enrolment:
    """Change a contract from its `effective_date`, or with none, correct it from its first day. Either can end it.

    A correction gives all the terms and premises that the contract began with. A change gives those that change.
    """
    _hold(enrolment.site, enrolment.rule, [*enrolment.sites, *(premises or ())])
    old, enrolment = _standing(enrolment), _standing(enrolment)
    enrolment.first_date = first_date
    enrolment.last_date = last_date
    if effective_date and not enrolment.covers(effective_date):
        raise Refused(f"The contract runs {enrolment.dates}. Choose one of those days.", "effective_date")
    if effective_date == first_date:
        began = old.version_on(first_date)
        terms = began.terms | dict(terms)
        premises = began.premises if premises is None else premises
        effective_date = None
    if effective_date:
        first_premises = list(old.premises.all())
        dated = amendments.changed_from(old, effective_date, terms, premises)
    else:
        first_premises = list(premises or ())
        enrolment.terms = amendments.checked_terms(enrolment, terms, old.terms)
        dated = amendments.after_correction(old, enrolment, first_premises)
    _lay_out(enrolment, first_premises, dated, old)
    failing = conditions.unmet(enrolment, amends=old)
    failed = [*_newly_failed(old, enrolment, failing), *_short_notice(old, last_date, notice_date)]
    _override(enrolment, failed, override_reason)
    changed = amendments.describe(old, enrolment, effective_date)
    is_restated = effective_date and dated != old.dated_changes()
    _save(enrolment, first_premises, dated)
    if changed or is_restated:
        how = f"from {effective_date}" if effective_date else ""
        contract = f"the {enrolment.rule.title} contract of {enrolment.site} {how}".strip()
        summary = f"Amended {contract}: {changed or 'the terms were restated'}."
        audit.record(actor, "enrolment.amended", enrolment, enrolment.site, summary, reason)
        touched = amendments.time_touched(old, enrolment, effective_date)
        _note([*old.sites, *enrolment.sites], f"{summary} Reason: {reason}", touched)
    _record_override(actor, enrolment, failed)
    return enrolment


def _newly_failed(old: Enrolment, new: Enrolment, failing: Sequence[Unmet]) -> list[Unmet]:
    """A condition that failed before needs no second override, unless what it rests on is being changed."""
    days = sorted({version.first_date for each in (old, new) for version in each.timeline})

    def values(each: Enrolment) -> dict[str, Any]:
        names = type(each.contract).model_fields
        terms = {name: [getattr(each.contract_on(day), name) for day in days] for name in names}
        return {"first_date": each.first_date, **terms}

    before, after = values(old), values(new)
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
    enrolment, today = _standing(enrolment), clock.today(enrolment.site.zone)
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


@approvals.second_person(approvals.Kind.RATES, describe=_describe_cancellation)
@transaction.atomic
def cancel(actor: User, enrolment: Enrolment, *, reason: str) -> Enrolment:
    """For a contract that was entered in error. Its bills get reversals, and its commitments lapse."""
    _hold(enrolment.site, enrolment.rule, enrolment.sites)
    enrolment = _standing(enrolment)
    sites = enrolment.sites
    enrolment.is_cancelled = True
    enrolment.save(update_fields=["is_cancelled"])
    summary = f"Cancelled the {enrolment.rule.title} contract of {enrolment.site}, {enrolment.dates}."
    audit.record(actor, "enrolment.cancelled", enrolment, enrolment.site, summary, reason)
    _note(sites, f"{summary} Reason: {reason}", changes.ALL_TIME)
    return enrolment


def _note(sites: Iterable[Site], cause: str, period: Period) -> None:
    for site_id in sorted({site.pk for site in sites}):
        changes.note_change(site_id, cause, period)


@transaction.atomic
def switch_programs(actor: User, *, programs_on: Collection[str]) -> Utility:
    """Choose the programs that the utility's pages offer. The API takes any."""
    utility = lock_utility(actor.utility)
    off = sorted(programs().keys() - set(programs_on))
    running = Enrolment.visible_to(actor).exclude(last_date__lt=clock.today(utility.zone))
    if contract := running.filter(program__in=set(off) - set(utility.programs_off)).first():
        raise Conflict(
            f"{contract.site} is on {contract}. End its contracts before you switch a program off.", "programs_on"
        )
    switched = [
        f"{rule.title} {'off' if code in off else 'on'}"
        for code, rule in programs().items()
        if utility.runs(code) == (code in off)
    ]
    utility.programs_off = off
    utility.save(update_fields=["programs_off"])
    if switched:
        audit.record(actor, "programs.switched", utility, utility, f"Switched {'; '.join(switched)}.")
    return utility
