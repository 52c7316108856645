"""One MQTT connection. With `channel`, the one place that reaches into the private parts of aiomqtt and paho."""

import asyncio
import struct
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTErrorCode

from retakt.shop.errors import RetaktError

from .channel import Channel, WebSocketChannel
from .packets import Message, message_in

MOST_IN_FLIGHT = 200
FIRST_FAILURE = 0x80
"""Reason codes from here on are refusals."""


class Reason(IntEnum):
    """The reason codes that retakt tells apart. paho reports those of MQTT 3.1.1 by the same numbers."""

    UNSUPPORTED_PROTOCOL = 0x84
    BAD_LOGIN = 0x86
    NOT_AUTHORIZED = 0x87
    SESSION_TAKEN_OVER = 0x8E
    TOO_LARGE = 0x95
    QUOTA_EXCEEDED = 0x97
    RETAIN_NOT_SUPPORTED = 0x9A
    QOS_NOT_SUPPORTED = 0x9B


def reason_name(code: int) -> str:
    """A reason code in words."""
    return next((reason.name.lower().replace("_", " ") for reason in Reason if reason == code), f"code {code}")


class BrokerError(RetaktError):
    """The broker cannot be reached, or refused us. The message never holds a secret."""

    def __init__(self, message: str, brief: str | None = None) -> None:
        super().__init__(message)
        self.brief = brief  # the cause in words that anyone may read


class NoAnswer(aiomqtt.MqttError):
    """The broker took the TCP connection, and did not answer the greeting."""


