"""Starts the daemon's parts, runs them, and stops them."""

import asyncio
import contextlib
import threading
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from msgspec.structs import replace

from retakt.shop.errors import InputError
from retakt.shop.formats.load import is_export
from retakt.shop.history.records import Changes, OperationRecord
from retakt.shop.learning.timings import Timing
from retakt.shop.model.factory import Shop
from retakt.shop.model.state import State
from retakt.shop.topics import topics_for
from retakt.solvers.registry import find_solver

from .broker.link import default_client_id
from .broker.mqtt import tls_context
from .console.access.roles import Role, roles_by_token
from .console.feed import FEED_LENGTH
from .journal.archive.estimating import keep_bookings, learn_from
from .journal.archive.reporting import last_day
from .journal.backup import rescue
from .journal.records import EventRecord
from .journal.recovery import recover
from .journal.store import Journal
from .live_plant import LivePlant
from .monitoring import logs
from .monitoring.day_gauges import DayGauges
from .monitoring.metrics import Metrics
from .monitoring.notify import notify, watchdog_interval
from .planning.clock import CLOCK_NOTE, ShopClock
from .planning.ledger import Ledger
from .planning.opening import opening_state, read_shop
from .planning.reserved_version import with_reserved_repair
from .publishing.telling.export import check_export, keep_exporting
from .publishing.telling.notices import Notices
from .publishing.telling.receivers import Receivers
from .settings.values import Settings, http_address

Result = TypeVar("Result")

_STOP_SECONDS = 0.8
_STUCK_SECONDS = 120
_REST_OVER_ESTIMATE = 10
_LOOK_SECONDS = 0.5


async def serve(
    settings: Settings,
    stop: asyncio.Event | None = None,
    *,
    reload: asyncio.Event | None = None,
    on_online: Callable[[str | None], None] | None = None,
    whole_engine: bool = True,
) -> None:
    """Run the daemon until `stop` is set. Setting `reload` makes it read the shop file again.

    `on_online` is called once, with the console's URL if there is one. Without `whole_engine` it goes online
    as soon as it can plan the shop as it is, and an event may have to wait for the compiler.
    """
    stopped = asyncio.ensure_future((stop or asyncio.Event()).wait())
    running = asyncio.ensure_future(_run(settings, reload or asyncio.Event(), on_online, whole_engine))
    try:
        await asyncio.wait([stopped, running], return_when=asyncio.FIRST_COMPLETED)
    finally:
        notify("STOPPING=1")
        await _cancel(stopped, running)


async def _run(
    settings: Settings, reload: asyncio.Event, on_online: Callable[[str | None], None] | None, whole_engine: bool
) -> None:
    tokens = _check_secrets(settings)
    find_solver(settings.solver).configured(settings.parameters)
    shop = await _in_thread(lambda: read_shop(settings))
    check_export(settings)
    receivers = await _in_thread(lambda: Receivers(settings.notify, shop.name))
    topics = topics_for(shop.name, settings.prefix)
    broker = replace(settings.broker, client_id=settings.broker.client_id or default_client_id(topics))
    # The journal is claimed before the broker is dialled, or a second daemon would throw the first one off.
    ledger, former_machines, recent = await _in_thread(lambda: _open_ledger(settings, shop))
    metrics = Metrics(shop.name)
    try:
        plant = LivePlant(settings, broker, topics, ledger, metrics, recent)
    except BaseException:
        ledger.journal.close()
        raise
    metrics.backlog.set_function(lambda: len(plant.coordinator.inbox))
    metrics.clock_ahead.set_function(lambda: ledger.clock.unix_time.doubted_seconds)
    metrics.dates_judged.set_function(lambda: plant.forecast.track_record.judged)
    metrics.dates_held.set_function(lambda: plant.forecast.track_record.held)
    metrics.healthy.set_function(lambda: not plant.problems)
    plant.coordinator.call(lambda: plant.coordinator.change_shop(ledger.state, "start", former_machines))
    logs.info("starting", shop=shop.name, db=str(settings.db_path), clock=settings.clock, progress=settings.progress)

    async with contextlib.AsyncExitStack() as stack:
        stack.callback(plant.coordinator.close)
        console = None
        if settings.http is not None:
            from .web import web_server

            server = web_server(http_address(settings.http), plant, metrics, tokens, settings.console.language)
            console = await stack.enter_async_context(server)
        ready = asyncio.Event()
        linked = asyncio.ensure_future(plant.link.run(ledger.state.version))
        stack.push_async_callback(_cancel, linked)
        publish_notices = partial(plant.link.publish_surely, "notice", topics.notices)
        jobs: list[Coroutine[Any, Any, None]] = [
            _dispatch(plant, ready, whole_engine),
            _keep_systemd_informed(plant, ready),
            _announce(plant, ready, console, on_online),
            _follow_reloads(settings, plant, metrics, ready, reload),
            _tell_of_completions(plant, ready),
            Notices(plant, settings.notices, receivers, publish_notices, metrics.registry).run(ready),
            _keep_figures(settings, plant, metrics, ready),
            keep_exporting(settings.export, plant, metrics.registry, ready),
        ]
        if settings.learning == "apply":
            jobs.append(_keep_learning(plant, ready))
        if settings.signals:
            from .signals.listener import listen

            jobs.append(listen(settings.signals, broker, plant, metrics.registry, ledger.clock.unix_time))
        if settings.orders or settings.order_book.follow or is_export(settings.shop_path):
            from .orders.follower import Follower

            jobs.append(Follower(settings, plant, metrics.registry).run(ready))
        tasks = [asyncio.ensure_future(job) for job in jobs]
        stack.push_async_callback(_cancel, *tasks)  # before the link, so that the last acknowledgements get out
        await asyncio.wait([linked, *tasks], return_when=asyncio.FIRST_EXCEPTION)


