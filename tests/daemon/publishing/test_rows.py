import msgspec
from hypothesis import given, settings
from hypothesis import strategies as st

from retakt.daemon.publishing.rows import OperationRow, RowCache
from retakt.shop.formats.documents.schedule_document import schedule_document
from retakt.shop.model.schedule import Operation, Schedule
from retakt.shop.model.timebase import Timebase

TIMEBASES = st.sampled_from([Timebase(), Timebase("hours", epoch=1_800_000_000), Timebase(timezone="Europe/Berlin")])
NAMES, TIMES = st.sampled_from(["a", 'ü"\n']), st.sampled_from([0, 1, 60, -3601, 1_800_000_000])
OPERATIONS = st.builds(
    Operation, *[NAMES] * 4, *[TIMES] * 3, st.sampled_from(["planned", "done"]), TIMES, st.none() | NAMES
)


@settings(max_examples=40)
@given(st.lists(OPERATIONS, min_size=1, max_size=5), st.data())
def test_the_json_is_that_of_the_schedule_document_whatever_came_before(operations, data):
    cache = RowCache("wall")
    for _ in range(3):
        chosen = tuple(data.draw(st.lists(st.sampled_from(operations) | OPERATIONS, max_size=5)))
        schedule = Schedule(shop="works", timebase=data.draw(TIMEBASES), now=0, operations=chosen)
        written = cache.write(schedule)
        assert written.payload == msgspec.json.encode(schedule_document(schedule) | {"clock": "wall"})


def test_a_row_has_every_field_of_an_operation():
    assert OperationRow.__struct_fields__ == Operation.__struct_fields__
