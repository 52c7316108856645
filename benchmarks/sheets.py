"""Time and memory of `retakt check` on exports of growing size, beside a bare parse of the same file.

Usage: python benchmarks/sheets.py [ROWS...]
"""

import csv
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter

HEADER = (
    *("Job No", "Part Number", "Customer", "Op Seq", "Work Center", "Order Qty", "Qty Complete"),
    *("Setup (h)", "Run Time (min/pc)", "Status", "Due Date"),
)
STEPS = 5
RUNS = 3
BARE_PARSE = {
    ".csv": "import csv, sys; list(csv.reader(open(sys.argv[1])))",
    ".xlsx": "import openpyxl, sys; list(openpyxl.load_workbook(sys.argv[1], read_only=True).active.values)",
}


def rows(count: int) -> Iterator[tuple[object, ...]]:
    """Orders of five steps, of which one in ten has begun."""
    draw = random.Random(1)
    yield HEADER
    for order in range(count // STEPS):
        quantity, part = draw.randint(10, 500), f"P-{draw.randint(1, 2000)}"
        due = str(date(2027, 3, 1) + timedelta(draw.randint(0, 200)))
        for step in range(STEPS):
            done = quantity // 2 if step == 0 and order % 10 == 0 else 0
            times = draw.randint(1, 8) / 4, draw.randint(10, 999) / 100
            machine, status = f"WC-{draw.randint(1, 60)}", "In Progress" if done else "Released"
            yield f"J{order}", part, f"C{order % 90}", 10 * step + 10, machine, quantity, done, *times, status, due


def write(path: Path, count: int) -> None:
    """As CSV or xlsx, by the suffix."""
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows(count))
        return
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows(count)):
            sheet.write_row(number, 0, row)


def measure(*words: str | Path) -> tuple[float, float]:
    """Wall-clock seconds and peak megabytes of a Python process."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def main() -> None:
    """Print a Markdown table."""
    print("| file | rows | `check`, s | range, s | peak MB | bare parse, s |\n|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, bare in BARE_PARSE.items():
            for count in list(map(int, sys.argv[1:])) or (12_500, 25_000, 50_000, 100_000):
                path = Path(folder, f"export{suffix}")
                # A child's peak memory counts from its parent's, so another process writes the file.
                writer = multiprocessing.Process(target=write, args=(path, count))
                writer.start()
                writer.join()
                runs = sorted(measure("-m", "retakt", "check", path) for _ in range(RUNS))
                (wall, peak), spread = runs[RUNS // 2], f"{runs[0][0]:.2f} to {runs[-1][0]:.2f}"
                parse = measure("-c", bare, path)[0]
                print(f"| {suffix[1:]} | {count:,} | {wall:.2f} | {spread} | {peak:.0f} | {parse:.2f} |")


if __name__ == "__main__":
    main()
