"""Measures the time and memory of `retakt check` and `import` on growing exports, beside a bare parse of each file.

The target is 50,000 rows in 15 s, and time and memory in proportion to the rows. Exit status 1 if it is missed.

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
import zipfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import xlsxwriter

HEADER = (
    *("Job No", "Part Number", "Customer", "Op Seq", "Work Center", "Order Qty", "Qty Complete"),
    *("Setup (h)", "Run Time (min/pc)", "Status", "Due Date"),
)
STEPS = 5
TARGET_ROWS, TARGET_SECONDS = 50_000, 15
MOST_GROWTH = 1.3  # of the time and the memory for one row, from the smallest size to the largest
BARE_PARSE = {
    ".csv": "import csv, sys; list(csv.reader(open(sys.argv[1])))",
    ".xlsx": "import openpyxl, sys; list(openpyxl.load_workbook(sys.argv[1], read_only=True).active.values)",
    ".ods": "import sys, zipfile as z, xml.etree.ElementTree as e; e.parse(z.ZipFile(sys.argv[1]).open('content.xml'))",
}


def rows(count: int) -> Iterator[tuple[object, ...]]:
    """Make the rows of orders with five steps each, of which one in ten has begun."""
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


def write_ods(path: Path, count: int) -> None:
    def cell(value: object) -> str:
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows(count))
    body = f'<office:spreadsheet><table:table table:name="a">{table}</table:table></office:spreadsheet>'
    content = f"<office:document-content {names}><office:body>{body}</office:body></office:document-content>"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", content)


def write(path: Path, count: int) -> None:
    """Write an export as CSV, ods or xlsx, by the suffix."""
    if path.suffix == ".ods":
        write_ods(path, count)
        return
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows(count))
        return
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows(count)):
            sheet.write_row(number, 0, row)


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def measure(*words: str | Path) -> Run:
    """Run a Python process, and take its times and its peak memory."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return Run(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def misses(suffix: str, runs: dict[int, list[Run]]) -> Iterator[str]:
    least, most = min(runs), max(runs)
    if (seconds := max((run.seconds for run in runs.get(TARGET_ROWS, ())), default=0)) > TARGET_SECONDS:
        yield f"{suffix}: {TARGET_ROWS:,} rows take {seconds:.1f} s"
    for figure in ("cpu_seconds", "megabytes"):
        growth = getattr(runs[most][0], figure) / most / (getattr(runs[least][0], figure) / least)
        if growth > MOST_GROWTH:
            yield f"{suffix}: {figure} for a row grow {growth:.2f} times from {least:,} to {most:,} rows"


def main() -> int:
    """Print a Markdown table, and what misses the target."""
    print(
        "| file | rows | `check`, s | of CPU, s | peak MB | `import`, s | bare parse, s |",
        "|---" + "|--:" * 6 + "|",
        sep="\n",
    )
    missed: list[str] = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix, bare in BARE_PARSE.items():
            runs = {}
            for count in list(map(int, sys.argv[1:])) or (12_500, TARGET_ROWS):
                path = Path(folder, f"export{suffix}")
                # A child's peak memory counts from its parent's, so another process writes the file.
                writer = multiprocessing.Process(target=write, args=(path, count))
                writer.start()
                writer.join()
                check = measure("-m", "retakt", "check", path)
                runs[count] = [check, measure("-m", "retakt", "import", "--dry-run", path)]
                figures = f"{check.seconds:.1f} | {check.cpu_seconds:.1f} | {check.megabytes:.0f}"
                others = f"{runs[count][1].seconds:.1f} | {measure('-c', bare, path).seconds:.2f}"
                print(f"| {suffix[1:]} | {count:,} | {figures} | {others} |", flush=True)
            missed += misses(suffix[1:], runs)
    print(*missed, sep="\n")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
