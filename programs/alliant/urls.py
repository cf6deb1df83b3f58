from django.urls import path

from programs.alliant import views

urlpatterns = [
    path("events/proposed/", views.proposed_interruptions, name="alliant"),
]
