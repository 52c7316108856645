"""Tiny shops with people, vessels and tools, whose best plans are worked out here. Times are minutes unless dated."""

from tests.solvers.plan.test_each_rule import DATED, Plant, order, step

ANNA, BEN = {"id": "anna", "skills": ["weld", "set"]}, {"id": "ben", "skills": ["weld"]}


def makespan(machines, *orders, **fields):
    return Plant(machines, *orders, **fields).final.objective.makespan


def jobs(machines, time, **fields):
    return [order(f"on-{machine}", step(machine, time, **fields)) for machine in machines]


def who(plant, name, step="1"):
    return [(each.person, each.begin / 60, each.end / 60) for each in plant.row(name, step).people]


def test_anyone_qualified_does_the_work_and_the_only_setter_is_kept_for_setting():
    orders = order("X", step("A", 30, needs={"weld": 1})), order("Y", step("B", 30, needs={"set": 1}))
    plant = Plant("AB", *orders, people=[ANNA, BEN])
    assert (who(plant, "X"), who(plant, "Y")) == ([("ben", 0, 30)], [("anna", 0, 30)])


def test_one_person_tends_two_machines_but_not_three():
    assert makespan("AB", *jobs("AB", 30, needs={"weld": 0.5}), people=[BEN]) == 30
    assert makespan("ABC", *jobs("ABC", 30, needs={"weld": 0.5}, interruptible=False), people=[BEN]) == 60


def test_a_crew_gives_as_many_as_it_counts():
    assert makespan("ABCD", *jobs("ABCD", 30, needs={"weld": 1}), people=[BEN | {"count": 2}]) == 60


def test_machines_are_loaded_in_turn_the_longest_first_and_run_on_alone():
    loads = [
        order(name, step(name, time, needs={"weld": 1}, attended=10))
        for name, time in zip("ABC", (40, 50, 60), strict=True)
    ]
    assert makespan("ABC", *loads, people=[BEN]) == 60


def test_work_is_handed_over_or_pauses_when_someone_leaves():
    anna, ben = ANNA | {"absent": [[20, 100]]}, BEN | {"absent": [[0, 20]]}
    whole = order("X", step("A", 50, needs={"weld": 1}, interruptible=False))
    assert who(Plant("A", whole, people=[anna, ben]), "X") == [("anna", 0, 20), ("ben", 20, 50)]
    assert Plant("A", whole, people=[anna]).span("X") == (100, 150)
    assert Plant("A", order("X", step("A", 50, needs={"weld": 1})), people=[anna]).span("X") == (0, 130)


def test_a_job_that_is_loaded_before_the_shift_ends_runs_through_the_night():
    night = order("X", step("A", 20, needs={"weld": 1}, attended=1), release="2027-03-05T13:00")
    late = order("Y", step("B", 20, needs={"weld": 1}, attended=1), release="2027-03-05T14:00")
    plant = Plant("AB", night, late, people=[BEN | {"calendar": "days"}], **DATED)
    assert (plant.span("X"), plant.span("Y")) == ((7, 27), (72, 92))


def test_one_setter_sets_up_one_machine_at_a_time():
    assert makespan("AB", *jobs("AB", 30, setup=10, setup_needs={"set": 1}), people=[ANNA]) == 50


def test_a_broken_machine_lets_its_operator_go():
    first, second = jobs("AB", 30, needs={"weld": 1})
    plant = Plant("AB", first, second | {"release": 10}, people=[BEN])
    plant.meets("machine_down", time=10, machine="A", duration=100)
    assert (plant.span("on-A"), plant.span("on-B")) == ((0, 130), (30, 60))  # B runs while A is down


def test_running_work_goes_to_a_colleague_when_someone_falls_ill():
    plant = Plant("A", *jobs("A", 30, needs={"weld": 1}), people=[ANNA, BEN])
    ((first, _, _),) = who(plant, "on-A")
    plant.meets("absent", time=10, person=first, to=500)
    assert who(plant, "on-A") == [(first, 0, 10), ("ben" if first == "anna" else "anna", 10, 30)]


