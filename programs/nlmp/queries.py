"""The baseline levels that a customer has agreed to."""

from datetime import date

from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.versions import Kind
from baselines.methods.nlmp import NlmpMonth
from baselines.models import BaselineVersion


def nlmp_levels(site: Site, day: date) -> NlmpMonth | None:
    version = versions.in_force(site, Kind.NLMP, day)
    return nlmp_year(version)[day.month - 1] if version else None


def nlmp_year(version: BaselineVersion) -> list[NlmpMonth]:
    return [NlmpMonth(m.on_peak_kwh, m.off_peak_kwh, m.demand_kw) for m in version.nlmp_months.all()]
