"""The contracts of a site that passes to a new customer."""

from datetime import date

from django.db.models import ProtectedError

from accounts import audit
from accounts.models import Site, User
from common.errors import Conflict, Refused
from tariffs.contracts import named_terms
from tariffs.contracts import operations as enrolments
from tariffs.models import Enrolment

# The new customer reads this in place of the analyst's reason, which may speak of the previous one.
CARRIED_ON = "The contract was carried on when the site passed to this customer."


def running_on(site: Site, day: date) -> list[Enrolment]:
    """The site's own contracts that do not end before the day."""
    return list(site.enrolments.exclude(last_date__lt=day))


def check_free(site: Site, day: date, meter_numbers: set[str]) -> None:
    """Refuse if the site's present customer needs it, or those meters, from that day on."""
    for contract in Enrolment.objects.filter(site__customer=site.customer_id).exclude(last_date__lt=day):
        if contract.site == site:
            if contract.first_date >= day:
                raise Refused(
                    f"A contract begins on or after that day: {contract}. Choose a later day, or amend it first.",
                    "first_date",
                )
            continue
        for version, _, _ in contract.versions_in(max(day, contract.first_date), contract.last_date or date.max):
            if site in version.premises:
                raise Refused(
                    f"{site} is a premise of {contract.site} under {contract}. "
                    f"Amend that contract to leave it out from {day} first."
                )
            for term, kind in named_terms.kinds(type(version.contract)).items():
                if kind == "meter" and (number := getattr(version.contract, term)) in meter_numbers:
                    raise Refused(f"Meter {number} is named by {contract.site} under {contract}. Amend that first.")


def set_dates(actor: User, contract: Enrolment, first_date: date, last_date: date | None, reason: str) -> None:
    """The reason also overrides the tariff's period of notice."""
    enrolments.amend(
        actor,
        contract,
        first_date=first_date,
        last_date=last_date,
        terms=contract.terms,
        premises=list(contract.premises.all()),
        reason=reason,
        override_reason=reason,
    )


def carry_on(actor: User, contract: Enrolment, site: Site, day: date) -> None:
    """Give `site` the rest of the contract, with any changes of terms that lie ahead."""
    versions = [version for version, _, _ in contract.versions_in(day, contract.last_date or date.max)]
    try:
        if any(version.premises for version in versions):
            raise Refused("Its premises stay with the present customer.")
        new = enrolments.enrol(
            actor,
            site=site,
            program=contract.program,
            first_date=day,
            last_date=contract.last_date,
            terms=versions[0].terms,
            override_reason=CARRIED_ON,
        )
        for change in contract.dated_changes():
            if change.first_date > day and new.covers(change.first_date):
                enrolments.amend(
                    actor,
                    new,
                    first_date=day,
                    last_date=new.last_date,
                    terms=change.terms,
                    effective_date=change.first_date,
                    reason=CARRIED_ON,
                    override_reason=CARRIED_ON,
                )
    except Refused as refusal:
        raise Refused(f"{contract.rule.title} cannot be carried on. {refusal}", "carries_contracts") from None


def remove_all(actor: User, site: Site) -> None:
    """For a transfer that is cancelled before anything rests on the new customer's contracts."""
    for contract in site.enrolments.all():
        audit.record(actor, "enrolment.removed", contract, site, f"Removed {contract}, as the transfer was cancelled.")
        try:
            contract.versions.all().delete()
            contract.delete()
        except ProtectedError:
            raise Conflict(
                f"The new customer already has events or billing periods under {contract}, so the transfer cannot be "
                "cancelled. Change its date, or pass the site on again."
            ) from None
