from django.urls import path

from tariffs.contracts import views as contracts
from tariffs.figures.views import dated, months
from tariffs.riders import views as riders

urlpatterns = [
    path("sites/<int:pk>/enrolments/", contracts.site_enrolments, name="site-enrolments"),
    path("sites/<int:pk>/enrol/<slug:program>/", contracts.enrol, name="enrol"),
    path("utility/programs/", contracts.switch_programs, name="programs"),
    path("tariffs/", dated.figures, name="figures"),
    path("tariffs/<slug:program>/figures/<slug:name>/", dated.supersede, name="figure-supersede"),
    path("month-figures/", months.month_figures, name="month-figures"),
    path("month-figures/download/", months.download, name="month-figures-download"),
    path("month-figures/upload/", months.upload, name="month-figures-upload"),
    path("month-figures/enter/<slug:program>/", months.enter, name="month-figures-program"),
    path("month-figures/enter/<slug:program>/<int:pk>/", months.enter, name="month-figures-site"),
    path("riders/", riders.listing, name="riders"),
    path("riders/new/", riders.new, name="rider-new"),
    path("riders/<int:pk>/", riders.detail, name="rider"),
    path("riders/<int:pk>/end/", riders.end, name="rider-end"),
    path("riders/<int:pk>/supersede/", riders.supersede, name="rider-supersede"),
]
