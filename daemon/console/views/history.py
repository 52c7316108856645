"""Serves the report and the list of completed orders."""

import asyncio
import contextlib
import os
import sys

import msgspec
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from retakt.shop.history.report import periods
from retakt.shop.model.timebase import FOREVER

from ...journal.archive import reporting
from ...journal.archive.completions import Completions
from ...journal.file import JournalError
from ...journal.store import JournalReader
from ...plant import Plant
from ..exchange import json_response, latest_schedule, try_later, unless_given_up

_JOURNAL_SECONDS = 20
_REPORTS_AT_ONCE = 2
_LOWER_PRIORITY = 5  # below a repair, and above the search on a quiet floor


class HistoryRoutes:
    """Answers requests about the past. Each answer reflects all events that were accepted before it."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._turns = asyncio.Semaphore(_REPORTS_AT_ONCE)

    async def report(self, request: Request) -> Response:
        """Answer with the report on a period or a shift."""
        query = _query(request, "from", "to", "shift")
        asked = periods.Request(begin=query.get("from"), end=query.get("to"), shift=query.get("shift"))
        await request.body()
        await self._catch_up()
        return json_response(await unless_given_up(request, self._report(asked)))

    async def completed(self, request: Request) -> Response:
        """Answer with the completions that stand: all, those that end `since` an instant, or those made `after` one."""
        query, timebase = _query(request, "since", "after"), self._plant.state.shop.timebase
        since = periods.typed_instant("since", query["since"], timebase) if query.get("since") else -FOREVER

        def read() -> bytes:
            with JournalReader(self._plant.journal_path) as journal:
                completions = Completions(journal)
                if (after := completions.number_of(query["after"]) if query.get("after") else 0) is None:
                    raise HTTPException(404, f"after: no completion that is kept has the id {query['after'][:80]!r}")
                return f"[{','.join(completions.standing(since, after))}]".encode()

        await self._catch_up()
        try:
            return json_response(await asyncio.to_thread(read))
        except JournalError:
            raise try_later(503, "the journal cannot be read just now") from None

    async def _catch_up(self) -> None:
        latest_schedule(self._plant)
        try:
            async with asyncio.timeout(_JOURNAL_SECONDS):
                await self._plant.bring_records_up_to_date()
        except TimeoutError:
            raise try_later(503, "the journal cannot be written just now") from None

    async def _report(self, asked: periods.Request) -> bytes:
        """Have another process add up the records. A thread would take turns on the interpreter with a repair."""
        async with self._turns:
            question = msgspec.json.encode((str(self._plant.journal_path), asked, self._plant.now()))
            pipe = asyncio.subprocess.PIPE
            process = await asyncio.create_subprocess_exec(
                sys.executable, "-P", "-m", reporting.__name__, stdin=pipe, stdout=pipe
            )
            try:
                with contextlib.suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _LOWER_PRIORITY)
                answer, _ = await process.communicate(question)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    process.kill()
        if process.returncode == 2:
            raise HTTPException(422, answer.decode())
        if process.returncode:
            raise HTTPException(500, answer.decode() or "the report could not be made; the log says why")
        return answer


def _query(request: Request, *known: str) -> dict[str, str]:
    """Return the query's values. A misspelt name would otherwise give the answer for all time."""
    for name in request.query_params:
        if name not in known:
            raise HTTPException(422, f"unknown parameter {name[:80]!r}; there are {', '.join(known)}")
    return dict(request.query_params)
