from datetime import date
from typing import Any

from accounts import clock
from accounts.models import Site
from baselines.contracted.forms import ReasonForm
from baselines.contracted.kinds import BaselineKind, Figure, ProposalType
from baselines.contracted.proposal_types import as_columns
from baselines.contracted.versions import Basis, Kind
from baselines.methods.nlmp import LEAST_SHARE_PERCENT
from baselines.models import BaselineVersion
from programs.nlmp import forms, operations, queries
from tariffs.rules.nlmp import CODE

_HEADINGS = {
    "on_peak_kwh": "On-peak hour (kWh)",
    "off_peak_kwh": "Off-peak hour (kWh)",
    "demand_kw": "On-peak demand (kW)",
    "share_percent": "Baseline share (%)",
}


class BaselineLevels(BaselineKind):
    kind = Kind.NLMP
    program = CODE
    tariff = "WPPI New Load Market Pricing"
    title = "baseline levels"
    proposal_types = {
        "nlmp": ProposalType(
            Kind.NLMP,
            "Build from meter history",
            forms.NlmpHistoryForm,
            operations.from_history,
            "Each month's average on-peak hour, average off-peak hour and on-peak demand. The "
            "readings must have no gap.",
        ),
        "nlmp-forecast": ProposalType(
            Kind.NLMP,
            "Enter a new customer's forecast",
            forms.NlmpForecastForm,
            operations.from_forecast,
            "For a customer with less than 12 months of history. Its levels are a share of its forecast, at least 70%.",
            "Enter the whole forecast: the kWh of an average hour, not of the month. On-peak is 08:00 to 20:00 on "
            "business days.",
        ),
        "nlmp-amendment": ProposalType(
            Kind.NLMP,
            "Amend for anomalies",
            forms.NlmpLevelsForm,
            operations.amend,
            "Take out of the history what is not expected to happen again. Say in the reason that WPPI approved it.",
        ),
        "nlmp-true-up": ProposalType(
            Kind.NLMP,
            "True up",
            ReasonForm,
            operations.true_up,
            "From the first anniversary, each level becomes its agreed share of what was used in "
            "that month of year one.",
        ),
    }

    def on_day(self, site: Site, day: date) -> Any:
        return queries.nlmp_levels(site, day)

    def columns(self, version: BaselineVersion) -> dict[str, list[Figure]]:
        months = list(version.nlmp_months.all())
        return {heading: [getattr(month, name) for month in months] for name, heading in _HEADINGS.items()}

    def can_propose(self, site: Site, name: str) -> bool:
        if name == "nlmp-amendment":
            return bool(operations.amendable(site))
        return name != "nlmp-true-up" or bool(operations.forecast(site))

    def initial(self, site: Site, name: str, latest: BaselineVersion | None, soonest: date) -> dict[str, Any]:
        values = {"application_date": clock.today(site.zone), "share_percent": [LEAST_SHARE_PERCENT] * 12}
        if name == "nlmp-amendment" and (base := operations.amendable(site)):
            values |= {"first_date": base.first_date, **as_columns(queries.nlmp_year(base))}
        return values

    def due(self, latest: BaselineVersion) -> tuple[str, date] | None:
        return ("The true-up", operations.true_up_date(latest)) if latest.basis == Basis.FORECAST else None

    def serializer(self) -> Any:
        from programs.nlmp.api import NlmpLevelSerializer  # Only the web process needs the API.

        return NlmpLevelSerializer(source="nlmp_months", many=True)
