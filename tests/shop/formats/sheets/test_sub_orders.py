"""Tests orders whose rows are not one sequence: lines, assemblies, predecessors and repeated steps."""

import pytest

from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import hinted, steps

HEADER = "order,step,machine,duration"
EPICOR = "JobNum,AssemblySeq,Parent,RelatedOperation,PartNum,OprSeq,ResourceGrpID,EstProdHours"


def waits(shop):
    return {name: set(order.after) for name, order in shop.orders.items()}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Predecessors", ["", "10", "10", "20; 30"]),
        ("Previous Op", ["0", "010", "10.0", "20|30"]),
        ("Next step", ["20..30", "40", "40", ""]),
        ("prev_station", ["-", "cut", "CUT", "left + right"]),
        ("Vorgänger", ["", "10", "10", "20 30"]),
    ],
)
def test_steps_that_wait_for_the_same_step_run_side_by_side(read, header, cells):
    rows = zip((10, 20, 30, 40), ("Cut", "Left", "Right", "Join"), cells, strict=True)
    text = f"{HEADER},qty,due,{header}" + "".join(f"\nA,{step},{name},1,5,90,{cell}" for step, name, cell in rows)
    shop = read(text)
    assert waits(shop) == {"A-10": set(), "A-20": {"A-10"}, "A-30": {"A-10"}, "A": {"A-20", "A-30"}}
    assert [(order.quantity, order.due) for order in shop.orders.values()] == [(5, None)] * 3 + [(5, 5400)]


def test_predecessors_that_form_one_sequence_give_its_order(read):
    assert steps(read(f"{HEADER},predecessor\nA,10,M,1,20\nA,20,N,2,\nA,30,M,3,10\n")) == {
        "A": "20 N 2, 10 M 1, 30 M 3"
    }


def test_a_step_that_no_cell_links_keeps_its_place(read):
    shop = read(f"{HEADER},predecessor\nA,10,L,1,\nA,20,R,1,\nA,30,J,1,10;20\nA,40,P,1,\n")
    assert steps(shop) == {"A-10": "10 L 1", "A-20": "20 R 1", "A": "30 J 1, 40 P 1"}


def test_predecessors_may_be_orders_with_the_numbers_of_steps(read):
    assert waits(read(f"{HEADER},predecessor\n1,1,M,1,\n2,1,M,1,\n2,2,M,1,1\n")) == {"1": set(), "2": {"1"}}


def test_steps_that_wait_in_a_circle_are_refused(saved):
    assert "wait in a circle" in refusal(saved("a.csv", f"{HEADER},predecessor\nA,10,M,1,20\nA,20,N,2,10\n"))


def test_a_column_of_no_known_name_that_lists_steps_is_asked_about(saved):
    path = saved("a.csv", f"{HEADER},Poprzedniki\nA,10,L,1,\nA,20,R,1,\nA,30,J,1,10;20\n")
    assert waits(load_shop(path, answers=hinted(refusal(path), "that it waits for")))["A"] == {"A-10", "A-20"}


def test_an_assembly_is_needed_by_the_step_of_its_parent_that_it_names(read):
    rows = ["J,0,0,0,TOP,10,SAW,1", "J,0,0,0,TOP,20,FIT,1", "J,1,0,20,ARM,10,WELD,1", "J,2,1,0,PIN,10,TURN,1"]
    shop = read("\n".join([EPICOR, *rows]))
    assert waits(shop) == {"J-10": set(), "J-2": set(), "J-1": {"J-2"}, "J": {"J-10", "J-1"}}
    assert shop.orders["J-2"].routes[0].steps[0].family == "PIN"


def test_the_row_that_lists_an_order_holds_for_its_lines_and_a_lone_line_keeps_the_orders_id(saved):
    saved("a/orders.csv", "No.,Source No.,Quantity,Due Date,after\n7,P,3,600,\n8,P,2,900,7\n")
    routings = "Prod. Order No.,Routing Reference No.,Operation No.,No.,Run Time\n7,10000,10,M,1\n7,20000,10,N,2\n"
    shop = load_shop(saved("a/routings.csv", f"{routings}8,10000,10,M,1\n").parent)
    assert steps(shop) == {"7-10000": "10 M 3", "7-20000": "10 N 6", "8": "10 M 2"}
    assert (shop.orders["7-20000"].due, waits(shop)["8"]) == (36_000, {"7-10000", "7-20000"})


def test_orders_for_a_product_with_parallel_steps_are_parted_too(saved):
    saved("a/orders.csv", "order,product,quantity\nA,P,2\n")
    routing = "product,step,machine,duration,predecessors\nP,1,L,1,\nP,2,R,2,\nP,3,J,3,1;2\n"
    shop = load_shop(saved("a/routings.csv", routing).parent)
    assert steps(shop) == {"A-1": "1 L 2", "A-2": "2 R 4", "A": "3 J 6"}
    assert [step.id for step in shop.products["P"].routes[0].steps] == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("answer", "planned"),
    [
        ("alternatives", {"A": "10 L|R 1, 20 J 3"}),
        ("in turn", {"A": "10 L 1, 10 (2) R 2, 20 J 3"}),
        ("together", {"A-10 L": "10 L 1", "A-10 R": "10 R 2", "A": "20 J 3"}),
    ],
)
def test_rows_of_one_step_are_what_the_answer_says(read, answer, planned):
    assert steps(read(f"{HEADER}\nA,10,L,1\nA,10,R,2\nA,20,J,3\n", {"same_step": answer})) == planned


@pytest.mark.parametrize("machine", ["M", "N"])
def test_rows_of_one_step_that_differ_in_an_unknown_column_raise_a_question_about_it(saved, machine):
    message = refusal(path := saved("a.csv", f"{HEADER},Zeile\nA,10,M,1,1\nA,10,{machine},1,2\n"))
    assert "row 3, column E (Zeile): step '10' stands in row 2 too, and this column differs" in message
    assert steps(load_shop(path, answers=hinted(message, "of its own"))) == {"A-1": "10 M 1", "A-2": f"10 {machine} 1"}


def test_alternatives_may_differ_in_remarks_and_costs(read):
    assert steps(read(f"{HEADER},Comment,Cost\nA,10,M,1,old,4\nA,10,N,1,,5\n")) == {"A": "10 M|N 1"}


@pytest.mark.parametrize(
    "text",
    [f"{HEADER},status\nA,10,M,1,done\nA,10,N,1,open\n", "AUFNR,VORNR,ARBPL,VGW02\n1,10,M,1\n1,10,N,1\n"],
    ids=["one is finished", "an ERP exports no alternatives"],
)
def test_rows_that_cannot_well_be_alternatives_are_asked_about_in_every_command(saved, text):
    assert "--answer 'same_step=in turn'" in refusal(saved("a.csv", text))


def test_the_status_of_an_order_above_its_steps_ends_all_of_them(read):
    header = "ID,Qty To Manufacture,Status,Operation (Operations),Workstation (Operations),Operation Time (Operations)"
    assert list(read(f"{header}\nW1,5,Completed,Cut,M,1\n,,,Bend,N,1\nW2,5,Draft,Cut,M,1\n").orders) == ["W2"]


@pytest.mark.parametrize(("header", "waited_for"), [("Asm", set()), ("Side", {"A-2"})])
def test_without_a_branch_0_the_lowest_waits_unless_the_column_numbers_assemblies(read, header, waited_for):
    shop = read(f"{HEADER},{header}\nA,10,M,1,1\nA,10,N,1,2\n", {f"column.{header}": "branch"})
    assert waits(shop) == {"A-1": waited_for, "A-2": set()}