class Client(aiomqtt.Client):
    """aiomqtt's client, which can also publish without waiting, and leave acknowledging to its caller."""

    session_present = False
    most_in_flight = MOST_IN_FLIGHT
    # What only a broker that speaks MQTT 5 can announce:
    largest_packet: int | None = None
    session_seconds: int | None = None

    def __init__(self, *address: Any, **options: Any) -> None:
        super().__init__(*address, **options)
        self.speaks_5 = options["protocol"] == aiomqtt.ProtocolVersion.V5
        self._on_confirmed: dict[int, Callable[[int], None]] = {}
        self._paused = False
        paho: Any = self._client
        create, channel = paho._create_socket, WebSocketChannel if options["websocket_path"] else Channel
        paho._create_socket = lambda: channel(create())
        self._paho_confirmation, paho._handle_pubackcomp = paho._handle_pubackcomp, self._read_confirmation

    @property
    def writing(self) -> bool:
        """Whether anything is still to be handed to the network."""
        return self._client.want_write() and not self._disconnected.done()

    def send(self, topic: str, payload: bytes, *, retain: bool, on_confirmed: Callable[[int], None]) -> None:
        """Publish at QoS 1 without waiting. `on_confirmed` gets the reason code, which MQTT 3.1.1 leaves at 0."""
        self._on_confirmed[self._client.publish(topic, payload, qos=1, retain=retain).mid] = on_confirmed

    async def publish_or_fail(self, topic: str, payload: bytes) -> None:
        """At QoS 1. Raises BrokerError if the broker says no, which only MQTT 5 lets it."""
        answer: asyncio.Future[int] = self._loop.create_future()
        self.send(topic, payload, retain=False, on_confirmed=answer.set_result)
        outcomes: list[asyncio.Future[Any]] = [answer, self._disconnected]
        await asyncio.wait(outcomes, timeout=self.timeout, return_when=asyncio.FIRST_COMPLETED)
        if not answer.done():
            raise aiomqtt.MqttError("the broker did not confirm it")
        if answer.result() >= FIRST_FAILURE:
            raise BrokerError(f"the broker refused {len(payload)} bytes on {topic} ({reason_name(answer.result())})")

    def flush(self) -> None:
        """Write at once what would wait for the event loop's next turns. Not from within a receiver."""
        try:
            self._client.loop_write()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(error)

    def deliver_to(self, receiver: Callable[[Message], None]) -> None:
        """Hand each message to `receiver` instead of `messages`, and acknowledge none until `acknowledge`.

        By default a message is acknowledged before anyone has seen it, so a crash loses it.
        """
        paho: Any = self._client

        def handle() -> MQTTErrorCode:
            receiver(message_in(paho._in_packet["command"], bytes(paho._in_packet["packet"]), self.speaks_5))
            for message in paho._sock.take_messages(self.speaks_5) if paho._sock else ():
                receiver(message)
            return MQTTErrorCode.MQTT_ERR_SUCCESS

        paho._handle_publish = handle

    def pause_reading(self, seconds: float) -> None:
        """Let messages gather in the socket. Each read takes the GIL from the coordinator, however little it finds."""
        sock: Any = self._client._sock
        if sock and not self._paused:
            self._paused = True
            self._loop.remove_reader(sock.fileno())
            self._loop.call_later(seconds, self._resume_reading, sock)

    def acknowledge(self, messages: Iterable[Message]) -> None:
        """All in one write."""
        packets = b"".join(struct.pack("!BBH", PUBACK, 2, message.mid) for message in messages if message.qos)
        if packets and not self._disconnected.done():
            self._client._packet_queue(PUBACK, packets, 0, 1)

    async def lost(self) -> None:
        """Wait until the connection ends, and raise MqttError then."""
        await asyncio.wait([self._disconnected])
        raise aiomqtt.MqttError("the connection was lost") from self._disconnected.exception()

    @property
    def parting_reason(self) -> Any:
        """The reason code with which the connection ended, if it did."""
        ended = self._disconnected.done() and not self._disconnected.cancelled()
        return getattr(self._disconnected.exception(), "rc", None) if ended else None

    async def subscribe_or_fail(self, topic: str, qos: int = 1) -> None:
        """Raises BrokerError if the broker says no. Mosquitto says yes to a subscription that its ACL denies."""
        (granted,) = await self.subscribe(topic, qos=qos)
        if getattr(granted, "value", granted) >= FIRST_FAILURE:
            raise BrokerError(
                f"the broker does not let this user subscribe to {topic} ({granted})",
                "the broker refuses the subscription: check its ACL",
            )

    def hang_up(self) -> None:
        """Close the socket with no goodbye. aiomqtt leaves it open after a failure."""
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if outcome.done() and not outcome.cancelled():
                outcome.exception()

    def _is_current(self, sock: Any) -> bool:
        return self._client._sock is sock

    def _resume_reading(self, sock: Any) -> None:
        self._paused = False
        if self._is_current(sock):
            self._loop.add_reader(sock.fileno(), self._read, sock)

    def _read(self, sock: Any) -> None:
        try:
            self._client.loop_read()
            while self._is_current(sock) and sock.pending():
                self._client.loop_read()
        except Exception as error:
            if not self._disconnected.done():
                self._disconnected.set_exception(error)

    def _read_confirmation(self, command: str) -> MQTTErrorCode:
        """paho would drop the connection at Mosquitto's "packet too large", which the standard lacks in a PUBACK."""
        paho: Any = self._client
        packet = paho._in_packet["packet"]
        message_id = int.from_bytes(packet[:2])
        if (on_confirmed := self._on_confirmed.pop(message_id, None)) is None:
            return self._paho_confirmation(command)
        self._loop.call_soon(on_confirmed, packet[2] if len(packet) > 2 else 0)
        return paho._do_on_publish(message_id, None, None)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.session_present = bool(flags.session_present)
        self.most_in_flight = min(MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", MOST_IN_FLIGHT))
        self.largest_packet = getattr(properties, "MaximumPacketSize", None)
        self.session_seconds = getattr(properties, "SessionExpiryInterval", None)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_disconnect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        # aiomqtt would wait out its time-out for a broker that hangs up instead of answering.
        if not self._connected.done():
            self._connected.set_exception(NoAnswer("it closed the connection without an answer"))
        elif not self._connected.cancelled():
            super()._on_disconnect(client, userdata, flags, reason_code, properties)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        # aiomqtt defers this, and the socket may be closed and its number used again by then.
        def register() -> None:
            if sock.fileno() >= 0 and client.want_write():
                self._loop.add_writer(sock.fileno(), self.flush)

        self._loop.call_soon_threadsafe(register)
