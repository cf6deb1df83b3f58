"""Entering, moving and cancelling a site's transfer. Neither customer is told who the other is."""

from datetime import date
from typing import Any

from django.db import transaction

from accounts import approvals, audit, changes
from accounts.models import Customer, Site, User
from accounts.operations import directory
from common.errors import Conflict, Refused
from common.times import DAY, at_clock
from metering.models import Meter, SiteTransfer
from metering.operations import meters
from metering.operations.meters import Change
from metering.queries import meter_numbers
from negawatt.transfers import contracts, handover
from notifications import outbox
from settlements.bills.models import BillRun
from settlements.bills.operations import running


def _lock(*sites: Site) -> None:
    directory.lock_utility(sites[0].utility)
    meter_numbers.lock_holders(Meter.objects.filter(site__in=sites))
    # Contracts tie a customer's sites together.
    changes.lock_sites(Site.objects.filter(customer__in=[site.customer_id for site in sites]).values("pk"))


def check(site: Site, *, customer: Customer, first_date: date) -> None:
    if customer == site.customer:
        raise Refused(f"{site} is already a site of {customer}.", "customer")
    _check_date(site, first_date)


def _check_date(site: Site, first_date: date) -> None:
    if before := SiteTransfer.objects.filter(new_site=site, first_date__gte=first_date).first():
        raise Refused(f"{site} came to {site.customer} on {before.first_date}. Choose a later day.", "first_date")
    passing = handover.passing(site, at_clock(first_date, site.zone))
    contracts.check_free(site, first_date, {meter.number for meter in passing})


def _describe(actor: User, *, site: Site, customer: Customer, first_date: date, **values: Any) -> approvals.Proposal:
    fate = "go on for the new customer" if values["carries_contracts"] else "end"
    summary = f"Pass {site} from {site.customer} to {customer} on {first_date}. Its contracts {fate}."
    return approvals.Proposal(summary, reason=values["reason"], about=site)


@approvals.second_person(approvals.Kind.RATES, describe=_describe)
@transaction.atomic
def transfer(
    actor: User,
    *,
    site: Site,
    customer: Customer,
    first_date: date,
    reason: str,
    name: str = "",
    carries_contracts: bool = False,
) -> SiteTransfer:
    """The site is the new customer's from `first_date`. Entering the same transfer again changes nothing."""
    _lock(site)
    if made := SiteTransfer.objects.filter(old_site=site).first():
        if (made.new_site.customer, made.first_date) == (customer, first_date):
            return made
        raise Conflict(f"{site} passes to {made.new_site.customer} on {made.first_date}. Change or cancel that.")
    check(site, customer=customer, first_date=first_date)
    new_site = _new_site(actor, customer, name or site.name, site.location)
    row = SiteTransfer(old_site=site, new_site=new_site, first_date=first_date)
    news = handover.pass_on(actor, site, new_site, at_clock(first_date, site.zone))
    ending = contracts.running_on(site, first_date)
    # Ended first, so that the new customer can take the place under a program's cap.
    _end_contracts(actor, row, reason)
    if carries_contracts:
        for contract in ending:
            contracts.carry_on(actor, contract, new_site, first_date)
    row.save()
    _record_date(actor, "site.transferred", row, reason, news)
    _join_runs(row)
    return row


def _join_runs(row: SiteTransfer) -> None:
    """Where the old customer has been billed for the days that pass on, the new one's bills are drafted."""
    running.join_runs(row.new_site, BillRun.objects.filter(pk__in=row.old_site.billing_periods.values("run")))


def _new_site(actor: User, customer: Customer, name: str, location: str) -> Site:
    """One of that name that is still empty is used, such as a cancelled transfer leaves."""
    empty = customer.sites.filter(name=name, meters=None, enrolments=None, transfer_in=None, transfer_out=None).first()
    return empty or directory.save_site(actor, customer=customer, name=name, location=location)


def _end_contracts(actor: User, row: SiteTransfer, reason: str) -> None:
    for contract in contracts.running_on(row.old_site, row.first_date):
        row.former_last_dates.setdefault(str(contract.pk), contract.last_date and contract.last_date.isoformat())
        contracts.set_dates(actor, contract, contract.first_date, row.first_date - DAY, reason)


