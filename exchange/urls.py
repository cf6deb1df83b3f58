from django.urls import include, path

from exchange.offers import views as offers
from exchange.shapes import views as shapes
from exchange.suspensions import views as suspensions

urlpatterns = [
    path("board/", offers.board, name="board"),
    path("offers/", offers.offers, name="offers"),
    path("offers/new/", offers.post_offer, name="offer-new"),
    path("offers/new/reference/", offers.proposed_reference, name="offer-reference"),
    path("offers/<int:pk>/", offers.offer, name="offer"),
    path("offers/<int:pk>/accept/", offers.accept_offer, name="offer-accept"),
    path("offers/<int:pk>/withdraw/", offers.withdraw_offer, name="offer-withdraw"),
    path("offers/<int:pk>/company-accept/", offers.accept_customer_offer, name="offer-company-accept"),
    path("offers/<int:pk>/reject/", offers.reject_offer, name="offer-reject"),
    path("acceptances/", offers.acceptances, name="acceptances"),
    path("acceptances/<int:pk>/", offers.acceptance, name="acceptance"),
    path("acceptances/<int:pk>/deny/", offers.deny_acceptance, name="acceptance-deny"),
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
