"""What the records say of true times and failures, in the terms of `learning`."""

from collections.abc import Iterable, Iterator

from ..learning.timings import Timing
from .records import OperationRecord


def timings_of(records: Iterable[OperationRecord]) -> Iterator[Timing]:
    """Yield the times that reports bound at both ends. The members of a batch that share a standard count once."""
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
        if record.standard_setup and not record.work_start_reported:
            yield Timing(
                *names, record.end, record.standard_run, record.standard_setup, record.setup + run, record.order
            )
            continue
        if record.setup_measured:
            yield Timing(*names, record.end, 0, record.standard_setup, record.setup, record.order)
        yield Timing(*names, record.end, record.standard_run, 0, run, record.order)
