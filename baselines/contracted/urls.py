from django.urls import path

from baselines.contracted import views

urlpatterns = [
    path("sites/<int:pk>/baselines/", views.site_baselines, name="site-baselines"),
    path("sites/<int:pk>/baselines/<slug:kind>/", views.baseline, name="baseline"),
    path("sites/<int:pk>/baselines/propose/<slug:name>/", views.propose, name="baseline-propose"),
    path("baselines/<int:pk>/", views.version, name="baseline-version"),
    path("baselines/<int:pk>/months.csv", views.download_months, name="baseline-months"),
    path("baselines/<int:pk>/agree/", views.answer, {"state": "agreed"}, name="baseline-agree"),
    path("baselines/<int:pk>/decline/", views.answer, {"state": "declined"}, name="baseline-decline"),
    path("baselines/<int:pk>/withdraw/", views.withdraw, name="baseline-withdraw"),
]
