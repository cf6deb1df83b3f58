from django.urls import path

from programs.nipsco import views

urlpatterns = [
    path("events/curtailable-load/", views.curtailable_load, name="nipsco"),
    path("enrolments/<int:pk>/register/", views.register, name="registration-new"),
    path("events/<int:pk>/penalty/", views.enter_penalty, name="event-penalty"),
]
