"""iCalendar (RFC 5545). A calendar program cannot sign in, so a feed's address holds a secret."""

import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from urllib.parse import urlsplit

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from icalendar import Calendar, Event, vText

from accounts import audit, clock
from accounts.models import User
from accounts.operations import people
from exchange.calendar.entries import Entry
from exchange.models import CalendarFeed


@transaction.atomic
def new_address(user: User) -> str:
    """Any earlier address stops working."""
    secret = secrets.token_urlsafe(32)
    feed, _ = CalendarFeed.objects.update_or_create(user=user, defaults={"secret_hash": people.hashed(secret)})
    audit.record(user, "calendar.shared", feed, user.customer or user.utility, "Made a new calendar address.")
    return settings.PUBLIC_URL + reverse("calendar-feed", args=[secret])


def owner_of(secret: str) -> User | None:
    return User.objects.filter(calendar_feed__secret_hash=people.hashed(secret), is_active=True).first()


def attachment(entry: Entry, now: datetime | None = None) -> str:
    """For a mail. It has the same UID as in the feed, so a later one replaces it."""
    return write("Negawatt", [entry], now).decode()


def write(name: str, entries: Iterable[Entry], now: datetime | None = None) -> bytes:
    calendar = Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//Negawatt//Negawatt//EN")
    calendar.add("x-wr-calname", vText(name))
    written_at = now or clock.now()
    for entry in entries:
        calendar.add_component(_event(entry, written_at))
    return bytes(calendar.to_ical(sorted=False))


def _event(entry: Entry, written_at: datetime) -> Event:
    event = Event()
    event.add("uid", f"{entry.key}@{urlsplit(settings.PUBLIC_URL).hostname}")
    event.add("dtstamp", written_at.astimezone(UTC))
    event.add("dtstart", entry.period.start.astimezone(UTC))
    event.add("dtend", entry.period.end.astimezone(UTC))
    event.add("summary", entry.title)
    event.add("status", entry.status)
    event.add("sequence", entry.revision)
    event.add("url", settings.PUBLIC_URL + entry.path)
    return event
