import pytest

from retakt.shop.floor.questions import awaiting_count, machine_of, steps_passed_by
from retakt.shop.formats.documents.event_document import parse_event
from tests.shop.driver import Floor, line, order


def event(floor, kind, **fields):
    return parse_event({"type": kind, **fields}, floor.state.shop)


def furnace(progress):
    step = {"machines": {"F": 0}, "fixed": 120, "family": "hot"}
    floor = Floor(
        [order(name, step, quantity=5) for name in "XY"], progress=progress, machines=[{"id": "F", "batch": 10}]
    )
    floor.take(["X/1 F 0 120", "Y/1 F 0 120"], batch="B1")
    return floor


@pytest.mark.parametrize(("time", "steps"), [(2, ["1"]), (10, [])])
def test_a_start_names_the_unmade_steps_that_it_would_mark_as_done(time, steps):
    floor = line()
    start = event(floor, "operation_started", order="X", step="2", machine="B", time=time)
    assert steps_passed_by(floor.state, start) == steps


def test_a_report_is_about_the_machine_that_its_step_is_on():
    floor = line()
    floor.report(1, "started", "Y/1", machine="B")
    events = event(floor, "operation_finished", order="Y", step="1"), event(floor, "order_cancelled", order="Y")
    assert [machine_of(floor.state, one) for one in events] == ["B", None]


@pytest.mark.parametrize("progress", ["assumed", "reported"])
@pytest.mark.parametrize("time", [0, 5])
def test_a_furnace_is_loaded_and_unloaded_order_by_order(progress, time):
    floor = furnace(progress)
    floor.report(time, "started", "X/1", machine="F", alone=True)
    assert (floor["X/1"], floor["Y/1"]) == (f"running F {time} {time + 120}", "planned")
    floor.report(time + 1, "started", "Y/1", machine="F", alone=True)
    floor.report(50, "progress", "X/1", done=2)
    assert floor["Y/1"] == floor["X/1"] == f"running F {time} {time + 120}"
    floor.report(time + 120, "finished", "X/1", quantity=4)
    assert [operation.order for operation in awaiting_count(floor.state, "F")] == ["Y"]
    floor.report(time + 122, "finished", "Y/1", quantity=3)
    assert (awaiting_count(floor.state, "F"), floor["Y/1"]) == ([], f"done F {time} {time + 120}")
