from exchange.calendar import api as calendar
from exchange.calls import api as calls
from exchange.forecasts import api as forecasts
from exchange.offers import api as offers
from exchange.openadr import api as openadr
from exchange.planning import api as planning
from exchange.shapes import api as shapes
from exchange.suspensions import api as suspensions

ENDPOINTS = {
    "offers": offers.Offers,
    "acceptances": offers.Acceptances,
    "shapes": shapes.WeeklyShapes,
    "shape-proposals": shapes.ShapeProposals,
    "maintenance-days": shapes.MaintenanceDays,
    "events": calls.Events,
    "calls": calls.Calls,
    "plans": planning.Plans,
    "forecasts": forecasts.Forecasts,
    "suspensions": suspensions.Suspensions,
    "calendar": calendar.Calendar,
    "openadr-clients": openadr.Clients,
    "openadr-billing": openadr.Billing,
    "openadr-subscriptions": openadr.Subscriptions,
}
