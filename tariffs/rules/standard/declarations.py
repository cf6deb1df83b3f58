"""The terms and the contract of a site on a base schedule. A rider that has a `rate` extends both."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import Field

from tariffs.rules.billing import BillingContract, RateName
from tariffs.rules.billing_inputs import History
from tariffs.rules.standard.definition import BANDS, LONGEST_LOOKBACK_MONTHS, Ratchet, RateDefinition
from tariffs.rules.terms import CommonTerms, Flag, NonNegative

CODE = "standard"
# The programs whose interruptions an interruptible schedule prices.
INTERRUPTED_BY = ("wps-ope", "dollars-for-power")
CORRECTIONS = {
    2: "A time-of-use demand is now charged only for its own season's share of the days, "
    "and a rider per kW is now charged on the demand after its ratchet."
}


def _ratchets(rate: RateDefinition, band: str) -> list[Ratchet | None]:
    if band == "highest":
        return [rate.flat_demand.ratchet] if rate.flat_demand else []
    return [period.ratchet for period in rate.tou_demand.periods if period.band == band] if rate.tou_demand else []


def _history(band: str, title: str, elsewhere: str = "") -> History:
    def counts(values: Mapping[str, Any], _: Any, month: date, back: int) -> bool:
        ratchets = _ratchets(values["rate"], band) if values.get("rate") else []
        return any(each and back <= each.months and month.month in each.in_months for each in ratchets)

    return History(f"{band}_demand_kw", LONGEST_LOOKBACK_MONTHS, title=title, elsewhere=elsewhere, counts=counts)


HISTORY = {
    "prior_demands_kw": _history("highest", "Highest demand (kW)", elsewhere="measured_demand_kw"),
    **{f"prior_{band}_demands_kw": _history(band, f"{title} demand (kW)") for band, title in BANDS.items()},
}
_FOR_A_BAND = "Likewise, if the rate has a ratchet on that demand."


class RateTerms(CommonTerms):
    rate: RateDefinition
    holidays_off_peak: Flag = False
    firm_kw: NonNegative | None = None
    prior_demands_kw: tuple[NonNegative, ...] = ()
    prior_on_peak_demands_kw: tuple[NonNegative, ...] = ()
    prior_mid_peak_demands_kw: tuple[NonNegative, ...] = ()
    prior_off_peak_demands_kw: tuple[NonNegative, ...] = ()


class RateContract(BillingContract):
    rate_name: RateName = Field(title="Rate")
    holidays_off_peak: Flag = Field(False, title="Holidays are priced as weekends")
    firm_kw: NonNegative | None = Field(
        None, title="Firm demand (kW)", description="On an interruptible rate: the load that is never interrupted."
    )
    prior_demands_kw: tuple[NonNegative, ...] = Field(
        (),
        title="Earlier highest demands (kW)",
        description="For a ratchet: one for each month, oldest first, ending with the month before the first bill.",
    )
    prior_on_peak_demands_kw: tuple[NonNegative, ...] = Field(
        (), title="Earlier on-peak demands (kW)", description=_FOR_A_BAND
    )
    prior_mid_peak_demands_kw: tuple[NonNegative, ...] = Field(
        (), title="Earlier mid-peak demands (kW)", description=_FOR_A_BAND
    )
    prior_off_peak_demands_kw: tuple[NonNegative, ...] = Field(
        (), title="Earlier off-peak demands (kW)", description=_FOR_A_BAND
    )
