from django.urls import path

from negawatt.transfers import views

urlpatterns = [
    path("sites/<int:pk>/transfers/", views.site_transfers, name="site-transfers"),
    path("sites/<int:pk>/transfer/", views.transfer, name="site-transfer"),
    path("site-transfers/<int:pk>/date/", views.change_date, name="site-transfer-date"),
    path("site-transfers/<int:pk>/cancel/", views.cancel, name="site-transfer-cancel"),
]
