"""Simulated days whose reports come late, twice, out of order or when asked for, with slips that are retracted.

The daemon is stopped at random.

./run python -m benchmarks.unreliable_days
"""

import argparse
import gc
import sys
import tempfile
import traceback
from collections import Counter
from functools import partial
from multiprocessing import Pool
from pathlib import Path

from tests.daemon.journal.unreliable import SLIPS, UnreliableDay


def run_day(arguments, seed):
    """Give the day's counts, and name the day if its floor was not the factory's."""
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        path = Path(folder) / "journal.db"
        day = UnreliableDay(seed, path, arguments.answers, arguments.slips, arguments.snapshots)
        try:
            day.run()
        except Exception as error:
            day.counts["days that differ"] += 1
            fault = f"{error!r} at {traceback.extract_tb(error.__traceback__)[-1].line}"
            print(f"day {seed}, progress {day.progress}: {fault}", flush=True)
    return {**day.counts, "days": 1, f"days with progress {day.progress}": 1}


def main():
    """Run the days, and print what happened in all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--answers", type=float, default=0.02, help="the share of deliveries that get a repair")
    parser.add_argument("--slips", type=float, default=SLIPS, help="the chance of a slip at each instant with a report")
    parser.add_argument(
        "--snapshots", type=float, default=0.2, help="the same for a snapshot; fewer mean longer replays"
    )
    parser.add_argument("--workers", type=int, default=1, help="processes")
    parser.add_argument("--folder", help="for the journals; one in memory saves the time of syncing them")
    arguments = parser.parse_args()
    counts = Counter()
    seeds = range(arguments.first, arguments.first + arguments.days)
    with Pool(arguments.workers, gc.set_threshold, [50_000]) as pool:  # the threshold is the daemon's
        for day in pool.imap_unordered(partial(run_day, arguments), seeds):
            counts.update(day)
    for what, count in sorted(counts.items()):
        print(f"{what:32}{count:>10,}")
    return int(counts["days that differ"] > 0)


if __name__ == "__main__":
    sys.exit(main())
