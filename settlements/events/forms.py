from common.forms import Choice, Reason
from common.pages import Form
from tariffs.rules.power_exchange.offers import WAIVER_GROUNDS


class WaiverForm(Form):
    ground = Choice(WAIVER_GROUNDS.items())
    reason = Reason()


class SettlementDecisionForm(Form):
    reason = Reason(help_text="The customer will see this.")
