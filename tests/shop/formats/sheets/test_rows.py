"""Tests how statuses, priorities, machines, the order of steps, totals and dates are read."""

import pytest

from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import due_days, hinted, steps

HEADER = "order,step,machine,duration"


@pytest.mark.parametrize(
    ("headers", "closed", "begun", "left"),
    [
        ("status,qty done", "closed,10", "open,4", 36),
        ("Situação,Saldo", "Encerrada,0", "Aberta,6", 36),
        ("Done", "10", "4", 36),
        ("Done", "yes", "no", 60),
        ("% complete", "100", "40%", 36),
        ("Actual finish date", "2027-03-01", "", 60),
        ("State", "Cancelled", "2 - Released", 60),
    ],
)
def test_only_what_is_left_is_planned(read, caplog, headers, closed, begun, left):
    assert steps(read(f"{HEADER},qty,{headers}\nA,10,saw,6,10,{closed}\nB,10,saw,6,10,{begun}\n")) == {
        "B": f"10 saw {left}"
    }
    assert "left out as" in caplog.text


def test_a_step_under_way_needs_no_setup_and_later_ones_are_for_the_whole_quantity(read):
    text = f"{HEADER},setup,qty,qty done,after\nA,10,saw,1,9,10,10,\nB,10,saw,1,9,10,4,A\nB,20,mill,2,9,10,0,\n"
    shop = read(text)
    assert (steps(shop), shop.orders["B"].after) == ({"B": "10 saw 6, 20 mill 9+20"}, ())


def test_an_unknown_status_is_asked_about(saved):
    path = saved("a.csv", f"{HEADER},status\nA,10,saw,6,Z9\nB,10,saw,6,open\n")
    assert list(load_shop(path, answers=hinted(refusal(path), "it is finished")).orders) == ["B"]


@pytest.mark.parametrize(
    ("header", "cell", "look"),
    [
        ("Flag", "closed", "status"),
        ("Qty at op", "4", "quantity"),
        ("quantiy", "4", "quantity"),
        ("Gap", "4 min", "time"),
    ],
)
def test_a_column_that_could_change_the_plan_is_never_merely_ignored(saved, header, cell, look):
    assert f"({header}): this looks like a {look}" in refusal(saved("a.csv", f"{HEADER},{header}\nA,1,M,1,{cell}\n"))


def test_columns_that_cannot_change_the_plan_are_only_named(read, caplog):
    others = "Actual hours,Unit cost,Size,Material,Start date,Batch no,Customer"
    assert read(f"{HEADER},due,{others}\nA,1,M,1,5,2,3,42,steel,2027-03-01,7,Ana\n") == read(
        f"{HEADER},due\nA,1,M,1,5\n"
    )
    assert all(repr(name) in caplog.text for name in others.split(","))


def test_a_sheet_with_rows_and_no_orders_is_refused(saved):
    assert "every order is finished" in refusal(saved("a.csv", f"{HEADER},status\nA,1,M,1,done\n"))
    path = saved("a.csv", "Ticket,product,step,machine,duration,qty\nT1,P,1,M,1,5\n")
    assert steps(load_shop(path, answers=hinted(refusal(path), "names the order"))) == {"T1": "1 M 5"}


def test_priorities_become_weights(saved, read):
    path = saved("a.csv", f"{HEADER},due,priority\nA,10,saw,60,60,1\nB,10,saw,60,60,5\n")
    message = refusal(path)
    for meaning, weights in (("lowest number", [10, 2]), ("highest number", [1, 5])):
        assert [
            each.tardiness_weight for each in load_shop(path, answers=hinted(message, meaning)).orders.values()
        ] == weights
    shop = read(f"{HEADER},due,Prioridade\nA,10,saw,60,60,Baixa\nB,10,saw,60,60,Urgente\n")
    assert [order.tardiness_weight for order in shop.orders.values()] == [0.5, 4]


