"""Turns the records into the timings and operating times that `shop/learning` estimates from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..learning.failures import OperatingTime
from ..learning.timings import Timing
from ..model.state import State
from ..model.working_time import WorkingTime
from .records import OperationRecord, StopRecord


def timings_of(records: Iterable[OperationRecord]) -> Iterator[Timing]:
    """Yield a timing for each run or setup whose start and end were both reported.

    The members of a batch that share a standard count once.
    """
    batches = set()
    for record in records:
        if not record.measured or record.end is None:
            continue
        names = record.product or "", record.step, record.machine
        if record.batch is not None:
            if (record.batch, names) in batches:
                continue
            batches.add((record.batch, names))
        run = record.run if record.run_at_normal_speed is None else record.run_at_normal_speed
        about = record.order, record.route, record.made
        if record.standard_setup and not record.work_start_reported:
            yield Timing(*names, record.end, record.standard_run, record.standard_setup, record.setup + run, *about)
            continue
        if record.setup_measured:
            yield Timing(*names, record.end, 0, record.standard_setup, record.setup, *about)
        yield Timing(*names, record.end, record.standard_run, 0, run, *about)


def operating_times(state: State, stops: Iterable[StopRecord], since: int) -> dict[str, OperatingTime]:
    """Give each machine's time on shift since that instant, less its breakdowns, and the lengths of its repairs."""
    shop, found = state.shop, {}
    own: defaultdict[str, list[StopRecord]] = defaultdict(list)
    for stop in stops:
        own[stop.machine].append(stop)
    for name, machine in shop.machines.items():
        down = [(stop.begin, state.now if stop.end is None else stop.end) for stop in own[name]]
        calendar = shop.calendars.get(machine.calendar or "")
        hours = WorkingTime(calendar, shop.timebase.zone, [*machine.downtime, *down], machine.overtime)
        repairs = [stop.end - stop.begin for stop in own[name] if stop.end is not None and stop.end_reported]
        found[name] = OperatingTime(hours.worked(since, state.now), len(down), repairs)
    return found
