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
    """Start the last release as a process that serves all runs, so that it loads its kernels only once."""
    words = [release_python(LATEST), "-P", Path(__file__).with_name("engine_worker.py")]
    return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def from_release(path: Path, file_format: str | None, budget: float, seed: int, workers: int) -> Any:
    """Have the last release solve a shop, and return its schedule document."""
    process = _release()
    print(json.dumps([str(path), file_format, budget, seed, workers]), file=process.stdin, flush=True)
    if not (line := process.stdout.readline()):
        raise RetaktError(f"the last release failed on {path}")
    return json.loads(line)


def from_command(command: str, path: Path, file_format: str | None, budget: float, workers: int) -> Any:
    """Run another solver's command with the flags of `retakt solve`, and return the schedule that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "schedule.json")
        flags = ["--budget", budget, "--workers", workers, "--output", output]
        flags += ["--format", file_format] if file_format else []
        done = subprocess.run([*shlex.split(command), path, *map(str, flags)], capture_output=True, text=True)
        if done.returncode:
            raise RetaktError(f"{command} failed on {path}: {done.stderr.strip()[-500:]}")
        return json.loads(output.read_text(encoding="utf-8"))
