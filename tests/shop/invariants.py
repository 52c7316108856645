"""Checks what must hold of every floor state, whatever has happened."""

from retakt.shop.floor.draft import size_of
from retakt.shop.model.rules.blocking import blockers, released_at
from retakt.shop.model.rules.people import duty_of, partial_absences


def assert_sound(state):
    assert not state.unsettled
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
    _assert_people_are_free(state, at_work.values())
    for name, machine in state.machines.items():
        for entry, op in blockers(state, name):
            release = released_at(state, entry, op)
            later = (visit for visit in machine.visits if visit.begin >= op.end and visit.end > op.end)
            assert all(release is not None and release <= visit.begin for visit in later)


def _assert_people_are_free(state, at_work):
    """From now on, begun work has only people who are on duty, and no more of them than there is."""
    staffings = filter(None, (state.orders[op.order].steps[op.step].staffing for op in at_work))
    ahead = [each for staffing in staffings for each in staffing.people if each.end > state.now]
    for each in ahead:
        instant = max(each.begin, state.now)
        assert not duty_of(state, each.person).pauses(instant, each.end)
        given = sum(one.share for one in ahead if one.person == each.person and one.begin <= instant < one.end)
        away = sum(count for begin, end, count in partial_absences(state, each.person) if begin <= instant < end)
        assert given + away <= state.shop.people[each.person].count + 1e-6
