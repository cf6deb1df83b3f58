from programs.discovery import modules_named

urlpatterns = [route for module in modules_named("urls") for route in module.urlpatterns]
