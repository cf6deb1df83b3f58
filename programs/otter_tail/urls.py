from django.urls import path

from programs.otter_tail import views

urlpatterns = [
    path("baselines/<int:pk>/hours.csv", views.download_hours, name="baseline-hours"),
    path("baselines/<int:pk>/mapping/", views.mapping, name="baseline-mapping"),
    path("enrolments/<int:pk>/prices/", views.prices, name="contract-prices"),
]
