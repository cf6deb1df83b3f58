from django.urls import path

from negawatt.retention import views

urlpatterns = [path("retention/", views.retention, name="retention")]
