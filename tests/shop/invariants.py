"""Checks what must hold of every floor state, whatever has happened."""

from retakt.shop.floor.draft import size_of


def assert_sound(state):
    assert not state.orders.keys() & state.closed.keys()
    assert state.size == sum(size_of(entry.order) for entry in state.orders.values())
    at_work = {}
    for name, entry in (state.orders | state.closed).items():
        steps = entry.begun + entry.planned
        if steps:
            route = entry.order.route(steps[0].route)
            expected = [(name, route.id, step.id) for step in route.steps[: len(steps)]]
            assert [(op.order, op.route, op.step) for op in steps] == expected
        assert all(op.state in ("done", "running") for op in entry.begun)
        assert all(op.state in ("planned", "setup") for op in entry.planned)
        for op in entry.begun:
            assert op.setup_start <= op.start <= min(op.end, state.now)
            stage = entry.step_state(op.step).stage
            if op.state == "running":
                assert stage == "running"
                assert op.end >= state.now + (state.progress == "assumed")
            else:
                assert stage in ("ended", "finished")
                assert op.end <= state.now
        at_work |= {(name, op.step): op for op in steps if op.state in ("setup", "running")}
    holding = {visit.key: name for name, machine in state.machines.items() for visit in machine.visits if visit.open}
    assert holding == {key: op.machine for key, op in at_work.items()}
    for name, machine in state.shop.machines.items():
        runs = {op.batch or key for key, op in at_work.items() if op.machine == name}
        assert machine.unlimited or len(runs) <= 1
    assert not any(entry.running or entry.planned for entry in state.closed.values())
