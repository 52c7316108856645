"""Runs a long computation in a process of its own, since a thread would compete with a repair for the GIL."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable
from typing import Any

import msgspec

from retakt.shop.errors import InputError, RetaktError

_LOWER_PRIORITY = 5  # below a repair, and above the search on a quiet floor
_BAD_INPUT = 2


async def ask_another_process(module: str, question: object) -> bytes:
    """Run the module with `question` as its input, and return its answer as JSON. Errors that it reports are raised."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(sys.executable, "-P", "-m", module, stdin=pipe, stdout=pipe)
    try:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, os.getpriority(os.PRIO_PROCESS, 0) + _LOWER_PRIORITY)
        answer, _ = await process.communicate(msgspec.json.encode(question))
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
    if process.returncode == _BAD_INPUT:
        raise InputError(answer.decode())
    if process.returncode:
        raise RetaktError(answer.decode() or "the records could not be read; the log says why")
    return answer


def answer_the_daemon(form: Any, answer: Callable[[Any], object]) -> int:
    """Serve `ask_another_process` in the other process, and return the exit status.

    It reads a question of the type `form` from standard input, and writes the answer, or else the error's message.
    """
    question = msgspec.json.decode(sys.stdin.buffer.read(), type=form)
    try:
        sys.stdout.buffer.write(msgspec.json.encode(answer(question)))
    except RetaktError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return _BAD_INPUT if isinstance(error, InputError) else 1
    return 0
