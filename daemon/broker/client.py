"""Wraps one paho-mqtt connection and its network thread for use with asyncio."""

import asyncio
import contextlib
import socket
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.reasoncodes import ReasonCode

from retakt.shop.errors import RetaktError

from ..settings.values import BrokerSettings
from .dots import with_dots_restored
from .limits import RateLimiter

_FILTERS_PER_REQUEST = 8  # AWS IoT takes no more
_DISCONNECT_SECONDS = 0.5
_LONGEST_FLUSH_SECONDS = 0.02


class BrokerError(RetaktError):
    """Raised when the broker cannot be reached or refuses a request. The message never holds a secret."""

    def __init__(self, message: str, brief: str | None = None) -> None:
        super().__init__(message)
        self.brief = brief  # the cause without hosts or user names, for the public /healthz


class Message(NamedTuple):
    """Holds one message that was received from the broker."""

    topic: str
    payload: bytes
    qos: int
    retain: bool
    mid: int


class PahoClient(paho.Client):
    """Extends paho's client to report why its network thread has ended, and when it has nothing left to write."""

    on_end: Callable[[str | None], None]
    on_written: Callable[[], None]

    def loop_forever(self, timeout: float = 1.0, retry_first_connection: bool = False) -> Any:
        """Run the network loop for one connection, then call `on_end` with its error, if any.

        By itself paho would retry a failed connection without telling why it failed.
        """
        try:
            super().loop_forever(timeout, retry_first_connection=False)
        except Exception as error:
            self.on_end(str(error))
        else:
            self.on_end(None)

    def loop_write(self) -> Any:
        """Write the pending packets.

        Over WebSocket this blocks, because paho loses a packet that is only partly written.
        """
        if channel := self.socket() if self.transport == "websockets" else None:
            channel.setblocking(True)
        try:
            return super().loop_write()
        finally:
            if channel:
                with contextlib.suppress(OSError):
                    channel.setblocking(False)
            if not self.want_write():
                self.on_written()


