"""What holds of every floor state, whatever has happened."""

from retakt.shop.floor.draft import size_of


def assert_sound(state):
    assert not state.orders.keys() & state.closed.keys()
    assert state.size == sum(size_of(entry.order) for entry in state.orders.values())
    at_work = []
    for name, entry in (state.orders | state.closed).items():
        steps = entry.begun + entry.planned
        if steps:
            route = entry.order.route(steps[0].route)
            expected = [(name, route.id, step.id) for step in route.steps[: len(steps)]]
            assert [(op.order, op.route, op.step) for op in steps] == expected
        assert all(op.state == "done" for op in entry.begun[:-1])
        assert all(op.state in ("done", "running") for op in entry.begun)
        assert all(op.state in ("planned", "setup") for op in entry.planned)
        assert all(op.setup_start <= op.start <= min(op.end, state.now) for op in entry.begun)
        assert entry.settled <= len(entry.begun) - bool(entry.running)
        if entry.running:
            assert entry.running.end >= state.now + (state.progress == "assumed")
        at_work += [(op.machine, (name, op.step)) for op in steps if op.state in ("setup", "running")]
    assert sorted(at_work) == sorted((name, machine.busy) for name, machine in state.machines.items() if machine.busy)
    assert not any(entry.running or entry.planned for entry in state.closed.values())