def test_a_need_that_is_larger_than_the_staff_leaves_its_order_unscheduled():
    assert "weld" in Plant("A", *jobs("A", 30, needs={"weld": 2}), people=[BEN]).reasons["on-A"]


def batches(blocks, count=2):
    return [order(f"O{n}", step("T", 10, blocks=blocks), step("F", 30)) for n in range(count)]


def test_a_tank_holds_one_batch_until_it_has_been_emptied():
    assert makespan("TF", *batches(None)) == 10 + 2 * 30
    assert makespan("TF", *batches("end")) == 2 * (10 + 30)


def test_without_a_buffer_a_machine_waits_for_the_next_to_take_its_part():
    plant = Plant("TF", *batches("start", 3), order("Z", step("T", 50)))
    assert plant.final.objective.makespan == 120  # the third part leaves T at 70


def test_two_orders_swap_machines_at_one_instant():
    there = order("X", step("A", 10, blocks="start"), step("B", 10))
    back = order("Y", step("B", 10, blocks="start"), step("A", 10))
    assert makespan("AB", there, back) == 20


def test_two_orders_that_would_deadlock_in_their_tanks_go_one_after_the_other():
    there = order("X", step("A", 10, blocks="end"), step("B", 10))
    back = order("Y", step("B", 10, blocks="end"), step("A", 10))
    plant = Plant("AB", there, back)
    assert plant.final.objective.makespan == 40
    for name, machine in ("XA", "YB"):
        plant.meets("operation_started", time=0, order=name, step="1", machine=machine)
    assert plant.reasons.keys() == {"X", "Y"}
    assert all("A" in reason and "B" in reason for reason in plant.reasons.values())
    assert not plant.meets("machine_released", time=15, machine="A").reasons


def test_a_cancelled_order_gives_its_tank_back():
    plant = Plant("TF", *batches("end"))
    first, second = sorted(("O0", "O1"), key=plant.span)
    plant.meets("machine_down", time=5, machine="F", duration=95)
    assert plant.span(second)[0] == 130
    assert plant.meets("order_cancelled", time=20, order=first).row(second).setup_start <= 90 * 60


def test_the_quick_tank_is_passed_over_when_it_feeds_only_the_slow_filler():
    machines = [{"id": "T1", "feeds": ["F1"]}, {"id": "T2", "feeds": ["F2"]}, "F1", "F2"]
    plant = Plant(machines, order("X", {"machines": {"T1": 5, "T2": 20}}, {"machines": {"F1": 50, "F2": 10}}))
    assert plant.final.objective.makespan == 30
    assert plant.meets("operation_started", time=0, order="X", step="1", machine="T1").span("X", "2") == (5, 55)


PRESSES = [{"id": name, "setups": "press", "family": "cap"} for name in "AB"]
MOULD = {"id": "mould", "capacity": 1, "mounted": True}


def caps(*machines):
    return [order(f"O{n}", step(each, 10, needs={"mould": 1}), family="cap") for n, each in enumerate(machines)]


def test_a_mould_changes_press_once_and_is_held_while_it_is_mounted():
    assert makespan(PRESSES, *caps(*"ABAB"), resources=[MOULD], setups={"press": {"default": 30}}) == 4 * 10 + 30


def test_a_mould_is_mounted_again_after_its_service():
    mould = MOULD | {"service": {"operations": 2, "duration": 15}}
    assert makespan(PRESSES, *caps(*"AAA"), resources=[mould], setups={"press": {"default": 30}}) == 3 * 10 + 15 + 30


def test_nothing_holds_a_mould_that_is_away_for_maintenance():
    plant = Plant("A", *caps("A"), resources=[MOULD])
    assert plant.meets("maintenance", time=0, resource="mould", **{"from": 5, "to": 40}).span("O0") == (40, 50)


def lots(*quantities):
    return [order(f"L{n}", step("A", 1), quantity=each) for n, each in enumerate(quantities)]


