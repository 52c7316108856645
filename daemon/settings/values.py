"""The daemon's settings. `sources` reads them from a file, the environment and flags.

The string below each key is its entry in docs/reference/settings.md.
"""

import os
from pathlib import Path
from string import punctuation
from typing import Annotated, Any, Literal, NamedTuple, Self
from urllib.parse import quote, unquote, urlsplit

from msgspec import Meta, Struct
from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.model.state import Progress

from ..plant import Clock
from .secrets import read_secret
from .signal_rules.rules import SignalRule
from .telling import ExportSettings, NoticeSettings, Receiver

Share = Annotated[float, Meta(ge=0, le=1)]
Rate = Annotated[float, Meta(ge=1, le=1e12)]
Days = Annotated[float, Meta(gt=0, le=36500)]
StopReason = Annotated[str, Meta(min_length=1, max_length=80, pattern=r"^[^\x00-\x1f\x7f-\x9f]+$")]

STOP_REASONS = ("Breakdown", "No material", "No operator", "Tool change", "Quality problem", "Cleaning")

_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}
_PRESETS: dict[str | None, dict[str, float]] = {
    "aws-iot": {
        "max_message_bytes": 128_000,
        "max_messages_per_second": 100,
        "max_bytes_per_second": 512_000,
        "retained_interval": 1,
    },
    # Half of its rates, which the senders share with the daemon in a namespace of one throughput unit.
    "azure-event-grid": {
        "max_message_bytes": 64_000,
        "max_messages_per_second": 500,
        "max_bytes_per_second": 500_000,
        "max_subscriptions_per_second": 5,
    },
}


class Address(NamedTuple):
    """A host and a TCP port."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


class BrokerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[broker]`."""

    url: str = "mqtt://127.0.0.1:1883"
    """`mqtt://HOST[:PORT]`, or `ws://HOST[:PORT][/PATH]` (the path is `/mqtt` unless given); `mqtts://` or `wss://` for
    TLS."""
    username: str | None = None
    """The name to log in under."""
    password_file: str | None = None
    """Read again for each attempt to connect. `RETAKT_BROKER_PASSWORD` overrules it; with neither, the systemd
    credential `broker-password` is used."""
    ca_file: str | None = None
    """Who signed the broker's certificate, which is always checked, with its host name. Default: the system's
    authorities."""
    cert_file: str | None = None
    """A client certificate."""
    key_file: str | None = None
    """Its key, unencrypted."""
    client_id: Annotated[str, Meta(min_length=1, max_length=256)] | None = None
    """The name under which the broker keeps events for the daemon. Default: made from the prefix."""
    keepalive: Annotated[int, Meta(ge=1, le=65535)] = 15
    """Seconds between two round trips (60 at most). A publication must be confirmed within this time, and a second
    more for each 20 kB on their way. A dead connection is noticed within twice this."""
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    """The MQTT version; `auto` is 5 where the broker speaks it."""
    preset: Literal["aws-iot", "azure-event-grid"] | None = None
    """[Ready values](brokers.md#limits-on-size-and-rate) for the next five, each of which overrules it."""
    max_message_bytes: Annotated[int, Meta(ge=2000, le=2**28)] | None = None
    """The largest message that the broker takes. Default: what it announces."""
    max_messages_per_second: Rate | None = None
    """How many publications it takes. Default: any number."""
    max_bytes_per_second: Rate | None = None
    """How many bytes it takes. Default: any number."""
    retained_interval: Annotated[float, Meta(ge=0, le=60)] | None = None
    """The seconds that it wants between two retained messages on one topic. Default: none."""
    max_subscriptions_per_second: Rate | None = None
    """How many requests to subscribe or unsubscribe it takes. Default: any number."""
    order_topics: bool = True
    """Publish `orders/{id}`, which is one retained message for each order that a `final` changes."""

    def __post_init__(self) -> None:
        # The URL may hold a password, so no message repeats it.
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in _PORTS and parts.hostname and parts.port != 0
            usable = usable and (parts.path in ("", "/") or self.websocket_path is not None)
            (parts.hostname or "").encode("idna")
        except ValueError:
            usable = False
        if not usable:
            raise InputError(
                "the broker's URL must be mqtt://HOST[:PORT] or ws://HOST[:PORT][/PATH], or mqtts:// or wss:// for TLS"
            )
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise InputError("the broker's `ca_file`, `cert_file` and `key_file` need a URL with mqtts:// or wss://")
        if self.key_file and not self.cert_file:
            raise InputError("the broker's `key_file` needs its `cert_file`")

    def __repr__(self) -> str:
        return f"BrokerSettings({self.shown})"

    @property
    def tls(self) -> bool:
        """Return whether the connection is encrypted."""
        return urlsplit(self.url).scheme in ("mqtts", "wss")

    @property
    def websocket_path(self) -> str | None:
        """Return the path and query of a WebSocket URL, or None for plain MQTT."""
        parts = urlsplit(self.url)
        if parts.scheme not in ("ws", "wss"):
            return None
        return quote((parts.path or "/mqtt") + (f"?{parts.query}" if parts.query else ""), safe=punctuation)

    @property
    def address(self) -> Address:
        """Return the broker's host and port. The port is the scheme's usual one unless the URL names another."""
        parts = urlsplit(self.url)
        return Address(str(parts.hostname), parts.port or _PORTS[parts.scheme])

    @property
    def shown(self) -> str:
        """Return the URL without its user name and password, for messages."""
        return f"{urlsplit(self.url).scheme}://{self.address}"

    def with_preset(self) -> Self:
        """Return these settings with the preset's value for each limit that is not set."""
        ready = _PRESETS.get(self.preset, {})
        return replace(self, **{name: value for name, value in ready.items() if getattr(self, name) is None})

    def login(self) -> tuple[str | None, str | None]:
        """Return the user name and password. The password's file is read each time, so that it can be replaced."""
        parts = urlsplit(self.url)
        username = unquote(parts.username) if parts.username else self.username
        if parts.password:
            return username, unquote(parts.password)
        password = read_secret("RETAKT_BROKER_PASSWORD", self.password_file, credential="broker-password")
        if password and not username:
            raise InputError("there is a password for the broker but no `username`")
        return username, password


class StabilitySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[stability]`: how readily a re-solve changes the plan."""

    eagerness: Share = 0.5
    """From calm to eager. It scales the defaults of the rest."""
    least_gain: Share | None = None
    """The share of the repair's total that a search must save. Default: by `eagerness`."""
    margin: Annotated[float, Meta(ge=0, le=0.9)] | None = None
    """The share of the time to each due date that a search keeps in hand. Default: by `progress`."""
    freeze: Annotated[float, Meta(ge=0, le=1e9)] | None = None
    """Replaces the shop's `freeze`, in its `time_unit`."""


class JournalSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[journal]`: how much history is kept."""

    keep_days: Days = 90
    """Older events and schedules are dropped."""
    max_megabytes: Annotated[float, Meta(ge=1, le=1e9)] = 2000
    """Past this size the oldest are dropped sooner."""
    record_days: Days = 730
    """For how long, by the shop's clock, the [records of the past](../guides/reports.md#the-records)
    are kept, whatever the size."""
    id_days: Annotated[float, Meta(ge=7, le=36500)] = 30
    """For how long an accepted id is remembered, whatever the size."""


class OperatorSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A token that may only report, under a name that the journal keeps."""

    name: Annotated[str, Meta(min_length=1, max_length=80)]
    token_file: str
    machines: Annotated[tuple[str, ...], Meta(min_length=1)] | None = None  # or work centres; None: all

    def token(self) -> str:
        """Read this operator's token from its file."""
        return str(read_secret("", self.token_file, credential="operator-token"))


class ConsoleSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[console]`: a token for each role, and the language on the floor."""

    token_file: str | None = None
    """The planner's token. `RETAKT_CONSOLE_TOKEN` overrules it; with neither, the systemd credential `console-token` is
    used."""
    viewer_token_file: str | None = None
    """A token that may only look; likewise `RETAKT_CONSOLE_VIEWER_TOKEN` and `console-viewer-token`."""
    operators: tuple[OperatorSettings, ...] = ()
    """Tokens that may only report: each has a `name`, a `token_file` and, to confine it, `machines` or work centres."""
    language: Literal["en", "de", "es", "fr", "pt"] | None = None
    """Of the [pages on the floor](console.md#languages), unless a device has chosen its own. Default: the browser's."""
    stop_reasons: Annotated[tuple[StopReason, ...], Meta(max_length=24)] = STOP_REASONS
    """What the operator's page offers as the reason for a stop. It translates these; `[]` asks for none."""

    def token(self) -> str | None:
        """Read the planner's token, if one is set."""
        return read_secret("RETAKT_CONSOLE_TOKEN", self.token_file, credential="console-token")

    def viewer_token(self) -> str | None:
        """Read the token of those who may only look, if one is set."""
        return read_secret("RETAKT_CONSOLE_VIEWER_TOKEN", self.viewer_token_file, credential="console-viewer-token")


class LogSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[log]`."""

    format: Literal["text", "json"] = "text"
    """Of the lines on standard error."""
    level: Literal["debug", "info", "warning", "error"] = "info"
    """`info` has a line per `final` and per event, or for a burst one, its first remark and its refusals."""


class OrderBookSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The table `[order_book]`: what is done with a new export of the orders."""

    follow: bool = False
    """Turn each new export in `orders`, or else in `shop`, into an `order_book` event."""
    missing: Literal["keep", "cancel"] = "keep"
    """What becomes of open orders that an export lacks."""
    settle: Annotated[float, Meta(ge=0, le=3600)] = 2
    """Seconds for which the file must have stood still."""


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Holds all the settings of `retakt run`."""

    shop: str | None = None
    """The shop file or sheets. Required."""
    orders: str | None = None
    """An order list to add to the shop."""
    mapping: str | None = None
    """The sheets' mapping, from `retakt import`. Default: the one beside them."""
    db: str | None = None
    """The journal. Default: `retakt.db` in `$STATE_DIRECTORY`, else the shop file's name with `.db`, in the working
    folder."""
    prefix: str | None = None
    """The root of the topics. Default: `retakt/{shop name}`."""
    budget: Annotated[float, Meta(ge=0, le=3600)] = 1.0
    """Seconds from an event to its `final`."""
    quiet_search: bool = True
    """By the wall clock, search on at low priority while no event comes."""
    workers: Annotated[int, Meta(ge=1, le=256)] | None = None
    """Threads that search. Default: one per core."""
    seed: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    """For the search's random numbers."""
    solver: str = "default"
    """One of `retakt solvers`. It must fit the shop at the start; if a later order does not, the repair stands."""
    parameters: dict[str, Any] = {}
    """Of that solver."""
    clock: Clock = "wall"
    """Whether now is the real time or the latest event's."""
    progress: Progress = "assumed"
    """`assumed`: the floor follows the plan. `reported`: only reports start and finish work."""
    max_ahead: Annotated[float, Meta(ge=0, le=1e10)] | None = None
    """Seconds that an event's `time` may lie ahead. Default: 300; by the event clock, a year."""
    http: str | None = None
    """`HOST:PORT`, or `PORT` on loopback, for `/metrics`, `/healthz` and the console. Default: off."""
    broker: BrokerSettings = BrokerSettings()
    stability: StabilitySettings = StabilitySettings()
    order_book: OrderBookSettings = OrderBookSettings()
    journal: JournalSettings = JournalSettings()
    console: ConsoleSettings = ConsoleSettings()
    log: LogSettings = LogSettings()
    notices: NoticeSettings = NoticeSettings()
    export: ExportSettings = ExportSettings()
    notify: tuple[Receiver, ...] = ()
    """[Who is told](../guides/telling-others.md#mail-chat-and-webhooks) of notices by mail, chat or webhook."""
    signals: tuple[SignalRule, ...] = ()
    """Rules for the machines' own messages."""

    def __post_init__(self) -> None:
        if self.http is not None:
            http_address(self.http)

    @property
    def shop_path(self) -> Path:
        """Return the path of the shop file. Raises InputError if none is set."""
        if not self.shop:
            raise InputError("no shop file: give --shop, or set `shop` in the settings file")
        return Path(self.shop)

    @property
    def db_path(self) -> Path:
        """Return the journal's path.

        The default is retakt.db in systemd's state directory, or else the shop file's name in the current folder.
        """
        if self.db:
            return Path(self.db)
        if state := os.environ.get("STATE_DIRECTORY"):
            return Path(state.split(":")[0], "retakt.db")
        return Path(f"{self.shop_path.resolve().stem}.db")


def http_address(text: str) -> Address:
    """Return the host and port of the HTTP server. A missing host means loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) <= 65535) or "/" in host:
        raise InputError(f"`http` must be HOST:PORT or PORT, not {text[:80]!r}")
    return Address(host.strip("[]") or "127.0.0.1", int(port))
