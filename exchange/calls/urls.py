from django.urls import path

from exchange.calendar import views as calendar
from exchange.calls import call_pages, event_pages, notice_pages, room_pages
from exchange.programs import views as programs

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
    path("events/dollars-for-power/", programs.dollars_for_power_page, name="dollars-for-power"),
    path("events/dollars-for-power/days/", programs.set_days, name="days-set"),
    path("events/curtailable-load/", programs.nipsco_page, name="nipsco"),
    path("events/proposed/", programs.alliant_page, name="alliant"),
    path("enrolments/<int:pk>/details/", programs.contract_details, name="contract-details"),
    path("enrolments/<int:pk>/price/", programs.choose_price, name="price-choose"),
    path("enrolments/<int:pk>/reference-shape/", programs.reference_shape, name="reference-shape"),
    path("enrolments/<int:pk>/register/", programs.register, name="registration-new"),
    path("sites/<int:pk>/refuse/", programs.refuse_service, name="service-refuse"),
]
