from calendar import Calendar

from dateutil.relativedelta import relativedelta
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from accounts import clock
from accounts.access import SignedIn, allow
from accounts.roles import EVERYONE
from common.forms import Date
from common.pages import Form, form_page
from common.times import DAY, Period
from exchange.calendar import entries, feeds

FEED_REACH = 366 * DAY


class MonthForm(Form):
    month = Date(required=False, help_text="Any day of the month. By default, today.")


@allow(EVERYONE)
def month(request: SignedIn) -> HttpResponse:
    zone = request.user.utility.zone
    form = MonthForm(request.GET, user=request.user)
    today = clock.today(zone)
    first = ((form.is_valid() and form.cleaned_data["month"]) or today).replace(day=1)
    weeks = Calendar(firstweekday=6).monthdatescalendar(first.year, first.month)
    found = entries.between(request.user, Period.of_days(weeks[0][0], weeks[-1][-1], zone))
    context = {
        "title": f"{first:%B %Y}",
        "days": [(day, [each for each in found if day in each.period.days(zone)]) for week in weeks for day in week],
        "first": first,
        "today": today,
        "previous": str(first - relativedelta(months=1)),
        "next": str(first + relativedelta(months=1)),
        "is_empty": not found,
    }
    return render(request, "events/calendar.html", context)


@allow(EVERYONE)
def subscribe(request: SignedIn) -> HttpResponse:
    def make() -> HttpResponse:
        intro = "Add it to your calendar program as a subscription. Whoever has it can read this calendar."
        context = {"title": "Your calendar's address", "intro": intro, "back": reverse("calendar")}
        return render(request, "accounts/secret.html", context | {"secret": feeds.new_address(request.user)})

    intro = "This makes a private iCalendar address. Any that you made before stops working."
    return form_page(
        request, Form, make, title="Subscribe to this calendar", intro=intro, submit="Make it", back="calendar"
    )


@never_cache
def feed(request: HttpRequest, secret: str) -> HttpResponse:
    if not (user := feeds.owner_of(secret)):
        raise Http404
    now = clock.now()
    found = entries.between(user, Period(now - FEED_REACH, now + FEED_REACH))
    return HttpResponse(feeds.write(f"Negawatt: {user.utility}", found), content_type="text/calendar; charset=utf-8")