@pytest.mark.parametrize("cell", ['"VMC 1,VMC 2"', "VMC 1; VMC 2", "VMC 1/VMC 2", "VMC 1 or vmc-2", '"VMC 1\nVMC 2"'])
def test_a_cell_may_list_machines(read, cell):
    assert steps(read(f"{HEADER}\nB,10,VMC 2,5\nA,10,{cell},60\n"))["A"] == "10 VMC 1|VMC 2 60"


def test_a_name_with_a_comma_is_asked_about(saved, read):
    path = saved("b.csv", f'{HEADER}\nA,10,"Saw, large",60\n')
    message = refusal(path)
    assert list(load_shop(path, answers=hinted(message, "one machine")).machines) == ["Saw, large"]
    assert list(load_shop(path, answers=hinted(message, "alternatives")).machines) == ["Saw", "large"]
    assert list(read(f"{HEADER}\nA,10,Cut/Weld,60\n").machines) == ["Cut/Weld"]


def test_spellings_of_one_name_are_one_unless_someone_says_otherwise(read, caplog):
    text = f"{HEADER},family\nA,10,Saw-1,60,Weiß\nB,10,saw-1,60,WEISS\nC,10,SAW 1,60,weiß\n"
    text += "D,10,Saw-1-1,1,x\nE,1,Saw-11,1,x\n"
    shop = read(text)
    assert list(shop.machines) == ["Saw-1", "Saw-1-1", "Saw-11"]
    assert {shop.orders[name].routes[0].steps[0].family for name in "ABC"} == {"Weiß"}
    assert "'SAW 1' is taken to be the machine 'Saw-1'" in caplog.text
    assert "SAW 1" in read(text, {"machine.SAW 1": "SAW 1"}).machines


@pytest.mark.parametrize(
    "machines",
    ["machine,capacity\nCNC,3", "Work centre,Machines\nCNC,3", 'work center,machine\nCNC,"CNC-1, CNC-2, CNC-3"'],
)
def test_a_work_centre_with_several_machines(saved, machines):
    saved("a/machines.csv", machines)
    assert steps(load_shop(saved("a/routings.csv", f"{HEADER}\nA,10,cnc,60\n").parent)) == {
        "A": "10 CNC-1|CNC-2|CNC-3 60"
    }


def test_a_large_capacity_is_asked_about(saved):
    saved("a/machines.csv", "machine,capacity\noven,400")
    folder = saved("a/routings.csv", f"{HEADER}\nA,10,oven,60\n").parent
    assert load_shop(folder, answers=hinted(refusal(folder), "furnace")).machines["oven"].batch == 400


def test_a_row_that_names_only_the_centre_may_use_any_of_its_machines(read):
    shop = read("order,step,work centre,machine,duration\nA,1,CNC,C1,5\nB,1,CNC,C2,5\nC,1,CNC,,5\n")
    assert steps(shop) == {"A": "1 C1 5", "B": "1 C2 5", "C": "1 C1|C2 5"}


@pytest.mark.parametrize("names", ["10;10A;010B;20;100", "10 Saw;20 Mill;100 Pack", "Op 5;Op 10-b;Op 20", "1.9;1.10;2"])
def test_steps_run_by_their_numbers(read, names):
    shop = read(HEADER + "".join(f"\nA,{name},M,1" for name in reversed(names.split(";"))))
    assert [step.id for step in shop.orders["A"].routes[0].steps] == names.split(";")


def test_named_steps_follow_a_column_of_numbers(read):
    text = "order,op no,operation,machine,duration\nA,30,Saw,saw,3\nA,20,Mill,mill,2\nA,10,Saw,saw,1\n"
    assert steps(read(text)) == {"A": "Saw saw 1, Mill mill 2, Saw (2) saw 3"}


def test_a_step_that_comes_twice(saved, read):
    text = "order,operation,machine,duration\nA,Turn,lathe-1,30\nA,Harden,oven,60\nA,Turn,lathe-2,20\n"
    message = refusal(saved("b.csv", text))
    assert steps(read(text, hinted(message, "comes back"))) == {
        "A": "Turn lathe-1 30, Harden oven 60, Turn (2) lathe-2 20"
    }
    assert steps(read(text, hinted(message, "alternative"))) == {"A": "Turn lathe-1|lathe-2 20, Harden oven 60"}
    assert steps(read(text.replace("lathe-2", "lathe-1")))["A"].endswith("Turn (2) lathe-1 20")


