from itertools import pairwise

from retakt.shop.measures.ranking import is_worth_a_change, rank_of
from retakt.shop.model.schedule import Objective, Schedule, Unscheduled, Violation
from retakt.shop.model.timebase import Timebase


def schedule(total=100, makespan=50, unscheduled=0, **broken):
    return Schedule(
        shop="shop",
        timebase=Timebase(),
        now=0,
        operations=(),
        unscheduled=(Unscheduled("A", "held"),) * unscheduled,
        violations=tuple(Violation(kind, "B", "1", by) for kind, by in broken.items()),
        objective=Objective(total=total, makespan=makespan),
    )


def test_each_measure_outranks_all_that_follow_it():
    best_first = [
        schedule(makespan=49),
        schedule(),
        schedule(total=101, makespan=1),
        schedule(total=1, pin=1),
        schedule(total=0, pin=9000),
        schedule(max_wait=5),
        schedule(max_wait=3, deadline=3),
        schedule(changeover=None),
        schedule(total=0, unscheduled=1),
    ]
    assert all(rank_of(better) < rank_of(worse) for better, worse in pairwise(best_first))


def test_the_least_gain_applies_to_the_total_alone():
    in_force = schedule(pin=10**6)
    assert is_worth_a_change(schedule(total=500, pin=10**6 - 1), in_force, 0.05)
    assert is_worth_a_change(schedule(total=94, pin=10**6), in_force, 0.05)
    assert not is_worth_a_change(schedule(total=96, makespan=1, pin=10**6), in_force, 0.05)
    assert is_worth_a_change(schedule(makespan=49, pin=10**6), in_force, 0)
    assert not is_worth_a_change(in_force, in_force, 0)
