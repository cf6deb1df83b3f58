from exchange.calls.models import Answer, CalendarFeed, Call, Event, PeriodChange
from exchange.forecasts.models import StoredForecast
from exchange.live.models import Breach, Readout
from exchange.offers.models import Acceptance, Offer
from exchange.openadr.models import OpenAdrCallback, OpenAdrClient, OpenAdrObject, OpenAdrSite, OpenAdrToken
from exchange.suspensions.models import Suspension

__all__ = [
    "Acceptance",
    "Answer",
    "Breach",
    "CalendarFeed",
    "Call",
    "Event",
    "Offer",
    "OpenAdrCallback",
    "OpenAdrClient",
    "OpenAdrObject",
    "OpenAdrSite",
    "OpenAdrToken",
    "PeriodChange",
    "Readout",
    "StoredForecast",
    "Suspension",
]
