from msgspec.structs import replace

from retakt.daemon.console.feed import Feed
from tests.shop.driver import line


def test_every_change_of_plan_is_listed_but_of_mere_retimings_only_the_latest():
    feed, plan = Feed([], None), line().repair()
    for now, (moved, retimed) in enumerate([(0, 1), (2, 0), (0, 3), (0, 4), (0, 0)], 1):
        changes = plan.changes | {"since": now, "counts": {"moved": moved, "retimed": retimed, "added": 0}}
        feed.add_schedule(replace(plan, now=now, version=now + 1, phase="final", changes=changes))
    assert [(entry.time, entry.effect.moved, entry.effect.retimed) for entry in feed] == [(2, 2, 0), (4, 0, 4)]
    assert [entry.time for entry in Feed([], feed.stored())] == [2, 4]
