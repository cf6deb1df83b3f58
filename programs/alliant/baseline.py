from datetime import date
from typing import Any

from accounts import clock
from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.kinds import BaselineKind, Figure, ProposalType
from baselines.contracted.proposal_types import as_columns
from baselines.contracted.versions import Basis, Kind
from baselines.methods.alliant import from_history
from baselines.methods.months import first_from, months_after
from baselines.models import BaselineVersion
from common.errors import Conflict
from programs.alliant import forms, operations, queries
from tariffs.rules.alliant.contract import CODE

_HOURS = (
    "An energy level is one value for every hour, or 24 from midnight with spaces between them. "
    "Pasted rows have one column for each of the two, or 24 for each."
)
_HEADINGS = {
    "weekday_kwh": "Weekday hour (kWh)",
    "weekend_kwh": "Weekend hour (kWh)",
    "on_peak_kw": "Firm on-peak (kW)",
    "customer_kw": "Customer (kW)",
    "coincident_kw": "Coincident (kW)",
    "kvarh": "Reactive (kVArh)",
}


class BaselineLevels(BaselineKind):
    kind = Kind.ALLIANT
    program = CODE
    tariff = "Alliant Day Ahead Market Pricing"
    title = "Baseline Levels"
    proposal_types = {
        "alliant": ProposalType(
            Kind.ALLIANT,
            "Enter contracted levels",
            forms.AlliantForm,
            operations.contract,
            "The firm amounts that the customer nominates for the term of its contract.",
            _HOURS,
            from_history,
        ),
        "alliant-efficiency": ProposalType(
            Kind.ALLIANT,
            "Lower for efficiency",
            forms.AlliantLoweringForm,
            operations.lower,
            "After the first contract year, and once in 12 months, from the start of a coming "
            "month. No level may rise.",
            _HOURS,
        ),
    }

    def on_day(self, site: Site, day: date) -> Any:
        return queries.alliant_levels(site, day)

    def columns(self, version: BaselineVersion) -> dict[str, list[Figure]]:
        months = queries.alliant_year(version)
        return {heading: [getattr(month, name) for month in months] for name, heading in _HEADINGS.items()}

    def can_propose(self, site: Site, name: str) -> bool:
        return name == "alliant" or versions.agreed(site, self.kind).exists()

    def initial(self, site: Site, name: str, latest: BaselineVersion | None, soonest: date) -> dict[str, Any]:
        if not latest:
            return {}
        values: dict[str, Any] = as_columns(queries.alliant_year(latest))
        if name == "alliant-efficiency":
            values["first_date"] = max(soonest, first_from(months_after(latest.first_date, 12)))
        elif latest.basis == Basis.CONTRACT:
            values["first_date"] = latest.first_date
        return values

    def check_agreement(self, version: BaselineVersion) -> None:
        if version.basis == Basis.EFFICIENCY and version.first_date <= clock.today(version.site.zone):
            raise Conflict(
                f"Lowered levels must be agreed before they start (section 9), and {version.first_date} has come. "
                "Ask the utility to propose them for a later month."
            )

    def serializer(self) -> Any:
        from programs.alliant.api import AlliantLevelSerializer  # Only the web process needs the API.

        return AlliantLevelSerializer(source="alliant_months", many=True)
