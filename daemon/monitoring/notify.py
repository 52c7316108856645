"""Tells systemd how the service is doing, by its notification protocol. Does nothing outside systemd."""

import logging
import os
import socket
import sys
import time

_USUAL_WATCHDOG_SECONDS = 60  # as in the shipped unit

log = logging.getLogger(__name__)


def notify(message: str) -> None:
    """Send one notification, such as "READY=1". Never raises."""
    address = os.environ.get("NOTIFY_SOCKET")
    if sys.platform == "win32" or not address:
        return
    if address.startswith("@"):  # the abstract namespace
        address = "\0" + address[1:]
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            # If systemd's queue is full, only this one is worth waiting for: the others come again.
            channel.settimeout(1 if "READY=1" in message else 0)
            channel.connect(address)
            channel.send(message.encode(errors="replace"))
    except OSError as error:
        log.warning("could not notify systemd: %s", error)


def watchdog_interval() -> float | None:
    """Return how often to send "WATCHDOG=1", which is half of systemd's timeout, or None if there is no watchdog."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    watched = os.environ.get("WATCHDOG_PID", str(os.getpid()))
    if not microseconds.isdecimal() or watched != str(os.getpid()):
        return None
    return int(microseconds) / 2e6 or None


def stalled(heartbeat: float) -> str | None:
    """Return a problem for /healthz if the coordinator's step, begun at `heartbeat`, outlasts the watchdog."""
    allowed = 2 * (watchdog_interval() or _USUAL_WATCHDOG_SECONDS / 2)
    if time.monotonic() - heartbeat > allowed:
        return f"a repair has taken more than {allowed:g} s, and events are waiting for it"
    return None
