import pytest

from tests.shop.check.rules.by_hand import order, shop, step
from tests.shop.floor.rules.stories import Works


def sauces(blocks="end", progress="assumed"):
    """X and Y are mixed in the tank T, and filled on F."""
    orders = (order(name, step("T", fixed=10, blocks=blocks), step("F G", 1), quantity=10) for name in "XY")
    plan = {
        "end": "X/1 T 0 10 >25, X/2 F 15 25, Y/1 T 25 35 >45, Y/2 F 35 45",
        "start": "X/1 T 0 10 >15, X/2 F 15 25, Y/1 T 15 25 >25, Y/2 F 25 35",
    }
    return Works(shop("T F G", *orders), plan[blocks], progress)


@pytest.mark.parametrize(("blocks", "next_mix"), [("start", "running T 40 50"), ("end", "planned")])
def test_nothing_is_assumed_to_start_in_a_full_tank(blocks, next_mix):
    floor = sauces(blocks)
    floor.send(12, "machine_down", machine="F", until=40)
    floor.restart()
    assert (floor.tick(39).blocked(), floor["Y/1"]) == ({"T": "X"}, "planned")
    assert floor.tick(45)["Y/1"] == next_mix


def test_a_filling_that_ran_longer_takes_back_the_next_mix():
    floor = sauces().tick(28)
    floor.report(28, "progress", "X/2", remaining=4)
    assert (floor.blocked(), floor["Y/1"]) == ({"T": "X"}, "planned")
    assert floor.tick(33)["Y/1"] == "running T 32 42"


def test_two_orders_swap_machines_when_both_are_ready():
    x = order("X", step("A", 10, blocks="start"), step("B", 10))
    y = order("Y", step("B", 10, blocks="start"), step("A", 10))
    floor = Works(shop("A B", x, y), "X/1 A 0 10 >10, X/2 B 10 20, Y/1 B 0 10 >10, Y/2 A 10 20")
    floor.report(5, "progress", "Y/1", remaining=9)
    assert (floor.tick(15)["X/2"], floor["Y/2"]) == ("running B 14 24", "running A 14 24")


def test_a_step_may_follow_on_the_machine_that_it_blocks():
    floor = Works(shop("A", order("X", step("A", 10, blocks="start"), step("A", 10))), "X/1 A 0 10 >10, X/2 A 10 20")
    assert floor.tick(15)["X/2"] == "running A 10 20"


def test_a_release_frees_the_tank_also_when_it_comes_late_twice_or_is_taken_back():
    floor = sauces()
    assert "had not ended" in floor.send(5, "machine_released", machine="T")
    floor.send(12, "order_held", order="X")
    assert floor.tick(30).blocked() == {"T": "X"}
    assert floor.send(27, "machine_released", machine="T", id="dumped") is None
    assert (floor.blocked(), floor["Y/1"]) == ({}, "running T 27 37")
    floor.send(30, "event_retracted", event="dumped")
    assert (floor.blocked(), floor["Y/1"]) == ({"T": "X"}, "planned")
    assert [floor.send(30, "machine_released", machine="T") for _ in range(2)] == [
        None,
        "changed nothing: machine 'T' was not blocked at 30",
    ]


def test_a_reported_start_shows_that_the_tank_was_emptied():
    floor = sauces().tick(11)
    assert "was blocked by order 'X'" in floor.report(12, "started", "Y/1", machine="T")
    assert floor.blocked() == {}


def test_a_deadlock_that_reports_have_made_is_told_with_its_machines_until_one_is_emptied():
    x = order("X", step("mixer", 10, blocks="end"), step("cooker", 10))
    y = order("Y", step("cooker", 10, blocks="end"), step("mixer", 10))
    floor = Works(shop("mixer cooker", x, y), progress="reported")
    for key, machine in (("X/1", "mixer"), ("Y/1", "cooker")):
        floor.report(0, "started", key, machine=machine)
    for key in ("X/1", "Y/1"):
        floor.report(10, "finished", key)
    floor.restart()
    reasons = floor.unscheduled()
    assert set(reasons) == {"X", "Y"}
    for words in ("deadlock", "X is in mixer and needs cooker", "Y is in cooker and needs mixer"):
        assert all(words in reason for reason in reasons.values())
    floor.send(12, "machine_released", machine="mixer")
    assert (floor.unscheduled(), floor.planned("Y/2")) == ({}, ("mixer", 12, 22))


def test_an_order_that_ends_early_frees_its_tank_and_says_so():
    cancelled, scrapped = sauces().tick(11), sauces().tick(9)
    remarks = cancelled.send(12, "order_cancelled", order="X"), scrapped.report(10, "finished", "X/1", quantity=0)
    assert all("machine 'T' is taken to be emptied" in remark for remark in remarks)
    assert cancelled.blocked() == scrapped.blocked() == {}


def test_every_part_of_a_split_order_holds_the_tank():
    floor = sauces(progress="reported")
    floor.report(0, "started", "X/1", machine="T")
    floor.send(5, "order_split", order="X", quantity=4, new_order="P")
    floor.report(10, "finished", "X/1")
    assert "part 'P' of order 'X' is still in it" in floor.send(11, "order_cancelled", order="X")
    floor.restart()
    floor.report(12, "started", "P/2", machine="G")
    assert floor.blocked() == {"T": "X"}
    floor.report(16, "finished", "P/2")
    assert floor.blocked() == {}


@pytest.mark.parametrize(("blocks", "blocked"), [("start", {}), ("end", {"T": "X"})])
def test_a_paused_filling_keeps_only_a_tank_that_is_being_emptied(blocks, blocked):
    floor = sauces(blocks, "reported")
    floor.report(15, "started", "X/2", machine="F")
    floor.report(18, "paused", "X/2")
    assert floor.blocked() == blocked


@pytest.mark.parametrize(("fields", "blocked"), [({"quantity": 3}, {}), ({}, {"T": "X"})])
def test_rework_does_not_fill_the_tank_again_but_a_mistaken_finish_does(fields, blocked):
    floor = sauces(progress="reported")
    floor.report(15, "started", "X/2", machine="F")
    floor.report(25, "finished", "X/2")
    floor.report(26, "reopened", "X/2", **fields)
    assert floor.blocked() == blocked


def test_a_start_on_a_machine_that_is_not_fed_is_believed_with_a_warning():
    floor = Works(shop({"T": {"feeds": ["F"]}, "F": {}, "G": {}}, order("X", step("T", 10), step("F G", 10))))
    floor.report(0, "started", "X/1", machine="T")
    assert "does not feed 'G'" in floor.report(10, "started", "X/2", machine="G")