def test_subtotals_are_skipped_and_an_order_called_total_is_kept(read):
    text = f"{HEADER}\nA,10,saw,10\nA Total,,,10\nTOTAL-7,10,saw,5\nTotal,10,saw,1\n,,saw Total,15\nGrand Total,,,15\n"
    assert list(read(text).orders) == ["A", "TOTAL-7", "Total"]


def test_an_order_that_is_named_once_above_its_steps(saved):
    path = saved("a.csv", f"{HEADER},qty\nA,,,,3\n,10,saw,1,\n,20,mill,2,\nB,10,saw,1,2\n,20,mill,1,\n")
    planned = steps(load_shop(path, answers=hinted(refusal(path), "one above")))
    assert planned == {"A": "10 saw 3, 20 mill 6", "B": "10 saw 2, 20 mill 2"}


def test_dates_of_single_steps(saved):
    path = saved("a.csv", f"{HEADER},due\nA,10,saw,1,2027-03-23\nA,20,saw,1,2027-03-25\n")
    assert due_days(load_shop(path, answers=hinted(refusal(path), "latest"))) == {"A": "2027-03-25"}


@pytest.mark.parametrize(
    "cell", ["20270325", "25032027", "46471", "46 471", "25.03.27", "25. März 2027", "20270325 1430"]
)
def test_compact_and_serial_dates(read, cell):
    assert due_days(read(f"{HEADER},due\nA,10,saw,10,{cell}\n")) == {"A": "2027-03-25"}


def test_numbers_that_look_like_serial_dates_can_stay_numbers(read):
    assert read(f"{HEADER},due\nA,10,saw,10,46471\n", {"instants": "numbers"}).orders["A"].due == 46471 * 60


def test_deadline_alone_is_the_due_date_and_beside_one_a_limit(read):
    alone, both = (
        read(f"{HEADER},{more}\n").orders["A"] for more in ("deadline\nA,1,M,1,9", "deadline,due\nA,1,M,1,9,5")
    )
    assert (alone.due, alone.deadline, both.due, both.deadline) == (540, None, 300, 540)


def test_a_date_of_six_digits_is_asked_about(saved):
    path = saved("a.csv", f"{HEADER},due\nA,10,saw,10,270325\n")
    answers = hinted(refusal(path), "they are dates")
    answers |= hinted(refusal(path, answers=answers), "year, month, day")
    assert due_days(load_shop(path, answers=answers)) == {"A": "2027-03-25"}


def test_a_hold_flag_and_a_column_of_further_machines(read):
    assert steps(read(f"{HEADER},Alt machine,Hold\nA,1,M,5,N,\nB,1,M,5,,Y\nC,1,M,5,-,N\n")) == {
        "A": "1 M|N 5",
        "C": "1 M 5",
    }


def test_a_column_machine_beside_labour_may_be_a_time(saved):
    path = saved("a.csv", "Order,Activity,Work Center,Machine,Labor,Base Quantity,Qty\n1,0010,SAW,30,5,100,200\n")
    assert steps(load_shop(path, answers=hinted(refusal(path), "machine's time"))) == {"1": "0010 SAW 60"}


@pytest.mark.parametrize(("header", "cell"), [("rate", "0.5"), ("Hourly rate", "30"), ("Stundensatz", '"30,00 €"')])
def test_a_machines_cost_is_for_one_of_the_shops_units_of_time(saved, header, cell):
    saved("a/machines.csv", f"machine,{header}\nM,{cell}\n")
    saved("a/settings.csv", "cost,2\n")
    shop = load_shop(saved("a/routings.csv", f"{HEADER}\nA,10,M,60\n").parent)
    assert (shop.machines["M"].rate, shop.objective.cost) == (0.5, 2)
