"""Django finds an app's models through this module."""

import settlements.bills.models
import settlements.events.models
import settlements.receivables.models  # noqa: F401