def _extend_contracts(actor: User, row: SiteTransfer, through: date | None, reason: str) -> None:
    """Let the contracts that the transfer ended run on, but no longer than they would have without it."""
    for contract in row.old_site.enrolments.filter(pk__in=row.former_last_dates, last_date=row.first_date - DAY):
        former = row.former_last_dates[str(contract.pk)]
        ends = [day for day in (through, former and date.fromisoformat(former)) if day]
        contracts.set_dates(actor, contract, contract.first_date, min(ends, default=None), reason)


def _held(row: SiteTransfer) -> SiteTransfer:
    _lock(row.old_site, row.new_site)
    if not (held := SiteTransfer.objects.filter(pk=row.pk).first()):
        raise Conflict("This transfer has been cancelled.")
    return held


@transaction.atomic
def change_date(actor: User, row: SiteTransfer, *, first_date: date, reason: str) -> SiteTransfer:
    """The meters move with it, and so do the contracts that it ended and those that began with it."""
    row = _held(row)
    was = row.first_date
    zone = row.old_site.zone
    if first_date == was:
        return row
    if after := SiteTransfer.objects.filter(old_site=row.new_site, first_date__lte=first_date).first():
        raise Refused(f"The site passes on again on {after.first_date}. Choose an earlier day.", "first_date")
    _check_date(row.old_site, first_date)
    news = handover.shift(actor, row.old_site, row.new_site, at_clock(was, zone), at_clock(first_date, zone))
    for contract in row.new_site.enrolments.filter(first_date__lte=max(was, first_date - DAY)):
        if contract.last_date and contract.last_date < first_date:
            raise Refused(f"The new customer has a contract that ends before that day: {contract}.", "first_date")
        why = f"The site is this customer's from {first_date}."
        contracts.set_dates(actor, contract, first_date, contract.last_date, why)
    if first_date > was:
        _extend_contracts(actor, row, first_date - DAY, reason)
    row.first_date = first_date
    _end_contracts(actor, row, reason)
    row.save()
    _record_date(actor, "site.transfer_moved", row, reason, news)
    _join_runs(row)
    return row


@transaction.atomic
def cancel(actor: User, row: SiteTransfer, *, reason: str) -> None:
    """Only while the new customer has no readings, events or bills there. Its site is left empty."""
    row = _held(row)
    if SiteTransfer.objects.filter(old_site=row.new_site).exists():
        raise Conflict("The site passes on again afterwards. Cancel that transfer first.")
    news = handover.take_back(actor, row.old_site, row.new_site)
    contracts.remove_all(actor, row.new_site)
    _extend_contracts(actor, row, None, reason)
    action = "site.transfer_cancelled"
    _record(
        actor, action, row.old_site, f"The transfer of {row.old_site} on {row.first_date} is cancelled", reason, news
    )
    _record(actor, action, row.new_site, f"The transfer of {row.new_site} on {row.first_date} is cancelled", "", news)
    summary = f"Cancelled the transfer of {row.old_site} from {row.old_site.customer} to {row.new_site.customer}."
    audit.record(actor, action, row, row.old_site.utility, summary, reason)
    row.delete()


def _record_date(actor: User, action: str, row: SiteTransfer, reason: str, news: list[Change]) -> None:
    old = row.old_site
    new = row.new_site
    _record(actor, action, old, f"{old} is a site of {old.customer} through {row.first_date - DAY}", reason, news)
    _record(actor, action, new, f"{new} is a site of {new.customer} from {row.first_date}", "", news)
    audit.record(actor, action, row, old.utility, f"{row}.", reason)


def _record(actor: User, action: str, site: Site, what: str, reason: str, news: list[Change]) -> None:
    """For one of the two customers."""
    audit.record(actor, action, site, site, f"{what}.", reason)
    cause = meters.because(what, reason)
    meters.note([(site_id, cause, period) for site_id, _, period in news if site_id == site.pk])
    outbox.alert(site.utility, outbox.people_at([site.customer_id]), action, what, cause, site.get_absolute_url())
