from exchange.openadr import credentials
from tests.access.who import ADMIN, ALL, ANYONE, BILLING, MACHINES, NOBODY, OPERATOR, PUBLIC, Row, read_all

KINDS = ("program", "event", "report", "subscription", "ven", "resource")
# tests/openadr/test_access.py walks the routes for MACHINES with clients' tokens.
PAGES = {
    "site-openadr": (ALL, "site"),
    "openadr-new": (OPERATOR, "site"),
    "openadr-billing": (BILLING, "site"),
    "openadr-revoke": (OPERATOR, "openadr client"),
    "vtn-auth-server": (PUBLIC, None),
    "vtn-auth-token": (PUBLIC, None),
    "vtn-notifiers": (MACHINES, None),
    "subscriptions": (ADMIN, None),
    "vtn-other-version": (NOBODY, "openadr id"),
    "vtn-unknown": (MACHINES, "openadr id"),
    **{f"vtn-{kind}s": (MACHINES, None) for kind in KINDS},
    **{f"vtn-{kind}": (MACHINES, "openadr id") for kind in KINDS},
}
# The site is named in the body, so tests/openadr/test_access.py tries another's.
API = {
    "openadr-clients-list": (read_all(POST=OPERATOR), None),
    "openadr-clients-detail": (ALL, "openadr client"),
    "openadr-clients-revoke": (OPERATOR, "openadr client"),
    "openadr-subscriptions-list": (ADMIN, None),
    "openadr-billing-list": (BILLING, None),
}


def make_rows(world):
    client, _ = credentials.create(world.foundry.operator, site=world.foundry.site, name="hushhush controller")
    return {"openadr client": Row([client.pk]), "openadr id": Row(["any"], ANYONE)}
