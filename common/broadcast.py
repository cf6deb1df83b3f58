"""Sending word to groups of open websockets, in whichever process they are."""

import asyncio
from collections.abc import Mapping, Sequence
from typing import Any

from asgiref.sync import async_to_sync
from channels.layers import get_channel_layer
from django.db import transaction

from common import valkey


def broadcast(groups: Sequence[str], message: Mapping[str, Any]) -> None:
    """Once the current transaction has committed. A word that is lost only delays what it would have caused."""

    async def send() -> None:
        layer: Any = get_channel_layer()
        async with asyncio.timeout(5 * valkey.PATIENCE_SECONDS):
            for group in groups:
                await layer.group_send(group, dict(message))

    def send_or_log() -> None:
        try:
            if not valkey.is_resting():
                async_to_sync(send)()
        except Exception as error:
            valkey.note_failure(error)

    transaction.on_commit(send_or_log)
