"""`retakt run` starts the daemon."""

import argparse
import asyncio
import gc
import os
import signal
import sys
from typing import TYPE_CHECKING

from ..flags.broker import add_broker_flags, broker_flags
from ..flags.options import setting
from ..flags.settings import add_config_flag, add_stability_flags
from ..signals import set_on_signals

if TYPE_CHECKING:
    from retakt.daemon.settings.values import Settings

# With Python's default of 5 ms, the thread that answers an event would wait that long for a busy thread after each
# system call.
_SWITCH_SECONDS = 0.0005
# A repair allocates many objects. At Python's default of 700, the garbage collector would interrupt it dozens of times.
_OBJECTS_PER_COLLECTION = 50_000


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags, which overrule the settings file."""
    add_config_flag(parser)
    parser.add_argument("--shop", metavar="SHOP", help="the shop file")
    parser.add_argument("--orders", metavar="FILE", help="an order list to add to the shop")
    follow = "turn each new export of the orders into an order_book event"
    parser.add_argument("--follow-orders", dest="order_book.follow", action="store_const", const=True, help=follow)
    parser.add_argument("--mapping", metavar="FILE", help="from `retakt import` (default: the one beside the sheets)")
    parser.add_argument("--db", metavar="FILE", help="the journal (default: the shop file's name with .db, here)")
    parser.add_argument("--budget", metavar="SECONDS", help="time from an event to its final schedule (default: 1)")
    parser.add_argument("--workers", metavar="N", help="threads that search (default: one per core)")
    parser.add_argument("--seed", metavar="N", help="for the search's random numbers")
    parser.add_argument("--solver", metavar="NAME", help="`retakt solvers` lists them (default: the engine)")
    parser.add_argument("--set", type=setting, action="append", metavar="NAME=VALUE", help="a parameter of the solver")
    parser.add_argument("--clock", choices=["wall", "events"], help="the real time (default), or the latest event's")
    parser.add_argument(
        "--progress", choices=["assumed", "reported"], help="the floor follows the plan (default), or reports it all"
    )
    parser.add_argument("--max-ahead", metavar="SECONDS", help="how far ahead an event's time may lie")
    parser.add_argument("--http", metavar="[HOST:]PORT", help="serve /metrics, /healthz and the console")
    parser.add_argument("--log-format", dest="log.format", choices=["text", "json"], help="default: text")
    parser.add_argument(
        "--log-level", dest="log.level", choices=["debug", "info", "warning", "error"], help="default: info"
    )
    add_broker_flags(parser)
    add_stability_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    """Run the daemon until SIGTERM or SIGINT."""
    # Until the event loop handles signals, there is nothing to save at a stop and nothing to reload.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from msgspec.structs import replace

    from retakt.daemon.monitoring.logs import log_to_stderr
    from retakt.daemon.settings.sources import KEYS, load_settings

    flags = {key: value for key, value in vars(arguments).items() if key in KEYS}
    settings = load_settings(arguments.config, flags | broker_flags(arguments))
    settings = replace(settings, parameters=settings.parameters | dict(arguments.set or ()))
    log_to_stderr(settings.log)
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    asyncio.run(_serve(settings))
    return 0


async def _serve(settings: "Settings") -> None:
    from retakt.daemon.service import serve

    stop, reload = asyncio.Event(), asyncio.Event()
    set_on_signals(stop, "SIGTERM", "SIGINT")
    set_on_signals(reload, "SIGHUP")
    # Freezing hides the engine's many objects from the garbage collector, where one pass takes longer than a repair.
    await serve(settings, stop, reload=reload, on_online=lambda _: gc.freeze())
    # Everything is saved. A normal exit would wait for a thread that is connecting, or crash one that is compiling.
    sys.stderr.flush()
    os._exit(0)
