"""A whole schedule as one page of forms: filled in from a definition, and read back into one."""

from datetime import UTC
from typing import Any

from django import forms
from django.http import QueryDict

from accounts.models import User
from common.errors import Refused
from tariffs.rates import phrases
from tariffs.rates.forms import DemandPeriodForm, EnergyPeriodForm, ScheduleForm, SeasonForm
from tariffs.rules.standard.definition import (
    ALL_MONTHS,
    BANDS,
    DemandPeriod,
    FlatDemand,
    Ratchet,
    RateDefinition,
    TimeOfUse,
)

# Django takes 1,000 fields in a request.
MOST_ROWS = 60
_ROWS: dict[str, type[forms.Form]] = {"energy": EnergyPeriodForm, "tou": DemandPeriodForm, "flat": SeasonForm}
_UNCHARGED = {"name": "Other hours", "tiers": [{"price": 0}], "band": "off_peak"}


def _ratchet_values(ratchet: Ratchet | None) -> dict[str, Any]:
    if not ratchet:
        return {}
    months = "" if ratchet.in_months == ALL_MONTHS else phrases.write_months(ratchet.in_months)
    return {"ratchet_percent": ratchet.percent, "ratchet_months": ratchet.months, "ratchet_in_months": months}


def _season_values(flat: FlatDemand) -> list[dict[str, Any]]:
    return [
        {"name": season.name, "months": phrases.write_months(months), "tiers": phrases.write_tiers(season.tiers)}
        for place, season in enumerate(flat.seasons)
        if (months := flat.months_of(place))
    ]


def _period_values(charge: TimeOfUse) -> list[dict[str, Any]]:
    rows = []
    for place, when in phrases.write_periods(charge).items():
        period = charge.periods[place]
        row = {"name": period.name, "when": "\n".join(when), "tiers": phrases.write_tiers(period.tiers)}
        if isinstance(period, DemandPeriod):
            row |= {"band": period.band, **_ratchet_values(period.ratchet)}
        rows.append(row)
    return rows


def values_of(rate: RateDefinition) -> dict[str, Any]:
    """The initial values of an `Entry`."""
    flat = rate.flat_demand
    amounts = ("fixed_charge", "minimum_charge", "reactive_charge")
    return {
        **{name: getattr(rate, name) or None for name in amounts},
        "fixed_per": rate.fixed_per,
        "demand_window_minutes": rate.demand_window_minutes,
        "unbilled": "\n".join(rate.unbilled),
        **dict(rate.interruptible or {}),
        **_ratchet_values(flat.ratchet if flat else None),
        "energy": _period_values(rate.energy) if rate.energy else [],
        "tou": _period_values(rate.tou_demand) if rate.tou_demand else [],
        "flat": _season_values(flat) if flat else [],
    }


