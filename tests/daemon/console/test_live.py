"""Tests the stream that keeps open pages up to date."""

import asyncio
from types import SimpleNamespace

from retakt.daemon.console.views import live


def test_the_end_of_a_trouble_is_told_without_waiting_for_the_usual_heartbeat(monkeypatch):
    monkeypatch.setattr(live, "_HEARTBEAT_SECONDS", 3600)

    async def listen():
        quiet = {"schedule": None, "feed": [], "warnings": [], "now": lambda: 0, "changed": asyncio.Event().wait}
        plant = SimpleNamespace(problems=["starting"], **quiet)
        request = SimpleNamespace(cookies={}, scope={"role": "viewer"})
        news = (await live.LivePages(plant).stream(request)).body_iterator
        assert b'"problems":["starting"]' in await anext(news)
        plant.problems = []
        assert b'"problems":[]' in await asyncio.wait_for(anext(news), 30)

    asyncio.run(listen())
