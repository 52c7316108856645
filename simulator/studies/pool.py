"""Runs independent tasks in this process, in local processes or on a Dask cluster."""

import multiprocessing
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import TypeVar

from retakt.shop.errors import InputError, RetaktError

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECT_SECONDS = 10


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], workers: int, scheduler: str | None = None
) -> Iterator[Result]:
    """Yield `function(task)` for each task, as they finish. The first task to raise ends the run.

    The function must be importable and the tasks picklable. With a `scheduler` address the cluster decides
    how many run at once, and its machines need the same version of retakt.
    """
    pending = list(tasks)
    if scheduler is not None:
        return _on_cluster(function, pending, scheduler)
    if min(workers, len(pending)) <= 1:
        return map(function, pending)
    return _in_processes(function, pending, min(workers, len(pending)))


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _in_processes(function: Callable[[Task], Result], tasks: list[Task], workers: int) -> Iterator[Result]:
    # A fork would copy the locks of running threads, such as a progress bar's.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _leave_interrupts_to_the_parent)
    try:
        for future in as_completed([pool.submit(function, task) for task in tasks]):
            yield future.result()
    except BrokenProcessPool:
        raise RetaktError("a worker process died, perhaps for lack of memory; try fewer workers") from None
    except BaseException:
        # Shutting down would wait for the tasks under way, and before Python 3.14 no public call ends them.
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(function: Callable[[Task], Result], tasks: list[Task], scheduler: str) -> Iterator[Result]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler!r} is not a Dask address: {error}") from None
    except OSError:
        raise RetaktError(f"no Dask scheduler answers at {scheduler}") from None
    with client:
        futures = [client.submit(function, task, pure=False) for task in tasks]
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield future.result()
        except distributed.KilledWorker:
            raise RetaktError("one task killed several Dask workers in turn, perhaps for lack of memory") from None
