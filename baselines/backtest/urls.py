from django.urls import path

from baselines.backtest import views

urlpatterns = [path("sites/<int:pk>/backtest/", views.backtest, name="backtest")]
