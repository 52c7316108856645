"""Passes the operating system's signals on to the event loop."""

import asyncio
import signal


def set_on_signals(event: asyncio.Event, *names: str) -> None:
    """Have each of these signals set the event. One that this system lacks is left out.

    The event loop's own `add_signal_handler` does not exist on Windows.
    """
    loop = asyncio.get_running_loop()
    for name in names:
        if number := getattr(signal, name, None):
            signal.signal(number, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(event.set))
