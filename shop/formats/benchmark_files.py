"""Reads public benchmark files into shop documents.

The formats are OR-Library's job shops, Brandimarte's flexible job shops, and Vallada and Ruiz's parallel machines.
Orders are named "1", "2", ..., and machines keep the file's numbers.
"""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..model.limits import MAX_MACHINES, MAX_OPEN_OPERATIONS
from .syntax.problems import KeyPath, Locator, shown
from .syntax.text import read_text

_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]+)?")
_Steps = list[dict[int, float]]


class _NumberLine(NamedTuple):
    place: str
    words: list[str]

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def numbers(self) -> list[Any]:
        if all(map(str.isdecimal, self.words)) and max(map(len, self.words)) <= 15:
            return list(map(int, self.words))
        for word in self.words:
            if not _NUMBER.fullmatch(word):
                raise self.error(f"expected a number of at most 15 digits, found {shown(word)}")
        return [int(number) if number.is_integer() else number for number in map(float, self.words)]


class _NumberLines:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        rows = (re.split("#|//", line, maxsplit=1)[0].split() for line in text.split("\n"))
        self.rest: Iterator[_NumberLine] = (
            _NumberLine(f"{name}:{number}", words) for number, words in enumerate(rows, 1) if words
        )

    def take(self, wanted: str) -> _NumberLine:
        if (line := next(self.rest, None)) is None:
            raise InputError(f"{self.name}: the file ends where {wanted} should be")
        return line

    def take_numbers(self, wanted: str) -> _NumberLine:
        """Return the next line that begins with a number, skipping titles and ruled lines."""
        while not _NUMBER.fullmatch((line := self.take(wanted)).words[0]):
            pass
        return line

    def finish(self, jobs: int) -> None:
        for line in self.rest:
            if _NUMBER.fullmatch(line.words[0]):
                raise line.error(f"there is more here than the {jobs} jobs that the first line announces")


def read_benchmark(path: str | Path, format: str) -> tuple[dict[str, Any], Locator]:
    """Return a benchmark file as a shop document, with a function that finds a value's line in the file."""
    return parse_benchmark(read_text(path), str(path), format)


def parse_benchmark(text: str, name: str, format: str) -> tuple[dict[str, Any], Locator]:
    """Parse a benchmark's text into a shop document and a function that finds lines. `name` is for error messages."""
    lines = _NumberLines(text, name)
    job_count, machine_count = _sizes(lines.take_numbers("the numbers of jobs and machines"))
    if format == "parallel":
        lines.take("the number of machines")
    job_lines = [lines.take(f"job {number} of {job_count}") for number in range(1, job_count + 1)]
    jobs = [_STEP_READERS[format](line) for line in job_lines]
    machines = _machine_names(jobs, job_lines, machine_count, usual_first=int(format == "fjsp"))
    document: dict[str, Any] = {
        "machines": [{"id": machine} for machine in machines],
        "orders": [_order(number, steps) for number, steps in enumerate(jobs, 1)],
        "objective": {"makespan": 1},
    }
    if format == "parallel":
        document["machines"] = [{"id": machine, "setups": machine} for machine in machines]
        document["setups"] = {machine: _setup_table(lines, machine, job_count) for machine in machines}
    lines.finish(job_count)

    def locate(path: KeyPath) -> str:
        if len(path) > 1 and path[0] == "orders":
            return job_lines[int(path[1])].place
        return f"{name}: setups of machine {path[1]}" if len(path) > 1 and path[0] == "setups" else name

    return document, locate


def _sizes(line: _NumberLine) -> tuple[int, int]:
    sizes = _NumberLine(line.place, line.words[:2]).numbers()
    if len(sizes) < 2 or len(line.words) > 6 or not all(isinstance(size, int) and size > 0 for size in sizes):
        raise line.error("expected the numbers of jobs and machines")
    if sizes[0] > MAX_OPEN_OPERATIONS or sizes[1] > MAX_MACHINES:
        raise line.error(f"the limits are {MAX_OPEN_OPERATIONS:,} operations and {MAX_MACHINES:,} machines")
    return sizes[0], sizes[1]


def _pairs(line: _NumberLine, numbers: list[Any]) -> list[tuple[int, float]]:
    if len(numbers) % 2:
        raise line.error("expected pairs of machine and time, but one number is left over; is --format right?")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _alternatives(line: _NumberLine, pairs: list[tuple[int, float]]) -> dict[int, float]:
    if len(times := dict(pairs)) < len(set(pairs)):
        raise line.error("one operation has two times for the same machine; is --format right?")
    return times


def _jobshop_steps(line: _NumberLine) -> _Steps:
    # Some collections pad short jobs with "-1 -1".
    return [{machine: time} for machine, time in _pairs(line, line.numbers()) if machine != -1]


def _parallel_steps(line: _NumberLine) -> _Steps:
    return [_alternatives(line, [pair for pair in _pairs(line, line.numbers()) if pair[0] != -1])]


def _flexible_steps(line: _NumberLine) -> _Steps:
    numbers, at = line.numbers(), 1
    steps: _Steps = []
    while at < len(numbers):
        count = numbers[at]
        if not isinstance(count, int) or count < 1 or at + 2 * count >= len(numbers):
            raise line.error(f"operation {len(steps) + 1} announces {count} machines, which do not follow")
        steps.append(_alternatives(line, _pairs(line, numbers[at + 1 : at + 1 + 2 * count])))
        at += 1 + 2 * count
    if len(steps) != numbers[0]:
        raise line.error(f"the job announces {numbers[0]} operations, but has {len(steps)}; is --format right?")
    return steps


_STEP_READERS: dict[str, Callable[[_NumberLine], _Steps]] = {
    "jobshop": _jobshop_steps,
    "fjsp": _flexible_steps,
    "parallel": _parallel_steps,
}


def _machine_names(jobs: list[_Steps], lines: list[_NumberLine], count: int, usual_first: int) -> list[str]:
    used = {machine for steps in jobs for step in steps for machine in step}
    first = 0 if 0 in used else 1 if count in used else usual_first
    numbers = range(first, first + count)
    for steps, line in zip(jobs, lines, strict=True):
        for machine in (machine for step in steps for machine in step if machine not in numbers):
            raise line.error(f"unknown machine {machine}: the file has machines {first} to {numbers[-1]}")
    return [str(number) for number in numbers]


def _order(number: int, steps: _Steps) -> dict[str, Any]:
    written = [{"machines": {str(machine): time for machine, time in step.items()}} for step in steps]
    return {"id": str(number), "routes": [{"steps": written}]}


def _setup_table(lines: _NumberLines, machine: str, job_count: int) -> dict[str, Any]:
    jobs, between = [str(number) for number in range(1, job_count + 1)], {}
    for job in jobs:
        line = lines.take_numbers(f"the setups after job {job} on machine {machine}")
        if len(line.words) != job_count:
            raise line.error(f"expected {job_count} setup times, found {len(line.words)}")
        between[job] = dict(zip(jobs, line.numbers(), strict=True))
    return {"between": between}
