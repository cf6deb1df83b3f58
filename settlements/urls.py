from django.urls import include, path

from settlements.bills.views import charges
from settlements.events.views import season
from settlements.events.views import settlements as views

urlpatterns = [
    path("", include("settlements.bills.urls")),
    path("", include("settlements.receivables.urls")),
    path("season/", season.report, name="season"),
    path("queue/", views.data_queue, name="queue"),
    path("settlements/", views.settlements, name="settlements"),
    path("settlements/<int:pk>/", views.settlement, name="settlement"),
    path("settlements/<int:pk>/waive/", views.waive, name="settlement-waive"),
    path("settlements/decisions/<int:pk>/accept/", views.accept_decision, name="settlement-decision-accept"),
    path("settlements/decisions/<int:pk>/decline/", views.decline_decision, name="settlement-decision-decline"),
    path("statements/<int:pk>/", views.statement, name="statement"),
    path("statements/<int:pk>/case/", views.download_case, name="statement-case"),
    path("calls/<int:pk>/settlement/", views.call_settlement, name="call-settlement"),
    path("offers/<int:pk>/results/", views.offer_results, name="offer-results"),
    path("events/<int:pk>/results/", views.event_results, name="event-results"),
    path("charges/", charges.charge_list, name="charges"),
    path("charges/new/", charges.new_charge, name="charge-new"),
    path("acceptances/<int:pk>/settlement/", views.acceptance_settlement, name="acceptance-settlement"),
]
