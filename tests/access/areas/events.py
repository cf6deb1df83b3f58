from datetime import date

from accounts import clock
from exchange.calendar import feeds
from exchange.calls.operations import lifecycle
from exchange.suspensions import operations as suspensions
from settlements.events.models import Decision, Settlement
from tariffs.contracts import operations as enrolments
from tests.access.who import ALL, ANYONE, BILLING, DISPATCH, OPERATOR, PUBLIC, STAFF, Row, read_all
from tests.events.programs import dollars_for_power_terms, extend_rider
from tests.world import at

PAGES = {
    "events": (ALL, None),
    "event-kinds": (DISPATCH, None),
    "event-new": (DISPATCH, "kind"),
    "event": (ALL, "event"),
    **{f"event-{action}": (DISPATCH, "event") for action in ("call", "amend", "extend", "end", "cancel")},
    "event-results": (STAFF, "event"),
    "offer-results": (ALL, "company offer"),
    "plan": (DISPATCH, None),
    "plan-review": (DISPATCH, None),
    "plan-capacity": (DISPATCH, None),
    "forecast": (ALL, "site"),
    "event-penalty": (BILLING, "event"),
    "call": (ALL, "call"),
    "call-respond": (OPERATOR, "call"),
    "call-details": (OPERATOR, "call"),
    "call-settlement": (ALL, "call"),
    "demo-skip-call": (ALL, "call"),
    "calendar": (ALL, None),
    "calendar-subscribe": (ALL, None),
    "calendar-feed": (PUBLIC, "feed"),
    "dollars-for-power": (ALL, None),
    "days-set": (STAFF, None),
    "nipsco": (STAFF, None),
    "alliant": (STAFF, None),
    "contract-details": (ALL, "rider"),
    "price-choose": (STAFF | OPERATOR, "rider"),
    "reference-shape": (ALL, "rider"),
    "registration-new": (BILLING, "rate 831"),
    "service-refuse": (BILLING, "site"),
    "charges": (ALL, None),
    "charge-new": (BILLING, None),
    "offer-reference": (DISPATCH | OPERATOR, None),
    "suspensions": (ALL, None),
    "suspension-new": (STAFF, None),
    "suspension-lift": (STAFF, "suspension"),
    "settlement-decision-accept": (BILLING, "decision"),
    "settlement-decision-decline": (BILLING, "decision"),
}
API = {
    "events-list": (read_all(POST=DISPATCH), None),
    "events-detail": (read_all(PATCH=DISPATCH), "event"),
    **{f"events-{action}": (DISPATCH, "event") for action in ("call", "extend", "end-early", "cancel")},
    "events-candidates": (STAFF, "event"),
    "events-room": (STAFF, "event"),
    "plans-list": (DISPATCH, None),
    "plans-drafts": (DISPATCH, None),
    "forecasts-detail": (ALL, "site"),
    "calls-list": (ALL, None),
    "calls-detail": (ALL, "call"),
    "calls-progress": (ALL, "call"),
    "calls-respond": (OPERATOR, "call"),
    "calendar-list": (ALL, None),
    "calendar-feed": (ALL, None),
    "price-choices-list": (read_all(POST=STAFF | OPERATOR), None),
    "day-lists-list": (read_all(POST=STAFF), None),
    "dollars-for-power-list": (STAFF, None),
    "dollars-for-power-reference-shape": (ALL, "rider"),
    "dollars-for-power-refuse": (BILLING, None),
    "registrations-list": (read_all(POST=BILLING), None),
    "qualifying-runs-list": (STAFF, None),
    "miso-penalties-list": ({"GET": STAFF, "POST": BILLING}, None),
    "charges-list": (read_all(POST=BILLING), None),
    "suspensions-list": (read_all(POST=STAFF), None),
    "suspensions-detail": (ALL, "suspension"),
    "suspensions-lift": (STAFF, "suspension"),
    "settlement-decisions-list": (STAFF, None),
    "settlement-decisions-detail": (STAFF, "decision"),
    "settlement-decisions-accept": (BILLING, "decision"),
    "settlement-decisions-decline": (BILLING, "decision"),
}


def _decision(world):
    settlement = Settlement.objects.filter(site=world.foundry.site).earliest("pk")
    question = {"kind": Decision.Kind.CORRECTED_RULE, "detail": "Hushhush", "basis": {"causes": []}}
    return Decision.objects.create(site=settlement.site, settlement=settlement, opened_at=clock.now(), **question)


def make_rows(world):
    extend_rider(world)
    site, since = world.foundry.add_site("Hushhush Annex"), {"first_date": date(2025, 1, 1)}
    rider = enrolments.enrol(
        world.analyst, site=site, program="dollars-for-power", terms=dollars_for_power_terms(), **since
    )
    rate_831 = enrolments.enrol(world.analyst, site=site, program="nipsco-831", terms={}, **since)
    draft = lifecycle.draft(world.dispatcher, kind="dfp-call", start=at("2025-07-17T14:00"), end=at("2025-07-17T15:00"))
    event = lifecycle.call(world.dispatcher, draft)
    suspension = suspensions.suspend(
        world.dispatcher, site=site, program="dollars-for-power", first_date=date(2026, 1, 1), reason="Hushhush"
    )
    return {
        "suspension": Row([suspension.pk]),
        "decision": Row([_decision(world).pk]),
        "kind": Row(["dfp-call"], ANYONE),
        "feed": Row(
            [
                feeds.new_address(world.user("neighbour", "viewer", world.plant("next-door").customer)).split("/")[-1][
                    :-4
                ]
            ],
            ANYONE,
        ),
        "event": Row([event.pk]),
        "call": Row([event.calls.get().pk]),
        "rider": Row([rider.pk]),
        "rate 831": Row([rate_831.pk]),
    }
