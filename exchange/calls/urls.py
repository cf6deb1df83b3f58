from django.urls import path

from exchange.calendar import views as calendar
from exchange.calls.views import calls as call_pages
from exchange.calls.views import events, notices, room

urlpatterns = [
    path("events/", events.events, name="events"),
    path("events/new/", events.kinds, name="event-kinds"),
    path("events/new/<slug:kind>/", events.new_event, name="event-new"),
    path("events/<int:pk>/", room.event, name="event"),
    path("events/<int:pk>/call/", events.call, name="event-call"),
    path("events/<int:pk>/amend/", events.amend, name="event-amend"),
    path("events/<int:pk>/extend/", events.extend, name="event-extend"),
    path("events/<int:pk>/end/", events.end, name="event-end"),
    path("events/<int:pk>/cancel/", events.cancel, name="event-cancel"),
    path("events/<int:pk>/proof/", notices.proof, name="event-proof"),
    path("calls/<int:pk>/phone/", notices.record_phone_call, name="call-phone"),
    path("calls/<int:pk>/", call_pages.call, name="call"),
    path("calls/<int:pk>/respond/", call_pages.respond, name="call-respond"),
    path("calls/<int:pk>/details/", call_pages.respond_with_kw, name="call-details"),
    path("calendar/", calendar.month, name="calendar"),
    path("calendar/subscribe/", calendar.subscribe, name="calendar-subscribe"),
    path("calendar/<secret>.ics", calendar.feed, name="calendar-feed"),
]
