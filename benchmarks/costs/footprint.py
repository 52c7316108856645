"""Measures the first compile and the peak memory of a solve, beside the last release.

./run python -m benchmarks.costs.footprint SHOP...
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.support.release import LATEST, release_python

WARM_UP = "from retakt import Planner; Planner().warm_up()"


def cost_of(python, words, cache):
    """Run a command, and return its seconds by the clock and the peak megabytes of its largest process."""
    began, environment = time.perf_counter(), os.environ | {"RETAKT_CACHE_DIR": cache}
    with subprocess.Popen([python, "-P", *words], stdout=subprocess.DEVNULL, env=environment) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{python} {' '.join(words)} failed")
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def figures(python, shops):
    with tempfile.TemporaryDirectory() as cache:
        yield from cost_of(python, ["-c", WARM_UP], cache)
        for shop in shops:
            yield cost_of(python, ["-m", "retakt", "solve", str(shop), "--budget", "2"], cache)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shops", nargs="*", type=Path, metavar="SHOP")
    shops = parser.parse_args().shops
    names = "first compile, s", "its peak, MB", *(f"peak of `{shop.stem}`, MB" for shop in shops)
    columns = [list(figures(python, shops)) for python in (sys.executable, release_python(LATEST))]
    print(f"| | retakt | {LATEST} |\n|" + " --- |" * 3)
    for name, present, first in zip(names, *columns, strict=True):
        print(f"| {name} | {present:.0f} | {first:.0f} |")


if __name__ == "__main__":
    main()
