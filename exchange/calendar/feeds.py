"""iCalendar (RFC 5545). A calendar program cannot sign in, so a feed's address holds a secret."""

import secrets
from collections.abc import Iterable
from datetime import UTC, datetime
from urllib.parse import urlsplit

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from icalendar import vText
from icalendar.parser import Contentline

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


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y%m%dT%H%M%SZ}"


def write(name: str, entries: Iterable[Entry], now: datetime | None = None) -> bytes:
    """The library escapes and folds. Its components would take longer than all the rest of a confirmation."""
    lines = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//Negawatt//Negawatt//EN", f"X-WR-CALNAME:{_text(name)}"]
    written_at, host = _utc(now or clock.now()), urlsplit(settings.PUBLIC_URL).hostname
    for entry in entries:
        lines += [
            "BEGIN:VEVENT",
            f"UID:{entry.key}@{host}",
            f"DTSTAMP:{written_at}",
            f"DTSTART:{_utc(entry.period.start)}",
            f"DTEND:{_utc(entry.period.end)}",
            f"SUMMARY:{_text(entry.title)}",
            f"STATUS:{entry.status}",
            f"SEQUENCE:{entry.revision}",
            f"URL:{settings.PUBLIC_URL}{entry.path}",
            "END:VEVENT",
        ]
    return b"".join(_folded(line) + b"\r\n" for line in [*lines, "END:VCALENDAR"])


def _folded(line: str) -> bytes:
    plain = line.encode()
    return plain if len(plain) < 75 else bytes(Contentline(line).to_ical())  # type: ignore[no-untyped-call]


def _text(text: str) -> str:
    return vText(text).to_ical().decode()
