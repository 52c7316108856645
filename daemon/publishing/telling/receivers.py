"""Sends notices by mail, chat or webhook, through Apprise.

Each receiver has a thread, so a slow one delays no other.
"""

import contextlib
import logging
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

from prometheus_client import CollectorRegistry, Counter

from retakt.shop.errors import InputError

from ...monitoring import logs
from ...settings.telling import Receiver

RETRY_SECONDS = (5, 30, 120, 600)

_MOST_WAITING = 1000
_MOST_LINES = 50

Notice = dict[str, Any]


class Receivers:
    """Holds the receivers of all `[[notify]]` tables. Raises InputError for a URL that Apprise does not accept."""

    def __init__(self, receivers: Sequence[Receiver], shop: str) -> None:
        self._lines = [_Line(number, receiver, shop) for number, receiver in enumerate(receivers, 1)]

    def tell(self, notices: Sequence[Notice]) -> None:
        """Queue each notice for the receivers whose filters it passes. This never blocks."""
        for line in self._lines:
            line.add([notice for notice in notices if is_wanted(line.receiver, notice)])

    @contextlib.contextmanager
    def running(self, registry: CollectorRegistry) -> Iterator[None]:
        """Run the receivers' threads for the length of the block."""
        text = "Notices for the receivers of [[notify]], by what became of them."
        counter = Counter("retakt_notifications", text, ["outcome"], registry=registry)
        for outcome in ("sent", "lost"):
            counter.labels(outcome)
        for line in self._lines:
            threading.Thread(target=line.run, args=[counter], name="notify", daemon=True).start()
        try:
            yield
        finally:
            for line in self._lines:
                line.stop()


def is_wanted(receiver: Receiver, notice: Notice) -> bool:
    """Say whether the notice passes the receiver's filters. A recovery passes only if its trouble could have."""
    if receiver.kinds is not None:
        troubles = set(receiver.kinds) - {"recovered"}
        if notice["kind"] not in receiver.kinds or (troubles and notice.get("trouble", notice["kind"]) not in troubles):
            return False
    meta = notice["meta"] if isinstance(notice["meta"], dict) else {}
    return all(key in meta and _texts(meta[key]) & _texts(wanted) for key, wanted in receiver.meta.items())


def _texts(value: Any) -> set[str]:
    """Return a value, or those of a list, as text, since a sheet gives 42 where the settings may have "42"."""
    return set(map(str, value if isinstance(value, list | tuple) else [value]))


class _Line:
    """Holds the notices that wait for one receiver. Those that wait together are sent as one message."""

    def __init__(self, number: int, receiver: Receiver, shop: str) -> None:
        import apprise

        logging.getLogger("apprise").disabled = True  # its lines may hold a URL's password
        self.receiver, self._number, self._shop = receiver, number, shop
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(body_format="text", async_mode=False))
        if not self._apprise.add(receiver.address()):
            raise InputError(
                f"notify, receiver {number}: Apprise cannot use its URL. For a webhook, write json:// in place of "
                "http://, or jsons:// in place of https://. For other services, see https://appriseit.com/services"
            )
        self._waiting: deque[Notice] = deque(maxlen=_MOST_WAITING)
        self._overflow = 0
        self._news, self._stopped = threading.Condition(), threading.Event()

    def add(self, notices: Sequence[Notice]) -> None:
        with self._news:
            self._overflow += max(len(self._waiting) + len(notices) - _MOST_WAITING, 0)
            self._waiting += notices
            self._news.notify()

    def stop(self) -> None:
        self._stopped.set()
        self.add([])

    def run(self, counter: Counter) -> None:
        while True:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._stopped.is_set())
                notices, overflow = list(self._waiting), self._overflow
                self._waiting.clear()
                self._overflow = 0
            if not notices:
                return
            counter.labels("lost").inc(overflow)
            counter.labels("sent" if self._deliver(notices) else "lost").inc(len(notices))

    def _deliver(self, notices: Sequence[Notice]) -> bool:
        for pause in (*RETRY_SECONDS, None):
            if self._send(notices):
                return True
            then = "giving up" if pause is None else f"trying again in {pause} s"
            logs.warning(f"a receiver has not taken its notices; {then}", receiver=self._number, notices=len(notices))
            if pause is None or self._stopped.wait(pause):
                break
        return False

    def _send(self, notices: Sequence[Notice]) -> bool:
        lines = [notice["text"] for notice in notices[:_MOST_LINES]]
        lines += [f"And {len(notices) - _MOST_LINES} more."] * (len(notices) > _MOST_LINES)
        kinds = list(dict.fromkeys(notice["kind"] for notice in notices))
        title, level = f"{self._shop}: {', '.join(kinds)}", "info" if kinds == ["recovered"] else "warning"
        return bool(self._apprise.notify(title=title, body="\n".join(lines), notify_type=level))
