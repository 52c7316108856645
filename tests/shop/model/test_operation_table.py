import pickle
from array import array

import msgspec

from retakt.shop.model.schedule import Baseline, Operation, OperationTable

RUNNING = Operation("A", "1", "cut", "saw", 0, 5, 20, "running", 5, quantity=2, meta={"drawing": [7]})
PLANNED = (Operation("B", "1", "cut", "saw", 20, 20, 30), Operation("A", "1", "turn", "lathe", 20, 25, 40, setup=5))


def table():
    names = {name: [getattr(row, name) for row in PLANNED] for name in ("order", "route", "step", "machine")}
    times = {
        name: array("q", [getattr(row, name) for row in PLANNED]) for name in ("setup_start", "start", "end", "setup")
    }
    return OperationTable.from_columns(names | times, [RUNNING])


def test_a_table_of_columns_is_a_tuple_of_operations_to_its_readers():
    rows = (RUNNING, *PLANNED)
    assert table() == rows == pickle.loads(pickle.dumps(table()))
    assert (table()[1:], hash(table()), msgspec.json.encode(table())) == (
        PLANNED,
        hash(rows),
        msgspec.json.encode(rows),
    )


def test_the_columns_are_the_same_whichever_way_a_table_was_made():
    made, read = table(), OperationTable.of((RUNNING, *PLANNED))
    assert all(made.column(name) == read.column(name) for name in Operation.__struct_fields__)
    assert made.by_order == {"A": (RUNNING, PLANNED[1]), "B": (PLANNED[0],)}
    assert made.column("key") == [("A", "cut"), ("B", "cut"), ("A", "turn")]


def test_an_order_ends_with_its_latest_step_though_that_is_not_its_last():
    overlapped = msgspec.structs.replace(RUNNING, end=45)
    assert table().order_ends == {"A": 40, "B": 30}
    assert OperationTable((overlapped, *PLANNED)).order_ends == {"A": 45, "B": 30}


def test_ids_are_numbered_by_the_list_that_is_given():
    rows = table()
    assert list(rows.numbered("machine", ["lathe", "saw"])) == [1, 1, 0]
    assert list(rows.numbered("machine", ["saw"])) == [0, 0, 1]


def test_a_baseline_reads_by_order_and_step():
    assert Baseline(table()) == {"A": {"cut": RUNNING, "turn": PLANNED[1]}, "B": {"cut": PLANNED[0]}}
    assert Baseline(table()).without("A") == {"B": {"cut": PLANNED[0]}}
