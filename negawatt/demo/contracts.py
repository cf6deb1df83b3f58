"""Putting a site on any of the demo's tariffs with made-up terms. The tests and the benchmark do it this way too."""

from datetime import date
from decimal import Decimal
from typing import Any

from accounts.models import Site, User
from baselines.contracted import versions
from metering.operations.meters import save_meter
from negawatt.demo import baselines, terms_alone, terms_riders
from programs.nlmp import operations as nlmp
from programs.otter_tail import operations as cbl
from settlements.bills.queries.history import MONTH
from tariffs.contracts import cycles
from tariffs.contracts import operations as enrolments
from tariffs.figures import monthly, parameters
from tariffs.models import Enrolment, ParameterValue

SOURCE = "Made-up data"
TERMS: dict[str, dict[str, Any]] = {
    "standard": {"contract": {"rate_name": "Large General"}},
    **terms_riders.TERMS,
    **terms_alone.TERMS,
}


def other_number(site: Site) -> str:
    return f"OTHER-{site.pk}"


def enrol(analyst: User, site: Site, program: str, first_date: date, premises: Any = (), **changes: Any) -> Enrolment:
    made_up = TERMS[program]
    if not ParameterValue.objects.filter(utility=site.utility, program=program).exists():
        for name, value in {**made_up.get("parameters", {}), **made_up.get("standing", {})}.items():
            parameters.supersede(
                analyst, program=program, name=name, value=str(value), first_date=date(2020, 1, 1), source=SOURCE
            )
    terms = {name: other_number(site) if value == "OTHER" else value for name, value in made_up["contract"].items()}
    if other_number(site) in terms.values():
        save_meter(analyst, site=site, number=other_number(site), is_other=True)
    return enrolments.enrol(
        analyst, site=site, program=program, first_date=first_date, terms=terms | changes, premises=premises
    )


def agree_baseline(analyst: User, operator: User, enrolment: Enrolment, level_kw: int) -> None:
    """A CBL and NLMP levels need the site's readings of the twelve months before the contract."""
    site = enrolment.site
    since = enrolment.first_date
    billing = enrolment.rule.billing
    assert billing
    if billing.baseline == "alliant":
        baselines.add_alliant_levels(analyst, operator, site, level_kw, since)
    elif billing.baseline == "cbl":
        year = {"history_from": since.replace(day=1) - 12 * MONTH, "demands_kw": [Decimal(level_kw)] * 12}
        version = cbl.from_history(analyst, site=site, first_date=since, factor=Decimal("0.5"), reason=SOURCE, **year)  # type: ignore[arg-type]
        versions.decide(operator, version, versions.State.AGREED)
    elif billing.baseline == "nlmp":
        version = nlmp.from_history(analyst, site=site, application_date=since, first_date=since, reason=SOURCE)
        versions.decide(operator, version, versions.State.AGREED)


def enter_month(analyst: User, enrolment: Enrolment, month: date) -> None:
    made_up = TERMS[enrolment.program]
    span = cycles.period_of(enrolment, month)
    for kind, site in (("monthly", None), ("site_monthly", enrolment.site)):
        is_entered = (site and site.pk) in monthly.values(enrolment.site.utility, enrolment.program, month)
        if (
            span
            and not is_entered
            and (values := made_up[kind](span[0], enrolment.site.zone) if kind in made_up else {})
        ):
            monthly.enter(analyst, program=enrolment.program, month=month, values=values, site=site, source=SOURCE)
