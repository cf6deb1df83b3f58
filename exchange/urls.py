from django.urls import include, path

from exchange.forecasts import views as forecasts
from exchange.offers.views import acceptances, board, posting
from exchange.planning import views as planning
from exchange.shapes import views as shapes
from exchange.suspensions import views as suspensions

urlpatterns = [
    path("plan/", planning.plan, name="plan"),
    path("plan/review/", planning.review, name="plan-review"),
    path("plan/capacity/", planning.capacity, name="plan-capacity"),
    path("sites/<int:pk>/forecast/", forecasts.site_forecast, name="forecast"),
    path("board/", board.board, name="board"),
    path("offers/", board.offers, name="offers"),
    path("offers/new/", posting.post_offer, name="offer-new"),
    path("offers/new/reference/", posting.proposed_reference, name="offer-reference"),
    path("offers/<int:pk>/", board.offer, name="offer"),
    path("offers/<int:pk>/accept/", acceptances.accept_offer, name="offer-accept"),
    path("offers/<int:pk>/withdraw/", posting.withdraw_offer, name="offer-withdraw"),
    path("offers/<int:pk>/company-accept/", acceptances.accept_customer_offer, name="offer-company-accept"),
    path("offers/<int:pk>/reject/", posting.reject_offer, name="offer-reject"),
    path("acceptances/", board.acceptances, name="acceptances"),
    path("acceptances/<int:pk>/", acceptances.acceptance, name="acceptance"),
    path("acceptances/<int:pk>/deny/", acceptances.deny_acceptance, name="acceptance-deny"),
    path("sites/<int:pk>/shapes/", shapes.site_shapes, name="site-shapes"),
    path("sites/<int:pk>/propose/<slug:kind>/", shapes.propose, name="proposal-new"),
    path("sites/<int:pk>/maintenance/new/", shapes.flag_maintenance, name="maintenance-new"),
    path("maintenance/<int:pk>/remove/", shapes.unflag_maintenance, name="maintenance-remove"),
    path("shapes/<int:pk>/", shapes.shape, name="shape"),
    path("proposals/<int:pk>/", shapes.proposal, name="proposal"),
    path("proposals/<int:pk>/agree/", shapes.decide, {"state": "agreed"}, name="proposal-agree"),
    path("proposals/<int:pk>/decline/", shapes.decide, {"state": "declined"}, name="proposal-decline"),
    path("proposals/<int:pk>/withdraw/", shapes.decide, {"state": "withdrawn"}, name="proposal-withdraw"),
    path("enrolments/<int:pk>/details/", suspensions.contract_details, name="contract-details"),
    path("suspensions/", suspensions.suspensions, name="suspensions"),
    path("suspensions/new/", suspensions.suspend, name="suspension-new"),
    path("suspensions/<int:pk>/lift/", suspensions.lift, name="suspension-lift"),
    path("", include("exchange.calls.urls")),
    path("", include("exchange.openadr.urls")),
]
