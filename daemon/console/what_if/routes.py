"""Runs what-ifs and advice one at a time, on one thread, and applies what was previewed."""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from retakt.shop.errors import InputError
from retakt.shop.floor import advance
from retakt.shop.floor.editing.edits import edit_shop
from retakt.shop.floor.editing.wording import some
from retakt.shop.formats.documents.event_document import split_payload
from retakt.shop.model.limits import MAX_PAYLOAD_BYTES
from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.solvers.advice import advice_document, advise

from ...plant import Plant
from ..exchange import (
    ORIGIN,
    OutdatedError,
    journalled,
    json_response,
    latest_schedule,
    period_of,
    read_body,
    read_json,
    try_later,
    unless_given_up,
)
from ..views.load import shown_load
from .basis import overwritten, surprises
from .preview import WhatIf, applied, preview_board
from .yielding import TooBusyError, YieldingRunner

BUDGET_SECONDS = 1.0
ADVICE_SECONDS = 3.0
MOST_AT_ONCE = 4
PREVIEWS_KEPT = 32
PATIENCE_OVER_BUDGET = 3.0
"""A question waits this many budgets for a quiet floor. After that it is answered by repairs alone."""

_REFUSAL_SECONDS = 0.5

Question = Callable[[State, Schedule, YieldingRunner], Any]


class _AdviceRequest(Struct, forbid_unknown_fields=True):
    order: str | int | None = None


class _ApplyRequest(Struct, forbid_unknown_fields=True):
    preview: str
    deadlines: dict[str, str | float] = {}  # for the preview's new orders, to bind what was promised


