"""Finds the broker and the topics of a running daemon."""

import argparse
from typing import TYPE_CHECKING

from retakt.shop.errors import InputError
from retakt.shop.topics import Topics, topics_for

from ..flags.broker import add_broker_flags, broker_flags
from ..flags.settings import add_config_flag
from ..views.terminal import printable

if TYPE_CHECKING:
    from retakt.daemon.settings.values import BrokerSettings, Settings

_EVERY_STATUS = "retakt/+/status"


def add_daemon_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say which daemon to talk to."""
    add_config_flag(parser)
    parser.add_argument("--shop", metavar="SHOP", help="the shop file, for the name in the prefix")
    add_broker_flags(parser)


async def find_daemon(arguments: argparse.Namespace) -> tuple["BrokerSettings", Topics]:
    """Return the daemon's broker settings and topics.

    The topics come from the prefix, or else from the shop's name, or else from the only daemon that the broker knows.
    """
    from retakt.daemon.settings.sources import load_settings

    settings = load_settings(arguments.config, {"shop": arguments.shop, **broker_flags(arguments)})
    if settings.prefix is not None:
        return settings.broker, topics_for(None, settings.prefix)
    if settings.shop is not None:
        from retakt.shop.formats.load import load_shop_quietly

        return settings.broker, topics_for(
            load_shop_quietly(settings.shop_path, settings.orders, settings.mapping).name
        )
    return settings.broker, await _only_daemon(settings)


async def _only_daemon(settings: "Settings") -> Topics:
    from retakt.daemon.broker.mqtt import connect

    async with connect(settings.broker) as client:
        prefixes = sorted(topic.removesuffix("/status") for topic in await client.retained(_EVERY_STATUS))
    if len(prefixes) == 1:
        return Topics(prefixes[0])
    found = "knows of no daemon under retakt/, or cannot be searched for one (RabbitMQ, AWS IoT)"
    if prefixes:
        found = f"has the shops {printable(', '.join(prefixes))}"
    raise InputError(f"the broker at {settings.broker.shown} {found}: give --prefix, --shop or --config")
