from baselines.contracted.forms import MOST_KW, MonthsForm
from baselines.contracted.grids import Hourly, Monthly
from baselines.methods.alliant import AlliantMonth
from common.forms import Date, Number


class AlliantForm(MonthsForm):
    month_type = AlliantMonth
    _hours = "Each is one value, or 24 with spaces between them."
    weekday_kwh = Monthly(Hourly(), label="Weekday hour (kWh)", help_text=_hours)
    weekend_kwh = Monthly(Hourly(), label="Weekend hour (kWh)", help_text=_hours)
    on_peak_kw = Monthly(Number(), label="Firm on-peak (kW)")
    customer_kw = Monthly(Number(), label="Customer (kW)")
    coincident_kw = Monthly(Number(), label="Coincident (kW)")
    kvarh = Monthly(Number(max_value=744 * MOST_KW), label="Reactive (kVArh)", required=False)


class AlliantLoweringForm(AlliantForm):
    first_date = Date(
        label="Applies from", help_text="The first day of a coming month. The customer must agree before it."
    )
