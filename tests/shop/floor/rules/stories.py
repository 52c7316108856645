"""A floor with people, vessels and tools to tell stories on. Times are minutes, and plans are written by hand."""

from retakt.shop.check import check_schedule
from retakt.shop.floor import adopt, initial_state, with_memory
from retakt.shop.floor import effect_of as effect
from retakt.shop.floor.editing.reload import reload_shop
from retakt.shop.floor.stored.snapshot import dump_state, load_state
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.rules.blocking import occupants
from retakt.shop.model.rules.services import counter_after_begun_work
from tests.shop.check.rules.by_hand import written
from tests.shop.driver import Floor
from tests.shop.invariants import assert_sound


class Works(Floor):
    """The plan stays as it was written, so that what follows is the floor's own doing."""

    def __init__(self, document, plan=None, progress="assumed"):
        self.document = document
        self.state = with_memory(initial_state(parse_shop(document), progress=progress))
        if plan:
            schedule = written(self.state, plan)
            assert check_schedule(self.state, schedule) == []
            self.state = adopt(self.state, schedule)

    def send(self, time, kind, **fields):
        fields = {key.rstrip("_"): value for key, value in fields.items()}
        result = effect(self.state, parse_event({"type": kind, "time": time, **fields}, self.state.shop))
        self.state = result.state
        assert_sound(self.state)
        return result.remark

    def tick(self, time):
        self.send(time, "tick")
        return self

    def restart(self):
        self.state = load_state(dump_state(self.state))

    def reload(self, **changes):
        self.state = reload_shop(self.state, parse_shop(self.document | changes), self.state.shop.orders)

    def people(self, key):
        name, step = key.split("/")
        entry = self.state.known(name)
        operation = next(op for op in entry.begun + entry.planned if op.step == step)
        return " ".join(f"{one.person}@{one.begin / 60:g}-{one.end / 60:g}" for one in operation.people)

    def blocked(self):
        return {op.machine: op.order for op in occupants(self.state) if op.state == "done"}

    def counter(self, name):
        kind = "machine" if name in self.state.machines else "resource"
        return counter_after_begun_work(self.state, **{kind: name})
