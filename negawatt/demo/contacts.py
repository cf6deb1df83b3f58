"""The demo's call lists. They use e-mail alone, so that the demo calls no outside gateway."""

from datetime import time

from accounts.models import User
from negawatt.demo import cast
from notifications.models import Topic
from notifications.operations import contacts

# It has no list, to show how the dispatcher is warned.
_LEFT_OUT = "glass"


def add_call_lists(actor: User) -> None:
    usernames = dict.fromkeys(plant.username for plant in cast.ALL_PLANTS if plant.username != _LEFT_OUT)
    for index, username in enumerate(usernames):
        site = cast.site_of(username)
        # The numbers 555-0100 to 555-0199 are set aside for fiction.
        desk = contacts.save_contact(actor, site=site, name="Control room", phone=f"920-555-01{index:02}")
        manager = contacts.save_contact(
            actor,
            site=site,
            name="Plant manager",
            phone=f"920-555-01{50 + index}",
            quiet_from=time(22),
            quiet_until=time(6),
        )
        for contact, box in ((desk, "control"), (manager, "manager")):
            address = f"{box}.{username}@demo.example"
            contacts.add_channel(actor, contact=contact, way="email", address=address, topics=[Topic.EVENTS])
