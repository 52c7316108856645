"""What a release offered keeps working. `surface.py` wrote each list in `released/`, run under that release."""

from pathlib import Path
from unittest.mock import MagicMock

import pytest

from retakt.daemon.console.app import route_table
from retakt.shop.topics import topics_for
from tests.project.surface import surface


@pytest.mark.parametrize("release", ["3bece23", "5966acc"])
def test_every_released_name_argument_flag_and_key_is_still_there(release):
    promised = (Path(__file__).parent / "released" / f"{release}.txt").read_text(encoding="utf-8").splitlines()
    offered = surface()
    assert [line for line in promised if line not in offered and " needs " not in line] == []
    newly_needed = (line for line in offered if " needs " in line and line not in promised)
    assert [line for line in newly_needed if line.partition(" needs ")[0] in promised] == []


def test_the_released_topics_are_the_same():
    topics = topics_for("a/b")
    assert [topics.all_events, topics.schedule, topics.status, topics.rejected, topics.queue("M+")] == [
        f"retakt/a%2Fb/{rest}" for rest in ("events/#", "schedule", "status", "rejected", "machines/M%2B/queue")
    ]


def test_the_released_routes_are_still_served():
    assert {f"{method} {path}" for method, path, *_ in route_table(MagicMock())} >= {
        "GET /",
        "GET /machine",
        "GET /api/schedule",
        "GET /api/schedule.{ending}",
        "POST /api/events",
        "POST /api/what-if",
    }
