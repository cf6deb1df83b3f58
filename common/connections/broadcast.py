"""Sending word to groups of open websockets, in whichever process they are."""

from collections.abc import Mapping, Sequence
from typing import Any

from channels.layers import get_channel_layer
from django.conf import settings
from django.db import transaction
from redis import Redis

from common.connections import valkey


def broadcast(groups: Sequence[str], message: Mapping[str, Any]) -> None:
    """Once the current transaction has committed. A word that is lost only delays what it would have caused."""

    def publish(server: Redis) -> None:
        # What the layer's `group_send` does. From here, that would need an event loop and often a new connection.
        layer: Any = get_channel_layer()
        for group in groups:
            server.publish(f"{settings.CHANNEL_PREFIX}__group__{group}", layer.serialize({**message, "group": group}))

    transaction.on_commit(lambda: valkey.ask(publish))
