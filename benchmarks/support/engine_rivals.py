"""Schedules from other programs: the last release, and any solver that has a command line."""

import functools
import json
import shlex
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.support.release import LATEST, release_python
from retakt.shop.errors import RetaktError


@functools.cache
def _release() -> subprocess.Popen[str]:
    """It waits between runs, so that it loads its kernels once. It ends when this process does."""
    words = [release_python(LATEST), "-P", Path(__file__).with_name("engine_worker.py")]
    return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def from_release(path: Path, file_format: str | None, budget: float, seed: int, workers: int) -> Any:
    """The last release's schedule, as a document."""
    process = _release()
    print(json.dumps([str(path), file_format, budget, seed, workers]), file=process.stdin, flush=True)
    if not (line := process.stdout.readline()):
        raise RetaktError(f"the last release failed on {path}")
    return json.loads(line)


def from_command(command: str, path: Path, file_format: str | None, budget: float, workers: int) -> Any:
    """The schedule that a command writes, given the shop and the flags that `retakt solve` takes."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "schedule.json")
        flags = ["--budget", budget, "--workers", workers, "--output", output]
        flags += ["--format", file_format] if file_format else []
        done = subprocess.run([*shlex.split(command), path, *map(str, flags)], capture_output=True, text=True)
        if done.returncode:
            raise RetaktError(f"{command} failed on {path}: {done.stderr.strip()[-500:]}")
        return json.loads(output.read_text(encoding="utf-8"))