def test_lots_are_packed_between_the_fewest_services():
    for counter in ("units", "time"):
        plant = Plant([{"id": "A", "service": {counter: 10, "duration": 7}}], *lots(6, 5, 4, 5))
        assert (plant.final.objective.makespan, len(plant.final.services)) == (20 + 7, 1)


def test_a_counter_starts_at_used_and_is_0_once_a_service_is_reported():
    plant = Plant([{"id": "A", "service": {"operations": 2, "duration": 7, "used": 2}}], *lots(5, 5))
    assert plant.final.objective.makespan == 7 + 10
    assert plant.meets("serviced", time=0, machine="A").final.objective.makespan == 10


def test_a_service_comes_early_when_the_machine_would_stand_idle():
    first, *later = lots(5, 5, 5)
    waiting = [each | {"release": 20} for each in later]
    assert makespan([{"id": "A", "service": {"operations": 2, "duration": 7}}], first, *waiting) == 30


def test_a_lot_that_alone_is_over_the_limit_is_planned_and_listed():
    plant = Plant([{"id": "A", "service": {"units": 10, "duration": 7}}], *lots(14))
    assert plant.violations == [("service", "L0", "1", 4)]


def sauces(combine, egg_to_none=90):
    by = {"allergen": {"between": {"egg": {"none": egg_to_none}}}, "pack": {"default": 40}}
    orders = [
        order(f"{allergen}-{pack}", step("A", 10), attributes={"allergen": allergen, "pack": pack})
        for allergen in ("egg", "none")
        for pack in (250, 500)
    ]
    return Plant([{"id": "A", "setups": "clean"}], *orders, setups={"clean": {"combine": combine, "by": by}})


def test_changeovers_follow_the_attributes():
    assert sauces("sum").final.objective.setup == 2 * 40  # both plain ones first, and the pack changes twice
    assert sauces("max", 50).final.objective.setup == 50  # the pack changes once, during the cleaning
    assert sauces("max", "forbidden").final.objective.setup == 2 * 40


def test_each_step_is_for_the_units_that_leave_the_quantity_good():
    plant = Plant("AB", order("X", step("A", 1, **{"yield": 0.5}), step("B", 1, **{"yield": 0.8}), quantity=10))
    assert [operation.quantity for operation in plant.final.operations] == [26, 13]
    assert plant.final.objective.makespan == 26 + 13


def test_a_part_does_not_stay_in_a_press_whose_mould_must_first_be_serviced_and_mounted_again():
    mould = MOULD | {"service": {"operations": 1, "duration": 5, "used": 1}}
    second = {"machines": {"A": 10, "B": 60}, "needs": {"mould": 1}, "setup": 5}
    plant = Plant("AB", order("X", step("A", 10, blocks="start", setup=0), second, family="cap"), resources=[mould])
    assert (plant.row("X", "2").machine, plant.span("X", "2")) == ("B", (10, 70))


def test_an_order_takes_another_tank_rather_than_one_that_it_could_never_leave():
    tanks = [{"id": "A", "feeds": ["A"], "service": {"operations": 1, "duration": 5}}, "B", "F"]
    steps = {"machines": {"A": 10, "B": 30}, "blocks": "start"}, {"machines": {"A": 10, "F": 10}}
    plant = Plant(tanks, order("X", *steps))
    assert (plant.reasons, plant.row("X").machine, plant.final.objective.makespan) == ({}, "B", 40)


def test_an_order_does_not_wait_for_a_material_in_the_tank_that_its_maker_needs():
    user = order("user", step("T", 10, blocks="end"), step("F", 10, consumes={"base": 1}), due=20)
    maker = order("maker", step("T", 10, blocks="end"), step("F", 10, produces={"base": 1}), due=500)
    plant = Plant("TF", user, maker, materials=[{"id": "base"}], objective={"tardiness": 1})
    assert (plant.repair.unscheduled, plant.span("user", "2")) == ((), (30, 40))
