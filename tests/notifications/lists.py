"""Call lists for tests."""

from notifications.operations import contacts, gateways


def gateway(world, transport, url, **values):
    """Returns the `way` of a channel through it."""
    return str(gateways.save_gateway(world.administrator, name=transport, transport=transport, url=url, **values).pk)


def pager(world, snpp, **values):
    return gateway(world, "snpp", f"snpp://127.0.0.1:{snpp.port}", **values)


def listed(plant, name, *channels, topics=("events",), **details):
    """Each of `channels` is a way and an address. Returns the first."""
    contact = contacts.save_contact(plant.operator, site=plant.site, name=name, **details)
    added = [
        contacts.add_channel(plant.operator, contact=contact, way=way, address=address, topics=topics)
        for way, address in channels
    ]
    return added[0]