def _check_secrets(settings: Settings) -> dict[str, Role]:
    """Read all passwords and tokens once, so that an unreadable file is reported at the start.

    Return the console's tokens.
    """
    settings.broker.login()
    if settings.broker.tls:
        tls_context(settings.broker)
    return roles_by_token(settings.console)


def _open_ledger(settings: Settings, shop: Shop) -> tuple[Ledger, list[str], list[EventRecord]]:
    journal = Journal(settings.db_path)
    try:
        clock = ShopClock(settings.clock, settings.max_ahead)
        clock.unix_time.resume(journal.note(CLOCK_NOTE), journal.last_written())
        journal.on_vanished = lambda: rescue(journal)
        if (before := with_reserved_repair(journal, recover(journal), clock, settings.journal)) is None:
            logs.info("the journal is new or empty, so the floor begins from the shop file", db=str(journal.path))
        state = opening_state(shop, settings, clock, before, journal.file_orders())
        keep_bookings(journal, _booked_times(settings, state))
        ledger = Ledger(journal, state, clock, settings.journal)
        ledger.archivist.catch_up()
        return ledger, list(before.shop.machines if before else ()), journal.latest(EventRecord, FEED_LENGTH)
    except BaseException:
        journal.close()
        raise


def _booked_times(settings: Settings, state: State) -> list[Timing]:
    if not settings.bookings:
        return []
    from retakt.shop.history.booked_times import read_booked_times

    timings, remarks = read_booked_times(Path(settings.bookings), state)
    logs.info("past bookings are read", operations=len(timings))
    for remark in remarks:
        logs.warning(remark)
    return timings


async def _dispatch(plant: LivePlant, ready: asyncio.Event, whole_engine: bool) -> None:
    await _in_thread(lambda: plant.coordinator.warm_up(whole_engine))
    working = _in_thread(lambda: plant.coordinator.run(on_ready=lambda: plant.in_loop(ready.set)), "coordinator")
    try:
        await asyncio.shield(working)
    finally:
        plant.coordinator.stop()
        await asyncio.wait([working], timeout=_STOP_SECONDS)


async def _announce(
    plant: LivePlant, ready: asyncio.Event, console: str | None, on_online: Callable[[str | None], None] | None
) -> None:
    await ready.wait()  # the first schedule goes out a moment before /healthz stops saying "starting"
    plant.link.announce()
    await plant.link.online.wait()
    logs.info("online", prefix=plant.link.topics.prefix)
    if on_online:
        on_online(console)


def _news_of_records(plant: LivePlant) -> asyncio.Event:
    """Return an event that is set now, and again whenever records have been committed."""
    news = asyncio.Event()
    news.set()
    plant.coordinator.ledger.archivist.listeners.append(lambda _: plant.in_loop(news.set))
    return news


