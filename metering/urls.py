from django.urls import path

from metering.views import corrections, data, roster, uploads

urlpatterns = [
    path("sites/upload/", roster.upload, name="roster"),
    path("sites/<int:pk>/meters/", data.site_meters, name="site-meters"),
    path("sites/<int:pk>/meters/new/", data.new_meter, name="meter-new"),
    path("meters/<int:pk>/", data.meter, name="meter"),
    path("meters/<int:pk>/edit/", data.edit_meter, name="meter-edit"),
    path("meters/<int:pk>/exchange/", data.exchange_meter, name="meter-exchange"),
    path("meters/<int:pk>/upload/", uploads.upload_readings, name="meter-upload"),
    path("meters/<int:pk>/estimate/", corrections.estimate, name="readings-estimate"),
    path("meters/<int:pk>/readings/edit/", corrections.edit, name="readings-edit"),
    path("findings/<int:pk>/accept/", corrections.accept, name="finding-accept"),
    path("uploads/", uploads.upload_list, name="uploads"),
    path("uploads/new/", uploads.new_upload, name="upload-new"),
    path("uploads/<int:pk>/", uploads.upload, name="upload"),
    path("uploads/<int:pk>/original/", uploads.download_original, name="upload-original"),
    path("uploads/<int:pk>/discard/", uploads.discard, name="upload-discard"),
    path("prices/", data.nodes, name="nodes"),
    path("prices/new/", data.new_node, name="node-new"),
    path("prices/<int:pk>/", data.node, name="node"),
    path("prices/<int:pk>/upload/", uploads.upload_prices, name="node-upload"),
    path("prices/cthi/", data.cthi, name="cthi"),
]
