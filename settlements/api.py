from settlements.bills import api as bills
from settlements.events import api as events
from settlements.receivables import api as receivables

ENDPOINTS = {**events.ENDPOINTS, **bills.ENDPOINTS, **receivables.ENDPOINTS}