async def _tell_of_completions(plant: LivePlant, ready: asyncio.Event) -> None:
    """Publish each completion until the broker has confirmed it, in this run or a later one."""
    ledger, news = plant.coordinator.ledger, _news_of_records(plant)
    completions = ledger.archivist.completions
    await ready.wait()
    while await news.wait():
        news.clear()
        while completions.may_have_unsent and (unsent := await plant.in_coordinator(completions.unsent)):
            await plant.link.publish_surely(
                "completed", plant.link.topics.completed, [text.encode() for _, text in unsent]
            )
            await plant.in_coordinator(partial(ledger.archivist.mark_sent, unsent[-1][0]))


async def _keep_figures(settings: Settings, plant: LivePlant, metrics: Metrics, ready: asyncio.Event) -> None:
    if settings.http is not None:
        news, gauges = _news_of_records(plant), DayGauges(metrics.registry, plant.stop_reasons)
        await ready.wait()
        await gauges.keep_current(lambda: last_day(plant.journal_path, plant.now()), news)


async def _keep_learning(plant: LivePlant, ready: asyncio.Event) -> None:
    """Estimate anew after each measured operation or change of a routing, as far as that takes little of the time."""
    coordinator, measured = plant.coordinator, asyncio.Event()

    def hear(changes: Changes) -> None:
        if any(isinstance(record, OperationRecord) and record.measured for record in changes.written + changes.removed):
            plant.in_loop(measured.set)

    coordinator.ledger.archivist.listeners.append(hear)
    await ready.wait()
    while True:
        measured.clear()
        await plant.bring_records_up_to_date()
        shop, began = plant.state.shop, time.monotonic()
        try:
            times = (await learn_from(plant.journal_path, plant.now())).times
            await plant.in_coordinator(partial(coordinator.plan_with, times, shop))
        except Exception as error:  # the times in force stay
            logs.error("the true times could not be estimated", error)
        rested = time.monotonic() + _REST_OVER_ESTIMATE * (time.monotonic() - began)
        while plant.state.shop.products == shop.products and not (measured.is_set() and time.monotonic() > rested):
            await asyncio.sleep(_LOOK_SECONDS)


async def _keep_systemd_informed(plant: LivePlant, ready: asyncio.Event) -> None:
    """Tell systemd that the daemon is ready once it can plan, even without a broker.

    Then feed the watchdog for as long as both the event loop and the coordinator make progress.
    """
    watchdog = watchdog_interval()
    pause, status = min(watchdog or 1, 1), ""
    while not ready.is_set():
        notify("EXTEND_TIMEOUT_USEC=30000000\nSTATUS=loading the engine" + "\nWATCHDOG=1" * bool(watchdog))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(pause):
                await ready.wait()
    notify("READY=1")
    while True:
        if watchdog and time.monotonic() - plant.coordinator.heartbeat < _STUCK_SECONDS:
            notify("WATCHDOG=1")
        if status != (status := "; ".join(plant.problems) or "online"):
            notify(f"STATUS={status}")
        await asyncio.sleep(pause)


async def _follow_reloads(
    settings: Settings, plant: LivePlant, metrics: Metrics, ready: asyncio.Event, reload: asyncio.Event
) -> None:
    await ready.wait()
    while await reload.wait():
        reload.clear()
        notify(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            await _reload(settings, plant)
        except Exception as error:
            metrics.reloads.labels("rejected").inc()
            cause = None if isinstance(error, InputError) else error
            logs.error("the shop file is refused, and the one before stays in force", cause, reason=str(error))
        else:
            metrics.reloads.labels("accepted").inc()
            logs.info("the shop file is reloaded")
        notify("READY=1")


async def _reload(settings: Settings, plant: LivePlant) -> None:
    shop, ledger = await _in_thread(lambda: read_shop(settings)), plant.coordinator.ledger

    def change() -> None:
        state = opening_state(shop, settings, ledger.clock, ledger.state, ledger.journal.file_orders(), reloading=True)
        plant.coordinator.change_shop(state, "reload", ledger.state.shop.machines)

    await plant.in_coordinator(change)


def _in_thread(work: Callable[[], Result], name: str = "loader") -> asyncio.Future[Result]:
    """Run a function in a thread that a stop does not wait for, since compiling cannot be interrupted."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name=name, daemon=True).start()
    return asyncio.wrap_future(outcome)


async def _cancel(*tasks: asyncio.Future[Any]) -> None:
    """Cancel the tasks and wait for them. If any has failed, raise the first one's error."""
    for task in tasks:
        task.cancel()
    for outcome in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(outcome, Exception):
            raise outcome
