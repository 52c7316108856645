"""Runs a broker inside this process, on loopback, for the demo. It queues nothing for a disconnected client."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

from amqtt.broker import Broker

_SHUTDOWN_SECONDS = 2
_MQTT_311 = 4
_UNSUPPORTED_VERSION = b"\x20\x02\x00\x01"


class _Broker(Broker):
    async def stream_connected(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
    ) -> None:
        """Accept an MQTT 3.1.1 client, and refuse other versions. amqtt would misread MQTT 5's CONNECT and hang."""
        with contextlib.suppress(asyncio.IncompleteReadError, asyncio.LimitOverrunError, ConnectionError):
            head = await reader.readuntil(b"MQTT") + await reader.readexactly(1)
            if head[-1] == _MQTT_311:
                reader._buffer[:0] = head  # type: ignore[attr-defined]
                await super().stream_connected(reader, writer, listener_name)
                return
            writer.write(_UNSUPPORTED_VERSION)
        writer.close()

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt would send each new client the retained messages of every other client's subscriptions.
        subscribers = self._subscriptions.get(subscription[0], ())
        if any(subscriber.client_id == session.client_id for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


@contextlib.asynccontextmanager
async def embedded_broker(port: int = 0) -> AsyncIterator[str]:
    """Run a broker for the length of the block, and yield its URL. Port 0 chooses a free port."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = _Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    await broker.start()
    try:
        yield f"mqtt://127.0.0.1:{broker._servers['default'].instance.sockets[0].getsockname()[1]}"
    finally:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(broker.shutdown(), _SHUTDOWN_SECONDS)