class Entry:
    """A row that is left empty, or emptied, is no period."""

    def __init__(self, user: User, data: QueryDict | None, initial: dict[str, Any]) -> None:
        self.form = ScheduleForm(data, initial=initial, user=user)
        self.rows: dict[str, list[Any]] = {}
        for kind, form_class in _ROWS.items():
            options: dict[str, Any] = {"empty_permitted": True, "use_required_attribute": False}
            if data is None:
                given = [*initial.get(kind, []), {}]
                rows = [form_class(initial=row, prefix=f"{kind}-{n}", **options) for n, row in enumerate(given)]
            else:
                count = sum(f"{kind}-{n}-name" in data for n in range(MOST_ROWS))
                count = min(MOST_ROWS, max(1, count + (data.get("add") == kind)))
                rows = [form_class(data, prefix=f"{kind}-{n}", **options) for n in range(count)]
                if data.get("add") == kind:
                    rows[-1].fields["name"].widget.attrs["autofocus"] = True
            self.rows[kind] = rows[:MOST_ROWS]

    def has_errors(self) -> bool:
        return any(form.errors for form in self._forms())

    def hide_errors(self) -> None:
        """For when a row is added to a form that is still being filled in."""
        for form in self._forms():
            form.errors.clear()

    def _forms(self) -> list[forms.Form]:
        return [self.form, *(row for rows in self.rows.values() for row in rows)]

    def _filled(self, kind: str) -> list[Any]:
        return [row for row in self.rows[kind] if row.has_changed()]

    def definition(self) -> RateDefinition | None:
        """None if something is wrong, which is then said beside its field."""
        if self.has_errors():
            return None
        form = self.form
        given = self.form.cleaned_data
        values: dict[str, Any] = {
            "title": given["name"],
            **{name: form.dollars(name) for name in ("fixed_charge", "minimum_charge", "reactive_charge")},
            **{name: given[name] for name in ("fixed_per", "demand_window_minutes", "unbilled")},
            "energy": _time_of_use(self._filled("energy"), None),
            "tou_demand": _time_of_use(self._filled("tou"), _UNCHARGED),
            "flat_demand": _flat_demand(self._filled("flat"), form),
        }
        if given["credit_per_kw"] or given["buy_through"]:
            credited = given["credited_demand"]
            periods = values["tou_demand"]["periods"] if values["tou_demand"] else []
            if credited != "highest" and credited not in [period["band"] for period in periods]:
                form.add_error("credited_demand", f"No demand period counts as {BANDS[credited].lower()}.")
            values["interruptible"] = {
                "credit_per_kw": form.dollars("credit_per_kw"),
                "credited_demand": credited,
                "buy_through": given["buy_through"] or None,
            }
        try:
            return None if self.has_errors() else RateDefinition.read(values, UTC)
        except Refused as refusal:
            form.add_error(None, str(refusal))
            return None


def _time_of_use(rows: list[Any], otherwise: dict[str, Any] | None) -> dict[str, Any] | None:
    if not rows:
        return None
    periods = []
    windows = [row.cleaned_data["when"] for row in rows]
    for row in rows:
        period = {name: value for name, value in row.cleaned_data.items() if name in ("name", "tiers", "band")}
        periods.append(period | ({"ratchet": row.ratchet()} if "band" in period else {}))
    owners: dict[phrases.Cell, int] = {}
    for is_the_rest in (False, True):
        named = set(owners) if is_the_rest else set()
        for place, row in enumerate(rows):
            cells = {cell for each in windows[place] if each.is_the_rest == is_the_rest for cell in each.cells} - named
            if shared := sorted(cells & owners.keys()):
                other = owners[shared[0]]
                when = phrases.write_cells([cell for cell in shared if owners[cell] == other])[0]
                row.add_error("when", f"“{periods[other]['name']}” also has these hours: {when}.")
            owners = dict.fromkeys(cells, place) | owners
    for place, row in enumerate(rows):
        if place not in owners.values() and not row.errors:
            row.add_error("when", "No hours are left for this period.")
    if left := [cell for cell in phrases.CELLS if cell not in owners]:
        if otherwise is None:
            when = phrases.write_cells(left)[0]
            rows[-1].add_error("when", f"No period has these hours: {when}. Add one, and leave its “When” empty.")
        else:
            periods.append(otherwise)
    weekday, weekend = (
        [[owners.get((days, month, hour), len(rows)) for hour in range(24)] for month in ALL_MONTHS] for days in (0, 1)
    )
    return {"periods": periods, "weekday": weekday, "weekend": weekend}


def _flat_demand(rows: list[Any], form: ScheduleForm) -> dict[str, Any] | None:
    if not rows:
        if form.ratchet():
            form.add_error("ratchet_percent", "A ratchet needs a charge on the highest demand. Give its price above.")
        return None
    seasons = [{name: row.cleaned_data[name] for name in ("name", "tiers")} for row in rows]
    owners: dict[int, int] = {}
    for place, row in enumerate(rows):
        months = row.cleaned_data["months"]
        if shared := owners.keys() & months:
            row.add_error("months", f"An earlier season also has these months: {phrases.write_months(shared)}.")
        owners |= dict.fromkeys(months, place)
    if left := set(ALL_MONTHS) - owners.keys():
        rows[-1].add_error("months", f"No season has {phrases.write_months(left)}. Add one, with a price of 0 if free.")
    return {"seasons": seasons, "months": [owners.get(month, 0) for month in ALL_MONTHS], "ratchet": form.ratchet()}