class Client:
    """Represents one connection, and does not reconnect. Only `send` and `flush` may be called from any thread.

    Messages go to the `receiver`, which must acknowledge them. Without one they are acknowledged at once and queued for
    `receive`. `subscribed` lists the topic filters that a persistent session may have already.
    """

    def __init__(
        self,
        network: PahoClient,
        settings: BrokerSettings,
        receiver: Callable[[Message], None] | None,
        subscribed: Iterable[str] = (),
    ) -> None:
        self._loop = asyncio.get_running_loop()
        self._inbox: asyncio.Queue[Message] = asyncio.Queue()
        self.receiver = receiver or self._inbox.put_nowait
        self.on_confirmed: Callable[[int, ReasonCode], None] = lambda mid, reason: None
        self.speaks_5 = network.protocol == paho.MQTTv5
        self.session_present = False
        self.connack_properties: Any = None  # under MQTT 5, these state the broker's limits
        self.connack: asyncio.Future[ReasonCode] = self._loop.create_future()
        self.ended: asyncio.Future[str | None] = self._loop.create_future()  # with the network's error, if any
        self._network: PahoClient | None = network
        self._settings = settings.with_preset()
        self._socket: socket.socket | None = None
        self._disconnect_reason = ""
        self._answers: dict[int, asyncio.Future[Any]] = {}
        self._subscribing = RateLimiter()
        self._dotted = {topic for topic in subscribed if "." in topic}
        self._copies: dict[str, dict[str, bytes]] = {}  # by topic filter, while `retained` is reading
        self._calls: deque[Callable[[], None]] = deque()  # callbacks from paho's thread, to be run in the event loop
        self._loop_is_woken = False
        self._written = threading.Event()

        network.manual_ack_set(receiver is not None)
        network.on_socket_open = lambda _, __, channel: self._opened(channel.fileno())
        network.on_connect = lambda _, __, *connack: self._in_loop(self._on_connack, *connack)
        network.on_message = lambda _, __, message: self._in_loop(self._received, message)
        network.on_publish = lambda _, __, mid, reason, ___: self._in_loop(self._answered, mid, reason)
        network.on_subscribe = network.on_unsubscribe = network.on_publish
        network.on_disconnect = lambda _, __, *packet: self._in_loop(self._on_disconnect, *packet)
        network.on_end = lambda error: self._in_loop(self._end, error)
        network.on_written = self._written.set
        network.loop_start()

    async def receive(self) -> Message:
        """Return the next message. Raises BrokerError if the connection ends first."""
        return self._inbox.get_nowait() if self._inbox.qsize() else await self._unless_lost(self._inbox.get())

    def send(self, topic: str, payload: bytes, *, retain: bool = False, qos: int = 1) -> int:
        """Publish without waiting.

        Return the message id that `on_confirmed` will get, or 0 if the connection has ended.
        """
        self._written.clear()
        return network.publish(topic, payload, qos, retain).mid if (network := self._network) else 0

    def flush(self) -> None:
        """Wait briefly until all that was sent is written to the socket.

        paho's thread needs the interpreter to write, and gets little of it while the caller goes on computing.
        """
        self._written.wait(_LONGEST_FLUSH_SECONDS)

    async def publish(self, topic: str, payload: bytes, *, retain: bool = False, qos: int = 1) -> None:
        """Publish and wait for the broker. Raises BrokerError if it refuses, which only MQTT 5 lets it do."""
        reason = await self._answer(self.send(topic, payload, retain=retain, qos=qos))
        if reason.is_failure:
            raise BrokerError(f"the broker refused {len(payload)} bytes on {topic} ({str(reason).lower()})")

    async def subscribe(self, *topics: str, optional: Sequence[str] = (), qos: int = 1) -> None:
        """Subscribe to the topics in the given order.

        Raises BrokerError if the broker refuses one that is not optional.
        """
        self._dotted.update(topic for topic in (*topics, *optional) if "." in topic)
        async for network, group in self._requests((*topics, *optional)):
            granted = await self._answer(network.subscribe([(topic, qos) for topic in group])[1])
            for topic, reason in zip(group, granted, strict=False):
                if reason.is_failure and topic in topics:
                    check = "quotas" if reason == "Quota exceeded" else "ACL"
                    raise BrokerError(
                        f"the broker does not let this user subscribe to {topic} ({reason})",
                        f"the broker refuses the subscription: check its {check}",
                    )

    async def unsubscribe(self, *topics: str) -> None:
        """End the subscriptions to these topics."""
        async for network, group in self._requests(topics):
            await self._answer(network.unsubscribe(group)[1])

    async def retained(self, topic: str, wait_seconds: float = 0) -> dict[str, bytes]:
        """Return the retained payloads under a topic filter, by topic. Wait up to `wait_seconds` for the first."""
        copies = self._copies[topic] = {}
        try:
            await self.subscribe(optional=[topic], qos=0)
            until = time.monotonic() + wait_seconds
            while not copies and time.monotonic() < until:
                await asyncio.sleep(0.02)
            await self.unsubscribe(topic)  # its answer comes after the retained messages
        finally:
            del self._copies[topic]
        return copies

    def acknowledge(self, message: Message) -> None:
        """Tell the broker that it need not keep this message for us any longer."""
        if self._network:
            self._network.ack(message.mid, message.qos)

    async def lost(self) -> None:
        """Wait until the connection ends, and raise BrokerError then."""
        await self._unless_lost(asyncio.Event().wait())

    async def close(self) -> None:
        """Send DISCONNECT, so that the broker discards the last will, and close the socket."""
        try:
            if self._network and self._network.is_connected():
                self._network.disconnect()
                await asyncio.wait([self.ended], timeout=_DISCONNECT_SECONDS)
        finally:
            self.abort()

    def abort(self) -> None:
        """Close the socket without sending DISCONNECT, so that the broker publishes the last will."""
        self._network = None  # paho closes its own sockets when nothing refers to it any more
        if self._socket:
            with self._socket, contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    async def _requests(self, topics: Iterable[str]) -> AsyncIterator[tuple[PahoClient, list[str]]]:
        """Yield the topics a few at a time, no faster than the broker takes subscriptions."""
        rest = iter(topics)
        while group := list(islice(rest, _FILTERS_PER_REQUEST)):
            await asyncio.sleep(self._subscribing.ready_at - time.monotonic())
            self._subscribing.spend(1, self._settings.max_subscriptions_per_second)
            if self._network is None:
                raise self._lost_connection_error()
            yield self._network, group

    async def _answer(self, mid: int | None) -> Any:
        answer = self._answers[mid or 0] = self._loop.create_future()
        try:
            async with asyncio.timeout(max(30, 2 * self._settings.keepalive)):
                return await self._unless_lost(answer)
        except TimeoutError:
            raise BrokerError(f"the broker at {self._settings.shown} does not answer") from None
        finally:
            self._answers.pop(mid or 0, None)

    async def _unless_lost(self, awaited: Any) -> Any:
        outcome = asyncio.ensure_future(awaited)
        try:
            await asyncio.wait([outcome, self.ended], return_when=asyncio.FIRST_COMPLETED)
            if not outcome.done():
                raise self._lost_connection_error()
            return outcome.result()
        finally:
            outcome.cancel()

    def _lost_connection_error(self) -> BrokerError:
        return BrokerError(f"lost the connection to the broker at {self._settings.shown}{self._disconnect_reason}")

    # paho's thread calls these two.

    def _opened(self, descriptor: int) -> None:
        self._socket = socket.fromfd(descriptor, socket.AF_INET, socket.SOCK_STREAM)  # below TLS and WebSocket
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self._network is None:  # aborted while it was still connecting
            self.abort()

    def _in_loop(self, function: Callable[..., None], *arguments: Any) -> None:
        self._calls.append(partial(function, *arguments))
        if not self._loop_is_woken:  # waking it costs more than a message does
            self._loop_is_woken = True
            with contextlib.suppress(RuntimeError):  # the event loop has ended
                self._loop.call_soon_threadsafe(self._make_calls)

    def _make_calls(self) -> None:
        self._loop_is_woken = False
        for _ in range(len(self._calls)):
            self._loop.call_soon(self._calls.popleft())

    def _on_connack(self, flags: paho.ConnectFlags, reason: ReasonCode, properties: Any) -> None:
        self.session_present, self.connack_properties = flags.session_present, properties
        self.connack.set_result(reason)

    def _received(self, received: paho.MQTTMessage) -> None:
        topic, payload = with_dots_restored(received.topic, self._dotted), bytes(received.payload)
        for wanted, copies in self._copies.items():
            if received.retain and not received.qos and paho.topic_matches_sub(wanted, topic):
                copies[topic] = payload
                return
        self.receiver(Message(topic, payload, received.qos, received.retain, received.mid))

    def _answered(self, mid: int, reason: Any) -> None:
        if (answer := self._answers.pop(mid, None)) is None:
            self.on_confirmed(mid, reason)
        elif not answer.done():
            answer.set_result(reason)

    def _on_disconnect(self, flags: paho.DisconnectFlags, reason: ReasonCode, _: Any) -> None:
        if reason == "Session taken over":
            self._disconnect_reason = ": is another daemon running with the same client id?"
        elif flags.is_disconnect_packet_from_server and reason.is_failure:
            self._disconnect_reason = f" ({reason})"

    def _end(self, error: str | None) -> None:
        self.abort()
        self.ended.set_result(error)
