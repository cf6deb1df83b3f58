"""What frames every page: the menus, and the server's clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from accounts import clock
from accounts.models import ApprovalPolicy, User
from accounts.roles import CUSTOMERS, EVERYONE, Role, Roles
from common.pages import may_open
from negawatt.demo import cast
from notifications import outbox
from notifications.operations import gateway_health
from programs import registry
from settlements.events.models import Settlement
from tariffs.contracts.queries import runs_events


@dataclass(frozen=True)
class Entry:
    """Shown to those who may open its page, unless `roles` or `is_in_use` narrows that.

    It is marked as current on the routes whose names start with one of its `subjects`, as `offer-accept` does.
    """

    label: str
    route: str
    subjects: Sequence[str] = ()
    roles: Roles = EVERYONE
    is_in_use: Callable[[User], bool] = lambda user: True

    def covers(self, route: str) -> bool:
        subject = "site" if route == "call-list" else route.partition("-")[0]
        return route == self.route or subject in self.subjects


def _has_approval_policy(user: User) -> bool:
    """Also after it is switched off, since its requests remain."""
    return ApprovalPolicy.visible_to(user).exists()


def _has_settlements(user: User) -> bool:
    """Those of a program that is switched off can still be held or corrected."""
    return runs_events(user) or Settlement.visible_to(user).exists()


_EVENT_LINKS = [link for program in registry.PROGRAMS.values() for link in program.links if link.place == "events"]
_OF_EVENTS = ("event", "call", "suspension", "suspensions", *(each for link in _EVENT_LINKS for each in link.subjects))
_OF_A_SITE = (
    *("site", "roster", "meter", "enrol", "enrolment", "contract", "contact", "channel", "openadr"),
    *("baseline", "shape", "proposal", "maintenance", "backtest", "forecast", "compare"),
)
MAIN = {
    "": [Entry("Home", "home"), Entry("Getting started", "checklist")],
    "Load reduction": [
        Entry("Plan a reduction", "plan", ["plan"], is_in_use=runs_events),
        Entry("Events", "events", _OF_EVENTS, is_in_use=runs_events),
        Entry("Calendar", "calendar", ["calendar"], is_in_use=runs_events),
        Entry("Settlements", "settlements", ["settlement", "statement"], is_in_use=_has_settlements),
        Entry("Season report", "season", is_in_use=_has_settlements),
    ],
    "Billing": [
        Entry("Bills", "bills", ["bill"]),
        Entry("Bill runs", "runs", ["run", "billing", "period"]),
        Entry("Monthly inputs", "month-figures", ["month"]),
        Entry("Accounts", "accounts", ["account", "payment", "late"]),
        Entry("Your account", "own-account", ["account"], CUSTOMERS),
        Entry("Disputes", "disputes", ["dispute"]),
        Entry("Entered charges", "charges", ["charge"]),
        Entry("Approvals", "approvals", ["approval"], is_in_use=_has_approval_policy),
    ],
    "Sites and data": [
        Entry("Customers", "customers", ["customer"]),
        Entry("Sites", "sites", _OF_A_SITE),
        Entry("Meter data", "queue", ["upload", "uploads", "readings", "finding"]),
        Entry("Prices", "nodes", ["node", "cthi"]),
    ],
    "Tariffs": [
        Entry("Rates", "rates", ["rate"]),
        Entry("Riders and taxes", "riders", ["rider"]),
        Entry("Tariff rates", "figures", ["figure"]),
    ],
    "Records": [Entry("Messages", "messages", ["message"]), Entry("Audit log", "audit")],
    "Administration": [
        Entry("People", "users", ["user", "invitation"]),
        Entry("Utility", "utility"),
        Entry("Programs", "programs"),
        Entry("Second approval", "second-approval"),
        Entry("Gateways", "gateways", ["gateway", "alert"]),
        Entry("OpenADR", "subscriptions"),
        Entry("Retention", "retention"),
    ],
}
# The groups that a role works in most come straight after Home.
FIRST: dict[str, Sequence[str]] = {Role.ANALYST: ("", "Billing", "Sites and data", "Tariffs")}
# What a role may open but seldom needs is folded away, by its group's title or its own route.
SELDOM: dict[str, set[str]] = {
    Role.DISPATCHER: {"Billing", "Tariffs", "customers", "queue", "audit"},
    Role.ANALYST: {"board", "events", "calendar", "messages"},
    Role.OPERATOR: {"Billing", "Tariffs", "Records", "customers", "nodes", "queue", "season"},
    Role.VIEWER: {"Tariffs", "Records", "customers", "nodes", "queue"},
}
MORE = "More"
PERSONAL = [
    Entry("Change password", "password_change"),
    Entry("Two-factor sign-in", "two-factor"),
    *([Entry("Single sign-on", "oidc")] if settings.OIDC_ISSUER else []),
    Entry("API tokens", "tokens"),
]


@cache
def _url_for(role: str, route: str) -> str | None:
    """None if the role may not open it. Kept, because every page asks this of every entry."""
    url = reverse(route)
    return url if may_open(User(role=role), url) else None


def _links(entries: Sequence[Entry], user: User, route: str) -> list[dict[str, Any]]:
    return [
        {"url": url, "label": entry.label, "current": entry.covers(route)}
        for entry in entries
        if user.role in entry.roles and (url := _url_for(user.role, entry.route)) and entry.is_in_use(user)
    ]


def _entries(user: User, title: str) -> list[Entry]:
    """A way to reduce load leads its group. Any other entry of a program comes last."""
    added = [Entry(link.label, link.route, link.subjects) for _, link in registry.links(user.utility, title)]
    return [*added, *MAIN[title]] if title == "Load reduction" else [*MAIN[title], *added]


def _groups(user: User, route: str) -> list[tuple[str, list[dict[str, Any]]]]:
    titles = dict.fromkeys([*FIRST.get(user.role, ()), *MAIN])
    seldom = SELDOM.get(user.role, set())
    groups: dict[str, list[Entry]] = {title: [] for title in (*titles, MORE)}
    for title in titles:
        for entry in _entries(user, title):
            groups[MORE if {title, entry.route} & seldom else title].append(entry)
    return [(title, links) for title, entries in groups.items() if (links := _links(entries, user, route))]


def frame(request: HttpRequest) -> dict[str, Any]:
    """Templates call `now`, `can_mail` and the menus only if they need them."""
    user = request.user
    route = (request.resolver_match and request.resolver_match.url_name) or ""
    return {
        "main_menu": lambda: _groups(user, route) if user.is_authenticated else [],
        "personal_menu": lambda: _links(PERSONAL, user, route) if user.is_authenticated else [],
        "now": cache(clock.now),
        "can_mail": lambda: user.is_authenticated and outbox.can_mail(user.utility_id),
        "failing_gateways": lambda: gateway_health.failing(user) if user.is_authenticated else [],
        "demo": cast if settings.DEMO else None,
    }
