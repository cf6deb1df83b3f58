from datetime import date
from typing import Any

from accounts.models import Site
from baselines.contracted import versions
from baselines.contracted.kinds import BaselineKind, Figure, ProposalType
from baselines.contracted.versions import Kind
from baselines.methods.months import Year, local_clock, mean
from baselines.models import BaselineVersion
from common import charts
from metering.charts import heat_map
from programs.otter_tail import forms, operations, queries
from tariffs.rules.otter_tail import CODE

_FROM_METERS = "Leave a column empty to take it from the meters: the highest 15 minutes of kW, or hour of kVAr."


class CustomerBaselineLoad(BaselineKind):
    kind = Kind.CBL
    program = CODE
    tariff = "Otter Tail Real Time Pricing"
    title = "Customer Baseline Load"
    version_template = "programs/otter_tail/version.html"
    proposal_types = {
        "cbl": ProposalType(
            Kind.CBL,
            "Build from meter history",
            forms.CblForm,
            operations.from_history,
            "The CBL is a copy of twelve months of hourly readings, which must have no gap.",
            _FROM_METERS,
        ),
        "cbl-adjustment": ProposalType(
            Kind.CBL,
            "Adjust",
            forms.CblAdjustmentForm,
            operations.adjust,
            "This changes the CBL that is agreed for the date. Enter a reduction with a minus sign.",
        ),
        "cbl-schedule": ProposalType(
            Kind.CBL,
            "Change shutdown days or factor",
            forms.CblScheduleForm,
            operations.reschedule,
            "A shutdown day is matched to a shutdown day of the base year, or else to a Sunday.",
        ),
        "cbl-recontracting": ProposalType(
            Kind.CBL,
            "Recontract",
            forms.CblRecontractingForm,
            operations.recontract,
            "Each hour and each demand becomes CBL + factor × (actual − CBL), over the twelve "
            "months before the date and "
            "with the factor that the customer has already agreed to.",
            f"The actual demands of the year just served. {_FROM_METERS}",
        ),
    }

    def on_day(self, site: Site, day: date) -> Any:
        return queries.cbl(site, day)

    def columns(self, version: BaselineVersion) -> dict[str, list[Figure]]:
        values = queries.cbl_year(version)
        zone = version.site.zone
        months = Year(values.series.start.astimezone(zone).date()).months(zone)
        return {
            "Base year energy (kWh)": [values.series.window(month).total() for month in months],
            "Billing demand (kW)": list(values.demands_kw),
            "Reactive demand (kVAr)": list(values.reactive_kvar),
        }

    def charts(self, version: BaselineVersion) -> list[dict[str, Any]]:
        zone = version.site.zone
        lines = []
        compared: list[tuple[BaselineVersion | None, charts.Look]] = [
            (version.previous, "baseline"),
            (version, "actual"),
        ]
        for each, look in compared:
            if each:
                series = queries.cbl_year(each).series
                hours = local_clock(series, zone)[1]
                lines.append(
                    charts.line(f"Version {each.number}", (mean(series.values[hours == h]) for h in range(24)), look)
                )
        return [
            heat_map(series, zone) | {"title": "The base year, by day and hour"},
            charts.step_chart("The average day", "kW", [f"{hour:02}:00" for hour in range(25)], lines),
        ]

    def can_propose(self, site: Site, name: str) -> bool:
        return name == "cbl" or versions.agreed(site, self.kind).exists()

    def initial(self, site: Site, name: str, latest: BaselineVersion | None, soonest: date) -> dict[str, Any]:
        if not latest:
            return {}
        values: dict[str, Any] = {"factor": latest.cbl_year.factor, "shutdown_days": latest.cbl_year.shutdown_days}
        if name == "cbl-recontracting":
            values["first_date"] = operations.recontracting_date(latest)
        return values

    def due(self, latest: BaselineVersion) -> tuple[str, date]:
        return "Recontracting", operations.recontracting_date(latest)

    def serializer(self) -> Any:
        from programs.otter_tail.api import CblSerializer  # Only the web process needs the API.

        return CblSerializer(source="cbl_year", allow_null=True)