class WhatIfRoutes:
    """Handles the requests for what-ifs and advice, and keeps the latest previews."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._planner = cache(plant.what_if_planner)
        self._thread = ThreadPoolExecutor(1, "what-if")
        self._turn = asyncio.Lock()
        self._admitted = 0
        self._previews: deque[WhatIf] = deque(maxlen=PREVIEWS_KEPT)
        self._applied: deque[str] = deque(maxlen=PREVIEWS_KEPT)

    async def answer(self, request: Request, write: Callable[[WhatIf], Any]) -> Response:
        """Answer with what the events in the body would do."""
        question = partial(self._preview, await read_body(request, MAX_PAYLOAD_BYTES), write)
        return json_response(await unless_given_up(request, self._ask_when_idle(question, BUDGET_SECONDS)))

    async def advice(self, request: Request) -> Response:
        """Answer with what would help the whole plan, or one order."""
        order = (await read_json(request, _AdviceRequest)).order
        question = partial(self._advise, None if order is None else str(order))
        return json_response(await unless_given_up(request, self._ask_when_idle(question, ADVICE_SECONDS)))

    async def show(self, request: Request) -> Response:
        """Answer the page with a preview that was made before."""
        preview = self._kept(request.path_params["id"])
        return json_response(await asyncio.to_thread(lambda: msgspec.json.encode(preview_board(preview))))

    async def apply(self, request: Request, write: Callable[[WhatIf], Any]) -> Response:
        """Send a preview's events and put its plan in force, unless that would now give another result."""
        asked = await read_json(request, _ApplyRequest)
        preview = self._kept(asked.preview).with_deadlines(asked.deadlines)
        if preview.id not in self._applied:
            plant = self._plant
            await asyncio.to_thread(self._check, preview, plant.state, plant.now(), latest_schedule(plant), write)
            self._applied.append(preview.id)
        role = str(request.scope["role"])
        if preview.edits:
            return await journalled(self._plant.edit_shop(preview.edits, ORIGIN, role, plan=preview.schedule))
        return await journalled(self._plant.submit_all(preview.with_ids(), ORIGIN, role, preview.schedule))

    async def load(self, request: Request) -> Response:
        """Answer with the load of a preview's plan, for the page."""
        preview, period = self._kept(request.path_params["id"]), period_of(request)
        return json_response(await asyncio.to_thread(shown_load, preview.after, preview.schedule, period))

    def _check(self, shown: WhatIf, state: State, now: int, current: Schedule, write: Callable[[WhatIf], Any]) -> None:
        """Refuse a preview that is out of date, and offer one that fits the present floor in its place."""
        state = advance(state, now)
        if what := overwritten(shown, state):
            raise HTTPException(409, f"this is out of date, and nothing was applied: someone has changed {what} since")
        try:
            after = edit_shop(state, shown.edits) if shown.edits else applied(state, shown.events)
        except InputError as error:
            raise HTTPException(409, f"the floor has changed, and nothing was applied: {error}") from None
        if (current.version, state.serial, state.now) == (shown.current.version, shown.before.serial, shown.before.now):
            return
        planner = self._plant.what_if_planner()
        if state.stale or current.now != state.now:
            current = replace(planner.repair(state), version=current.version)
        schedule = planner.repair(after, following=shown.schedule, keep_times=state.serial == shown.before.serial)
        schedule = self._plant.forecast.added_to(after, schedule)
        present = WhatIf(
            events=shown.events,
            edits=shown.edits,
            before=state,
            current=current,
            after=after,
            schedule=schedule,
            complete=shown.complete,
        )
        if found := surprises(shown, present):
            self._previews.append(present)
            reason = f"the floor has changed, and nothing was applied: {some(found)} would now end at another time"
            raise OutdatedError(reason, {"instead": write(present)})

    def _kept(self, name: str) -> WhatIf:
        for preview in tuple(self._previews):
            if preview.id == name:
                return preview
        raise HTTPException(404, "this preview is no longer kept; ask for it again")

    def _preview(
        self, payload: bytes, write: Callable[[WhatIf], Any], state: State, current: Schedule, runner: YieldingRunner
    ) -> Any:
        events, planner = split_payload(payload), self._planner()
        after = applied(state, events)
        try:
            schedule, complete = runner.when_idle(lambda stop: planner.improve(after, BUDGET_SECONDS, stop=stop)), True
        except TooBusyError:
            schedule, complete = planner.repair(after), False
        schedule = self._plant.forecast.added_to(after, schedule)
        made = WhatIf(events=events, before=state, current=current, after=after, schedule=schedule, complete=complete)
        self._previews.append(made)
        return write(made)

    def _advise(self, order: str | None, state: State, current: Schedule, runner: YieldingRunner) -> Any:
        try:
            advice, complete = advise(state, ADVICE_SECONDS, order=order, when_idle=runner.when_idle), True
        except TooBusyError:
            if runner.given_up.is_set():
                return None
            advice, complete = advise(state, 0, order=order), False
        document = advice_document(advice)
        for remedy, entry in zip(advice.remedies, document["advice"], strict=True):
            outcome: dict[str, Any] = {
                "events": remedy.lever.events,
                "edits": remedy.lever.edits,
                "after": remedy.state,
                "schedule": self._plant.forecast.added_to(remedy.state, remedy.schedule),
            }
            self._previews.append(preview := WhatIf(before=state, current=current, complete=complete, **outcome))
            entry["preview"] = preview.id
        return {"based_on": current.version, "complete": complete, **document}

    async def _ask_when_idle(self, question: Question, budget: float) -> bytes:
        if self._admitted >= MOST_AT_ONCE:
            # Not at once: a client that asks again straight away would keep the event loop busy.
            await asyncio.sleep(_REFUSAL_SECONDS)
            raise try_later(429, f"{MOST_AT_ONCE} what-ifs are under way already; try again in a moment")
        plant = self._plant
        runner = YieldingRunner(lambda: plant.busy, PATIENCE_OVER_BUDGET * budget)
        self._admitted += 1
        try:
            async with self._turn:
                state, current, now = plant.state, latest_schedule(plant), plant.now()
                return await asyncio.get_running_loop().run_in_executor(
                    self._thread, lambda: msgspec.json.encode(question(advance(state, now), current, runner))
                )
        finally:
            runner.given_up.set()
            self._admitted -= 1
