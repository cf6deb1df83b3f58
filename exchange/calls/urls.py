from django.urls import path

from exchange.calendar import views as calendar
from exchange.calls import call_pages, event_pages, notice_pages, room_pages

urlpatterns = [
    path("events/", event_pages.events, name="events"),
    path("events/new/", event_pages.kinds, name="event-kinds"),
    path("events/new/<slug:kind>/", event_pages.new_event, name="event-new"),
    path("events/<int:pk>/", room_pages.event, name="event"),
    path("events/<int:pk>/call/", event_pages.call, name="event-call"),
    path("events/<int:pk>/amend/", event_pages.amend, name="event-amend"),
    path("events/<int:pk>/extend/", event_pages.extend, name="event-extend"),
    path("events/<int:pk>/end/", event_pages.end, name="event-end"),
    path("events/<int:pk>/cancel/", event_pages.cancel, name="event-cancel"),
    path("events/<int:pk>/proof/", notice_pages.proof, name="event-proof"),
    path("calls/<int:pk>/phone/", notice_pages.record_phone_call, name="call-phone"),
    path("calls/<int:pk>/", call_pages.call, name="call"),
    path("calls/<int:pk>/respond/", call_pages.respond, name="call-respond"),
    path("calls/<int:pk>/details/", call_pages.respond_with_kw, name="call-details"),
    path("calendar/", calendar.month, name="calendar"),
    path("calendar/subscribe/", calendar.subscribe, name="calendar-subscribe"),
    path("calendar/<secret>.ics", calendar.feed, name="calendar-feed"),
]
