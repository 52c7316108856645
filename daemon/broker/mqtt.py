"""Connects to a broker, by MQTT 5 or else 3.1.1, and explains why it cannot."""

import asyncio
import contextlib
import logging
import random
import ssl
from collections.abc import AsyncIterator, Callable, Iterator
from typing import Any

import aiomqtt
from aiomqtt import ProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from retakt.shop.errors import InputError

from ..settings.values import Address, BrokerSettings
from .client import FIRST_FAILURE, MOST_IN_FLIGHT, BrokerError, Client, NoAnswer, Reason
from .packets import Message

CONNECT_SECONDS = 5
_NEVER_EXPIRES = 0xFFFFFFFF
_MOST_UNACKNOWLEDGED = 2000  # events are committed together, so many must be on their way at once
_PROTOCOLS = {
    "auto": (ProtocolVersion.V5, ProtocolVersion.V311),
    "5": (ProtocolVersion.V5,),
    "3.1.1": (ProtocolVersion.V311,),
}
_LACKS = {
    Reason.RETAIN_NOT_SUPPORTED: "retained messages (in Mosquitto: `retain_available`)",
    Reason.QOS_NOT_SUPPORTED: "QoS 1 (in Mosquitto: `max_qos`)",
}

_stalls_at_5: set[Address] = set()  # so that only the first connection to such a broker waits

# paho logs every packet; what matters of that reaches us as exceptions.
_client_log = logging.getLogger("retakt.paho")
_client_log.disabled = True


@contextlib.asynccontextmanager
async def connect(
    broker: BrokerSettings | str,
    *,
    client_id: str | None = None,
    persistent: bool = False,
    will: aiomqtt.Will | None = None,
    receiver: Callable[[Message], None] | None = None,
) -> AsyncIterator[Client]:
    """One connection. Every MQTT failure, also one inside the `async with`, comes out as a BrokerError.

    It never reconnects: call this again, with `retry_delays` between. With a `receiver`, see `Client.deliver_to`.
    """
    settings = BrokerSettings(url=broker) if isinstance(broker, str) else broker
    async with contextlib.AsyncExitStack() as stack:
        try:
            client = await _greet(stack, settings, client_id, persistent, will, receiver)
        except aiomqtt.MqttError as error:
            raise await _refusal(error, settings, with_will=will is not None) from None
        client.timeout = max(30, 2 * settings.keepalive)
        try:
            yield client
        except aiomqtt.MqttError as error:
            raise _loss(client, settings) from error


def tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    """Always checks the broker's certificate and name: against `ca_file`, or else the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: cannot load the broker's `ca_file`: {error.strerror}") from None
    if settings.cert_file:
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " and ".join(filter(None, (settings.cert_file, settings.key_file)))
            raise InputError(f"{files}: cannot load the client certificate and its key: {error.strerror}") from None
    return context


def retry_delays(first: float = 0.1, longest: float = 5) -> Iterator[float]:
    """Doubling waits, spread a little so that many clients do not return at once."""
    while True:
        yield first * random.uniform(0.75, 1)
        first = min(2 * first, longest)


async def _greet(
    stack: contextlib.AsyncExitStack,
    settings: BrokerSettings,
    client_id: str | None = None,
    persistent: bool = False,
    will: aiomqtt.Will | None = None,
    receiver: Callable[[Message], None] | None = None,
) -> Client:
    """A connected client, which `stack` closes."""
    username, password = settings.login()
    protocols = list(_PROTOCOLS[settings.protocol])
    stalled = len(protocols) > 1 and settings.address in _stalls_at_5
    if stalled:
        _stalls_at_5.remove(settings.address)
        del protocols[0]
    while True:
        protocol = protocols.pop(0)
        client = Client(
            *settings.address,
            username=username,
            password=password,
            identifier=client_id,
            protocol=protocol,
            will=will,
            keepalive=settings.keepalive,
            tls_context=await asyncio.to_thread(tls_context, settings) if settings.tls else None,
            transport="websockets" if settings.websocket_path else "tcp",
            websocket_path=settings.websocket_path,
            max_inflight_messages=MOST_IN_FLIGHT,
            timeout=CONNECT_SECONDS,
            logger=_client_log,
            **_session(protocol, persistent),
        )
        if receiver:
            client.deliver_to(receiver)
        stack.callback(client.hang_up)
        try:
            await client.__aenter__()
        except aiomqtt.MqttError as error:
            client.hang_up()
            # An older broker may refuse MQTT 5, hang up at it, or wait for the rest of a greeting that it misread.
            stalled = str(error) == "Operation timed out"
            if not protocols or not (
                stalled or isinstance(error, NoAnswer) or _code(error) == Reason.UNSUPPORTED_PROTOCOL
            ):
                raise
        else:
            if stalled:
                _stalls_at_5.add(settings.address)
            stack.push_async_callback(_part, client)
            return client


def _session(protocol: ProtocolVersion, persistent: bool) -> dict[str, Any]:
    """Either version takes up a session that the other has made."""
    if protocol == ProtocolVersion.V311:
        return {"clean_session": not persistent}
    properties = Properties(PacketTypes.CONNECT)
    properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
    if persistent:
        properties.SessionExpiryInterval = _NEVER_EXPIRES
    return {"clean_start": not persistent, "properties": properties}


async def _part(client: Client) -> None:
    client.timeout = 0.5
    with contextlib.suppress(aiomqtt.MqttError):
        await client.__aexit__(None, None, None)


def _code(error: aiomqtt.MqttError) -> int | None:
    return getattr(getattr(error, "rc", None), "value", None)


def _loss(client: Client, settings: BrokerSettings) -> BrokerError:
    reason, said = client.parting_reason, ""
    code = getattr(reason, "value", 0)
    if code == Reason.SESSION_TAKEN_OVER:
        said = ": is another daemon running with the same client id?"
    elif code > FIRST_FAILURE:
        said = f" ({reason})"
    return BrokerError(f"lost the connection to the broker at {settings.shown}{said}")


async def _refusal(error: aiomqtt.MqttError, settings: BrokerSettings, *, with_will: bool) -> BrokerError:
    broker, code = f"the broker at {settings.shown}", _code(error)
    if code in (Reason.BAD_LOGIN, Reason.NOT_AUTHORIZED):
        if (username := settings.login()[0]) is None:
            return BrokerError(f"{broker} wants a login: set the broker's `username` and `password_file`")
        return BrokerError(f"{broker} refused the login of {username!r}: wrong user name or password")
    lacks = _LACKS[Reason(code)] if code is not None and code in _LACKS else None
    if isinstance(error, NoAnswer) and with_will and await _accepts_a_plain_greeting(settings):
        lacks = " or ".join(_LACKS.values())
    if lacks:
        return BrokerError(f"{broker} lacks {lacks}, which retakt needs", f"the broker lacks {lacks}")
    hint = ""
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        hint = "; its certificate must be for this host name and signed by the `ca_file`"
    elif "WebSocket" in str(error):
        hint = "; is that its port and path for WebSocket?"
    elif isinstance(error, NoAnswer):
        hint = "; does it want " + ("a client certificate?" if settings.tls else "TLS (mqtts://) or WebSocket (ws://)?")
    return BrokerError(f"cannot connect to {broker}: {error}{hint}")


async def _accepts_a_plain_greeting(settings: BrokerSettings) -> bool:
    """MQTT 3.1.1 has no word for a last will that asks for too much, so the broker just hangs up."""
    with contextlib.suppress(aiomqtt.MqttError):
        async with contextlib.AsyncExitStack() as stack:
            await _greet(stack, settings)
            return True
    return False
