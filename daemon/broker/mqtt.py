"""Connects to a broker by MQTT 5 or else 3.1.1, and explains a failure to connect."""

import asyncio
import contextlib
import random
import ssl
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from typing import Any

from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from retakt.shop.errors import InputError

from ..settings.values import BrokerSettings
from .client import BrokerError, Client, Message, PahoClient

CONNECT_SECONDS = 5
_NEVER_EXPIRES = 0xFFFFFFFF
_MOST_UNACKNOWLEDGED = 2000  # events are committed together, so many must be on their way at once
_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_PROTOCOLS = {"auto": (_V5, _V311), "5": (_V5,), "3.1.1": (_V311,)}
_LACKS = {
    "Retain not supported": "retained messages (in Mosquitto: `retain_available`)",
    "QoS not supported": "QoS 1 (in Mosquitto: `max_qos`)",
}
_HUNG_UP = "it closed the connection without an answer"
_SILENT = "it did not answer in time"
# An older broker may refuse MQTT 5, close the connection, or misread the CONNECT packet and hang.
_MAY_BE_OLDER = ("Unsupported protocol version", _HUNG_UP, _SILENT)


@contextlib.asynccontextmanager
async def connect(
    broker: BrokerSettings | str,
    *,
    client_id: str = "",
    session: Iterable[str] | None = None,
    will: tuple[str, bytes] | None = None,
    receiver: Callable[[Message], None] | None = None,
) -> AsyncIterator[Client]:
    """Open one connection, or raise BrokerError. To reconnect, call this again after one of the `retry_delays`.

    `session` asks for a persistent session, and lists its topic filters. `will` is a retained topic and its payload.
    """
    settings = BrokerSettings(url=broker) if isinstance(broker, str) else broker
    for protocol in _PROTOCOLS[settings.protocol]:
        network = await asyncio.to_thread(_new_paho_client, settings, protocol, client_id, session is not None, will)
        client = Client(network, settings, receiver, session or ())
        del network  # paho closes its sockets only when nothing refers to it
        try:
            if (failure := await _connection_failure(client)) is None:
                yield client
                return
        finally:
            await client.close()
        if failure not in _MAY_BE_OLDER:
            break
    raise await _explained(str(failure), settings, with_will=will is not None)


def tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    """Return a TLS context that verifies the broker's certificate, against `ca_file` or the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: cannot load the broker's `ca_file`: {error.strerror}") from None
    # From Python 3.13 on this flag is set, and it refuses certificates that are made by Mosquitto's own recipe.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file:
        try:
            # With no password given, OpenSSL would ask for one on the terminal.
            context.load_cert_chain(settings.cert_file, settings.key_file, password="")
        except OSError as error:
            files = " and ".join(filter(None, (settings.cert_file, settings.key_file)))
            raise InputError(f"{files}: cannot load the client certificate and its key: {error.strerror}") from None
    return context


def retry_delays(first: float = 0.1, longest: float = 5) -> Iterator[float]:
    """Yield waits that double each time, with some jitter so that many clients do not reconnect at once."""
    while True:
        yield first * random.uniform(0.75, 1)
        first = min(2 * first, longest)


def _new_paho_client(
    settings: BrokerSettings,
    protocol: MQTTProtocolVersion,
    client_id: str,
    persistent: bool,
    will: tuple[str, bytes] | None,
) -> PahoClient:
    """Return a client that connects once its thread is started. A session carries over between MQTT versions."""
    network = PahoClient(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if protocol == _V5 else not persistent,
        protocol=protocol,
        transport="websockets" if settings.websocket_path else "tcp",
        reconnect_on_failure=False,
    )
    network.max_inflight_messages_set(0)  # the outbox keeps count
    network.connect_timeout = CONNECT_SECONDS
    username, password = settings.login()
    if username is not None:
        network.username_pw_set(username, password)
    if settings.tls:
        network.tls_set_context(tls_context(settings))
    if settings.websocket_path:
        network.ws_set_options(settings.websocket_path)
    if will:
        network.will_set(*will, qos=1, retain=True)
    options: dict[str, Any] = {}
    if protocol == _V5:
        properties = Properties(PacketTypes.CONNECT)
        properties.ReceiveMaximum = _MOST_UNACKNOWLEDGED
        properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
        options = {"clean_start": not persistent, "properties": properties}
    network.connect_async(*settings.address, settings.keepalive, **options)
    return network


async def _connection_failure(client: Client) -> str | None:
    """Wait for the broker's CONNACK. Return the cause if the connection failed, and None if it is open."""
    outcomes: list[asyncio.Future[Any]] = [client.connack, client.ended]
    await asyncio.wait(outcomes, timeout=CONNECT_SECONDS + 1, return_when=asyncio.FIRST_COMPLETED)
    if client.connack.done():
        return str(client.connack.result()) if client.connack.result().is_failure else None
    return (client.ended.result() or _HUNG_UP) if client.ended.done() else _SILENT


async def _explained(failure: str, settings: BrokerSettings, *, with_will: bool) -> BrokerError:
    broker = f"the broker at {settings.shown}"
    if failure in ("Bad user name or password", "Not authorized"):
        if (username := settings.login()[0]) is None:
            return BrokerError(f"{broker} wants a login: set the broker's `username` and `password_file`")
        return BrokerError(f"{broker} refused the login of {username!r}: wrong user name or password")
    lacks = _LACKS.get(failure)
    if failure == _HUNG_UP and with_will:
        # MQTT 3.1.1 has no error code for an unsupported last will, so the broker just closes the connection.
        with contextlib.suppress(BrokerError):
            async with connect(settings):
                lacks = " or ".join(_LACKS.values())
    if lacks:
        return BrokerError(f"{broker} lacks {lacks}, which retakt needs", f"the broker lacks {lacks}")
    hint = ""
    if "CERTIFICATE_VERIFY_FAILED" in failure:
        hint = "; its certificate must be for this host name and signed by the `ca_file`"
    elif "WebSocket" in failure:
        hint = "; is that its port and path for WebSocket?"
    elif failure == _HUNG_UP:
        hint = "; does it want " + ("a client certificate?" if settings.tls else "TLS (mqtts://) or WebSocket (ws://)?")
    return BrokerError(f"cannot connect to {broker}: {failure}{hint}")
