"""Operations on utilities, customers and sites."""

from datetime import date

from django.db import transaction

from accounts import audit, changes
from accounts.models import Customer, Site, SiteChange, User, Utility
from common.errors import Refused
from common.times import zone_named


def lock_utility(utility: Utility) -> Utility:
    """Held while checking that a name or a number is not yet taken."""
    return Utility.objects.select_for_update(no_key=True).get(pk=utility.pk)


@transaction.atomic
def create_utility(*, name: str, timezone: str) -> Utility:
    utility = Utility.objects.create(name=name, timezone=zone_named(timezone).key)
    audit.record(None, "utility.created", utility, utility, f"Created {name}, in {timezone}.")
    return utility


@transaction.atomic
def change_utility(
    actor: User,
    *,
    name: str,
    timezone: str,
    extra_holidays: list[date],
    reason: str,
    requires_two_factor: bool | None = None,
    country: str | None = None,
) -> Utility:
    utility = lock_utility(actor.utility)
    if zone_named(timezone).key != utility.timezone and SiteChange.visible_to(actor).exists():
        raise Refused(
            "The time zone cannot change once there are meters or contracts: every stored day would move.", "timezone"
        )
    holidays = sorted(set(extra_holidays))
    holidays_changed = holidays != utility.extra_holidays
    values: dict[str, object] = {"name": name, "timezone": timezone, "extra_holidays": holidays}
    if country is not None:
        values["country"] = country
    if requires_two_factor is not None:
        values["requires_two_factor"] = requires_two_factor
    if summary := audit.apply_changes(utility, values):
        audit.record(actor, "utility.changed", utility, utility, f"Changed {summary}.", reason)
    if holidays_changed:
        changes.note_change_everywhere(utility, f"The utility's holidays were changed: {reason}")
    return utility


@transaction.atomic
def save_customer(actor: User, customer: Customer | None = None, *, name: str, account_number: str) -> Customer:
    others = lock_utility(actor.utility).customers.exclude(pk=customer.pk if customer else 0)
    if holder := others.filter(account_number=account_number).first():
        raise Refused(f"{holder.name} already has this account number.", "account_number")
    if customer is None:
        customer = Customer.objects.create(utility=actor.utility, name=name, account_number=account_number)
        audit.record(actor, "customer.created", customer, customer, f"Added {name}, account {account_number}.")
    elif summary := audit.apply_changes(customer, {"name": name, "account_number": account_number}):
        audit.record(actor, "customer.changed", customer, customer, f"Changed {summary}.")
    return customer


@transaction.atomic
def save_site(actor: User, site: Site | None = None, *, customer: Customer, name: str, location: str = "") -> Site:
    lock_utility(actor.utility)
    if customer.sites.filter(name=name).exclude(pk=site.pk if site else 0).exists():
        raise Refused(f"{customer.name} already has a site of this name.", "name")
    if site is None:
        site = Site.objects.create(customer=customer, name=name, location=location)
        audit.record(actor, "site.created", site, site, f"Added the site {name}.")
    elif summary := audit.apply_changes(site, {"name": name, "location": location}):
        audit.record(actor, "site.changed", site, site, f"Changed {summary}.")
    return site
