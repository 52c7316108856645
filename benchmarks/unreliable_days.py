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
from pathlib import Path

from tests.daemon.journal.unreliable import SLIPS, UnreliableDay


def main():
    """Run the days, and name each one on which the floor was not the factory's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--answers", type=float, default=0.02, help="the share of deliveries that get a repair")
    parser.add_argument("--slips", type=float, default=SLIPS, help="the chance of a slip at each instant with a report")
    parser.add_argument("--folder", help="for the journals; one in memory saves the time of syncing them")
    arguments = parser.parse_args()
    counts = Counter()
    gc.freeze()
    gc.set_threshold(50_000)  # as the daemon has it
    for seed in range(arguments.first, arguments.first + arguments.days):
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            day = UnreliableDay(seed, Path(folder) / "journal.db", arguments.answers, arguments.slips)
            try:
                day.run()
            except Exception as error:
                counts["days that differ"] += 1
                fault = f"{error!r} at {traceback.extract_tb(error.__traceback__)[-1].line}"
                print(f"day {seed}, progress {day.progress}: {fault}", flush=True)
        counts.update({**day.counts, "days": 1, f"days with progress {day.progress}": 1})
    for what, count in sorted(counts.items()):
        print(f"{what:32}{count:>10,}")
    return int(counts["days that differ"] > 0)


if __name__ == "__main__":
    sys.exit(main())
