from django.urls import path

from programs.dollars_for_power import views

urlpatterns = [
    path("events/dollars-for-power/", views.overview, name="dollars-for-power"),
    path("events/dollars-for-power/days/", views.set_days, name="days-set"),
    path("enrolments/<int:pk>/price/", views.choose_price, name="price-choose"),
    path("enrolments/<int:pk>/reference-shape/", views.reference_shape, name="reference-shape"),
    path("sites/<int:pk>/refuse/", views.refuse_service, name="service-refuse"),
]
