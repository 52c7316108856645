"""Publishes the notices. Each is in the journal first, and stays there until the broker has it."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any, get_args

import msgspec
from msgspec import Struct
from prometheus_client import CollectorRegistry, Counter

from retakt.shop.history.troubles import Trouble, Troubles

from ...monitoring import logs
from ...plant import Plant
from ...settings.telling import NoticeKind, NoticeSettings
from .receivers import Receivers

_NOTE = "notices/1"
_LOOK_SECONDS = 1
_MOST_UNSENT = 5000


class _Kept(Struct):
    told: list[Trouble] = []
    unsent: list[str] = []


class Notices:
    """Makes a notice of each trouble, publishes it and hands it to the receivers.

    `publish` must return only once the broker has confirmed the messages.
    """

    def __init__(
        self,
        plant: Plant,
        settings: NoticeSettings,
        receivers: Receivers,
        publish: Callable[[list[bytes]], Awaitable[None]],
        registry: CollectorRegistry,
    ) -> None:
        self._plant, self._settings, self._receivers, self._publish = plant, settings, receivers, publish
        self._kept, self._troubles = _Kept(), Troubles()
        self._made: asyncio.Queue[list[dict[str, Any]]] = asyncio.Queue()
        self._committed: asyncio.Queue[list[str]] = asyncio.Queue()
        self._counter = Counter("retakt_notices", "Notices made.", ["kind"], registry=registry)
        for kind in get_args(NoticeKind):
            self._counter.labels(kind)
        self._registry = registry

    async def run(self, ready: asyncio.Event) -> None:
        """Run until cancelled.

        Watching, committing and sending are separate tasks, so that no trouble is missed while the disk or broker is
        slow.
        """
        with self._receivers.running(self._registry):
            await ready.wait()
            self._kept = msgspec.json.decode(await self._plant.recall(_NOTE) or b"{}", type=_Kept)
            self._troubles = Troubles(self._kept.told)
            if self._kept.unsent:
                self._committed.put_nowait(self._kept.unsent)
            async with asyncio.TaskGroup() as group:
                for job in (self._watch(), self._commit(), self._send()):
                    group.create_task(job)

    async def _watch(self) -> None:
        plant = self._plant
        while True:
            if notices := self._troubles.notices(plant.state, plant.schedule, plant.now(), self._settings.after):
                self._made.put_nowait(notices)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await plant.changed()

    async def _commit(self) -> None:
        while True:
            notices = await self._made.get()
            while not self._made.empty():
                notices += self._made.get_nowait()
            texts = [msgspec.json.encode(notice).decode() for notice in notices]
            self._kept = _Kept(self._troubles.told, (self._kept.unsent + texts)[-_MOST_UNSENT:])
            await self._plant.remember(_NOTE, msgspec.json.encode(self._kept))
            self._committed.put_nowait(texts)
            self._receivers.tell(notices)
            for notice in notices:
                self._counter.labels(notice["kind"]).inc()
            logs.info("notices", count=len(notices), first=notices[0]["text"])

    async def _send(self) -> None:
        while True:
            texts = await self._committed.get()
            await self._publish([text.encode() for text in texts])
            sent = set(texts)
            self._kept.unsent = [text for text in self._kept.unsent if text not in sent]
            if self._committed.empty():
                await self._plant.remember(_NOTE, msgspec.json.encode(self._kept))
