import retakt
from retakt.shop.floor.playback import holders
from tests.shop.insight.plans import floor, order, step


def played(machines, monkeypatch):
    """Half an hour of short steps that all need one crew: how many began, and how often a machine was read."""
    names = [f"M{number}" for number in range(machines)]
    state = floor(
        machines=[{"id": name} for name in names],
        resources=[{"id": "crew", "capacity": machines}],
        orders=[order(name, *[step(name, 12, needs={"crew": 1})] * 4) for name in names],
    )
    state = retakt.adopt(state, retakt.Planner(workers=1).repair(state))
    reads, uses = [], holders._uses
    monkeypatch.setattr(holders, "_uses", lambda *arguments: reads.append(arguments) or uses(*arguments))
    state = retakt.apply(state, {"type": "tick", "time": 30})
    return sum(len(entry.begun) for entry in state.orders.values()), len(reads)


def test_playing_the_plan_forward_reads_each_machine_a_few_times_for_each_start(monkeypatch):
    begun, reads = played(100, monkeypatch)
    assert begun == 300
    assert 100 <= reads <= 4 * begun
