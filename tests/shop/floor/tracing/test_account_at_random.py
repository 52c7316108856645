"""An order is counted, scrapped, reworked, split and listed at random. The test keeps its own tally of the units."""

import random
from itertools import pairwise

import pytest

from retakt.shop.errors import EventError
from retakt.shop.floor import effect_of, initial_state, with_memory
from retakt.shop.formats.documents.event_document import parse_event
from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.model.account import account_of, is_cancelled, parts_of, whole_account
from retakt.shop.model.progress.facts import Split
from tests.shop.driver import order
from tests.shop.invariants import assert_sound
from tests.solvers.test_properties import SEEDS

ORDERED = 60
X = order("X", *({f"M{number}": 1} for number in range(5)), quantity=ORDERED)
MACHINES = [{"id": f"M{number}", "unlimited": True} for number in range(5)]
SHOP = parse_shop({"machines": MACHINES, "orders": [X]})
LOSSY = ({"machines": {f"M{number}": 1}, "yield": share} for number, share in enumerate((0.9, 1, 0.8, 1, 1)))
WITH_YIELDS = parse_shop({"machines": MACHINES, "orders": [order("X", *LOSSY, quantity=ORDERED)]})


class Story:
    def __init__(self, seed, shop=SHOP):
        self.draw, self.time, self.sent = random.Random(seed), 0, 0
        self.state = with_memory(initial_state(shop, progress="reported"))
        self.book_may_differ = self.draw.random() < 0.4
        self.scrapped, self.listed, self.altered = 0, ORDERED, False
        self.standing = []  # each event's id, with the tally before it

    def send(self, kind, **fields):
        self.time, self.sent = self.time + 1, self.sent + 1
        event = {"type": kind, "id": f"e{self.sent}", "time": self.time, **fields}
        effect = effect_of(self.state, parse_event(event, SHOP))
        self.state = effect.state
        if kind != "event_retracted":
            self.standing.append((event["id"], self.scrapped, self.listed, self.altered))
        return effect

    def members(self):
        return [(self.state.orders | self.state.closed)[name] for name in ("X", *parts_of(self.state, "X"))]

    def ready(self):
        """The open members whose units are at hand, each with its running or next step."""
        for entry in self.members():
            parent = entry.split_from and (self.state.orders | self.state.closed)[entry.split_from[0]]
            waits = not entry.begun and (entry.order.after or (parent and self.is_awaited(entry)))
            if entry.order.id in self.state.orders and not entry.cancelled and not waits:
                yield entry, account_of(entry).steps[len(entry.begun) - bool(entry.running)]

    def is_awaited(self, entry):
        first = entry.order.routes[0].steps[0].id
        while entry.split_from:
            entry = (self.state.orders | self.state.closed)[entry.split_from[0]]
            if any(step.step < first and step.good is None for step in account_of(entry).steps):
                return True
        return False

    def work(self, entry, step):
        key = {"order": entry.order.id, "step": step.step}
        if not entry.running:
            self.send("operation_started", machine=f"M{int(step.step) - 1}", **key)
        elif self.draw.random() < 0.3:
            self.send("operation_progress", done=self.draw.randrange(int(step.quantity)), **key)
        elif self.draw.random() < 0.4:
            self.send("operation_finished", **key)
        else:
            before = self.scrapped
            for _ in range(self.draw.choice((1, 1, 2))):  # the second corrects the first
                lost = self.draw.randint(0, min(3, int(step.quantity)))
                self.send("operation_finished", quantity=step.quantity - lost, **key)
                self.scrapped = before + lost

    def rework(self, entry, _):
        shared = max((fact.first_step for fact in entry.facts if isinstance(fact, Split)), default=0)
        steps = account_of(entry).steps
        if not entry.running and shared < len(entry.begun) and all(step.good for step in steps[: len(entry.begun)]):
            step = self.draw.choice(steps[shared : len(entry.begun)][-2:])
            units = self.draw.randint(1, int(steps[len(entry.begun) - 1].good))
            self.send("operation_reopened", order=entry.order.id, step=step.step, quantity=units)

    def split(self, entry, _):
        fields = {"quantity": self.draw.randint(1, 12), "finished": self.draw.random() < 0.3}
        try:
            self.send("order_split", order=entry.order.id, new_order=f"P{self.sent}", **fields)
        except EventError as error:
            assert any(words in str(error) for words in ("quantity:", "finished:", "none is left"))

    def book(self, *_):
        quantity = self.draw.randint(20, 70) if self.book_may_differ else ORDERED
        effect = self.send("order_book", orders=[X | {"quantity": quantity, "due": self.time}])
        self.altered |= quantity != self.listed
        self.listed = whole_account(self.state, "X").ordered if quantity == self.listed else quantity
        if "have been begun" in (effect.remark or ""):
            self.listed = whole_account(self.state, "X").ordered

    def retract(self, *_):
        if self.standing:
            name, self.scrapped, self.listed, self.altered = self.standing.pop()
            self.send("event_retracted", event=name)


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_expected_scrap_makes_no_units_and_is_short_of_none_until_a_count_is_low(seed):
    story = Story(seed, WITH_YIELDS)
    for _ in range(40):
        if not (ready := list(story.ready())):
            break
        story.draw.choice((*[story.work] * 6, story.split, story.retract))(*story.draw.choice(ready))
        members = [account_of(entry) for entry in story.members()]
        whole = whole_account(story.state, "X")
        assert whole.ordered == ORDERED <= whole.good + whole.short
        if len(members) == 1 and not any(step.good is not None for step in whole.steps):
            assert ([step.quantity for step in whole.steps], whole.short) == ([84, 75, 75, 60, 60], 0)
        for step in (step for account in members for step in account.steps if step.good is not None):
            assert step.came_in + step.extra == step.good + step.scrapped
        for before, after in pairwise(whole.steps):
            counted = (step.good for account in members for step in account.steps if step.step == before.step)
            assert None in counted or after.came_in <= before.good


@pytest.mark.parametrize("seed", SEEDS)
def test_no_unit_appears_or_vanishes(seed):
    story = Story(seed)
    moves = (*[story.work] * 6, story.rework, story.split, story.split, story.book, story.retract)
    for _ in range(60):
        if not (ready := list(story.ready())):
            break
        story.draw.choice(moves)(*story.draw.choice(ready))
        assert_sound(story.state)
        whole = whole_account(story.state, "X")
        assert whole.ordered == story.listed
        assert sum(step.scrapped for entry in story.members() for step in account_of(entry).steps) == story.scrapped
        if not story.altered:
            assert (whole.good, whole.short) == (ORDERED - story.scrapped, story.scrapped)
        accounts = [account_of(entry).steps for entry in story.members() if not is_cancelled(entry)]
        for number in range(1, 5):
            before = [step for entry in story.members() for step in account_of(entry).steps if step.step == str(number)]
            came_in = sum(step.came_in for steps in accounts for step in steps if step.step == str(number + 1))
            if all(step.good is not None for step in before):
                assert came_in <= sum(step.good for step in before)
    assert story.sent > 5
