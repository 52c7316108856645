"""Keeps the file of `[export]` filled with the dates of the last final schedule."""

import asyncio
import contextlib
import os
import time
from pathlib import Path

from prometheus_client import CollectorRegistry, Gauge

from retakt.shop.errors import InputError
from retakt.shop.formats.exports.dates import dates_file
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State

from ...monitoring import logs
from ...plant import Plant
from ...settings.telling import ExportSettings
from ...settings.values import Settings

_RETRY_SECONDS = 5
_REST_OVER_WORK = 10  # the writing thread shares the interpreter with the next repair


def check_export(settings: Settings) -> None:
    """Raise InputError if the file could never be written, or would be read back as a part of the shop."""
    if settings.export.file is None:
        return
    path = Path(settings.export.file).resolve()
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(
            f"{settings.export.file}: the export cannot be written: it is a folder, or its folder is missing"
        )
    for source in filter(None, (settings.shop, settings.orders, settings.mapping, settings.db)):
        if Path(source).resolve() in (path, path.parent):
            raise InputError(f"{settings.export.file}: the daemon reads {source}; write the export somewhere else")


async def keep_exporting(
    settings: ExportSettings, plant: Plant, registry: CollectorRegistry, ready: asyncio.Event
) -> None:
    """Run until cancelled, if there is a file to write."""
    failing = Gauge("retakt_export_failing", "1 while the file of [export] cannot be written.", registry=registry)
    if settings.file is None:
        return
    path, written, trouble = Path(settings.file), None, None
    await ready.wait()
    while True:
        state, schedule = plant.state, plant.schedule
        if schedule is None or schedule.phase != "final" or schedule is written:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    await plant.changed()
            continue
        pause = settings.interval
        try:
            seconds = await asyncio.to_thread(_write, path, state, schedule)
        except Exception as error:  # whatever keeps the file from being written, the plant must go on being planned
            reason = error.strerror if isinstance(error, OSError) and error.strerror else repr(error)
            if reason != trouble:
                logs.error("the export cannot be written; trying again", file=str(path), reason=reason)
            trouble, pause = reason, max(pause, _RETRY_SECONDS)
        else:
            written, trouble, pause = schedule, None, max(pause, _REST_OVER_WORK * seconds)
        failing.set(trouble is not None)
        await asyncio.sleep(pause)


def _write(path: Path, state: State, schedule: Schedule) -> float:
    """Replace the file in one step, unless it says the same already. Return the processor time that it took."""
    began, target = time.thread_time(), path.resolve()
    content = dates_file(state, schedule, path.suffix.lower())
    if not target.exists() or target.read_bytes() != content:
        draft = target.with_name(f".{target.name}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return time.thread_time() - began
