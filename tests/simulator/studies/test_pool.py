import math
import socket
import time

import pytest

from retakt.shop.errors import InputError, RetaktError
from retakt.simulator.studies import pool
from retakt.simulator.studies.pool import run_tasks


@pytest.mark.parametrize("workers", [1, 2])
def test_every_task_gives_its_result(workers):
    assert sorted(run_tasks(math.factorial, range(6), workers)) == [1, 1, 2, 6, 24, 120]


def test_a_failing_task_ends_the_run_and_the_tasks_under_way():
    with pytest.raises(ValueError, match="non-negative"):
        list(run_tasks(time.sleep, [3600, -1], workers=2))


def test_a_scheduler_that_does_not_answer_is_a_plain_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(RetaktError, match="no Dask scheduler answers"):
            list(run_tasks(abs, [1], 1, f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
    with pytest.raises(InputError, match="not a Dask address"):
        list(run_tasks(abs, [1], 1, "pigeon://127.0.0.1"))
