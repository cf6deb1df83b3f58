from notifications import links, outbox
from notifications.operations import contacts, escalating, gateways
from tests.access.who import ADMIN, ALL, ANYONE, DISPATCH, OPERATOR, PUBLIC, STAFF, UTILITY, Row, read_all

KEEPERS = STAFF | OPERATOR

PAGES = {
    "acknowledge": (PUBLIC, "link"),
    "call-list": (ALL, "site"),
    "contact-new": (KEEPERS, "site"),
    **dict.fromkeys(("contact-edit", "contact-remove", "channel-new"), (KEEPERS, "contact")),
    **dict.fromkeys(("channel-edit", "channel-remove", "channel-test"), (KEEPERS, "channel")),
    **dict.fromkeys(("gateways", "gateway-new", "gateway-mail", "alert-timing", "retention"), (ADMIN, None)),
    "gateway-edit": (ADMIN, "gateway"),
    "message-send-failed": (STAFF, None),
    "event-proof": (STAFF, "event"),
    "call-phone": (DISPATCH, "call"),
}
API = {
    "contacts-list": (read_all(POST=KEEPERS), None),
    "contacts-detail": (read_all(PATCH=KEEPERS, DELETE=KEEPERS), "contact"),
    "channels-list": (read_all(POST=KEEPERS), None),
    "channels-detail": (read_all(PATCH=KEEPERS, DELETE=KEEPERS), "channel"),
    "channels-test": (KEEPERS, "channel"),
    "gateways-list": (read_all(POST=ADMIN), None),
    "gateways-detail": (read_all(PATCH=ADMIN), "gateway"),
    "messages-send-failed-again": (STAFF, None),
    "retention-list": (ADMIN, None),
    "events-proof": (STAFF, "event"),
    "calls-phone": (DISPATCH, "call"),
}


def make_rows(world):
    contact = contacts.save_contact(world.analyst, site=world.foundry.site, name="Hushhush desk")
    address = "desk@hushhush.example"
    channel = contacts.add_channel(world.analyst, contact=contact, way="email", address=address, topics=["events"])
    gateway = gateways.save_gateway(world.administrator, name="Pager", transport="snpp", url="snpp://pager.example")
    plant = world.plant("over-the-road")
    alert = outbox.alert(world.utility, [plant.operator], "call.called", "Go down", "", "/")
    escalating.begin(alert, plant.site, is_mandatory=True)
    return {
        "contact": Row([contact.pk]),
        "channel": Row([channel.pk]),
        "gateway": Row([gateway.pk], UTILITY),
        "link": Row([links.acknowledge_link(alert.deliveries.get()).rpartition("/")[2]], ANYONE),
    }
