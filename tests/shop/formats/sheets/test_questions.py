"""Tests what is asked, what is only a warning, and that each printed answer works."""

import re
import shlex

import pytest

from retakt.flags.options import answer
from retakt.shop.formats.load import load_book, load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import hinted, steps

HEADER = "order,step,machine,duration (min/pc)"


def pasted(text):
    """Each `--answer` of a message, as the shell and the command line read it."""
    return [dict([answer(shlex.split(hint)[0])]) for hint in re.findall(r"--answer ('.*?'|\S+) (?:if|settles) ", text)]


def asked(path, answers=None):
    return preview_import([path], Guidance(answers=answers or {})).questions


@pytest.mark.parametrize(
    ("text", "id", "hours"),
    [
        ("order,machine,duration\nA,M,90\n", "column.duration", {"duration (min)": "1.5", "duration (h)": "90"}),
        (
            "order,machine,qty,done,run time (min)\nA,M,40,10,6\n",
            "column.run time (min)",
            {"duration (min per piece)": "3", "duration (min per lot)": "0.075", "duration (min per batch)": "0.1"},
        ),
        (f"{HEADER},setup\nA,1,M,1,30\nB,1,M,1,60\n", "column.setup", {"setup (min)": "1.5", "setup (h)": "90"}),
        (f"{HEADER},lag\nA,1,M,1,30\nA,2,M,1,\n", "column.lag", {"lag (min)": "0.5"}),
        ("machine_columns,steps\norder,qty,Saw,Mill\nA,10,2,4\n", "time_unit", {"minutes": "1", "hours": "60"}),
        ("order,machine,qty,Op hours\nA,M,10,2\n", "column.Op hours", {"duration (h per piece)": "20"}),
        ("order;machine;qty;min/pc\nA;M;25;0,5\nB;M;1,000;1\n", "decimal", {}),
        ("AUFNR,VORNR,ARBPL,Time (h),System Status\n1,10,M,1,REL ZZXY\n", "status.ZZXY", {}),
        (
            "AUFNR,VORNR,ARBPL,MGVRG,BMSCH,Processing time (h)\n1,10,M,500,10,4\n",
            "column.Processing time (h)",
            {"duration (h per piece)": "200", "duration (h per lot)": "4"},
        ),
        ("Work Order,Workstation,for_quantity,time_required\nW,M,10,90\n", "column.time_required", {}),
        ("AUFNR,VORNR,ARBPL,MGVRG,BMSCH,Bearbeitungszeit (h)\n1,10,M,9,1,4\n", "column.Bearbeitungszeit (h)", {}),
        (f"{HEADER},Job hours\nA,1,M,1,2\n", "column.Job hours", {"fixed": "2"}),
        (f"{HEADER}\nA,1,M,1\nA,1,N,2\n", "same_step", {}),
        (f"{HEADER},qty,No. up\nA,1,M,5,80,8\n", "column.No. up", {}),
        (f"{HEADER},qty,UoM\nA,1,M,5,80,DZ\n", "column.UoM", {}),
        (f"{HEADER},Passes\nA,1,M,5,2\n", "column.Passes", {}),
        ("order,machine,qty,Run time (min/kg),Weight (kg)\nA,M,100,3,250\n", "column.Weight (kg)", {}),
        (f"{HEADER},setup (min)\nA,1,M,,5\n", "empty_times", {}),
    ],
)
def test_an_import_asks_where_other_commands_take_a_default_and_name_its_answer(saved, caplog, text, id, hours):
    [question] = asked(path := saved("a.csv", text))
    assert question.id == id
    assert {each: re.findall(r": (\S+) h in all", question.choices[each])[0] for each in hours} == hours
    unasked = load_shop(path)
    [settling] = pasted(caplog.text)
    caplog.clear()
    assert (load_shop(path, answers=settling), pasted(caplog.text), asked(path, settling)) == (unasked, [], [])


@pytest.mark.parametrize(
    "text",
    [
        "order,machine,qty,cycle time (s)\nA,M,10,5\n",
        "order,machine,qty,duration (min),base qty\nA,M,10,5,100\n",
        "order,machine,duration\nA,M,1:30\n",
        "time_unit,hours\norder,machine,duration,setup\nA,M,1,2\n",
        "order,machine,duration (h),setup\nA,M,1,0\n",
        f"{HEADER},Alternative\nA,1,M,1,1\nA,1,N,2,2\n",
    ],
)
def test_what_a_sheet_states_is_not_asked(saved, text):
    assert asked(saved("a.csv", text)) == []


def test_the_unit_of_a_setup_matrix_is_asked(saved):
    saved("a/setups.csv", ",A,B\nA,,30\nB,7,\n")
    [question] = asked(saved("a/routings.csv", f"{HEADER}\nA,1,M,1\nB,1,M,1\n").parent)
    assert (question.id, question.choices["minutes"]) == ("time_unit", "they are minutes: 30 is 0.5 h")


def test_a_sheet_for_another_shop_may_have_its_own_unit(saved):
    shop = saved("shop.yaml", "machines: [{id: M}]")
    orders = saved("a.csv", "order,machine,duration\nA,M,2\n")
    assert steps(load_shop(shop, orders=orders, answers={"time_unit": "hours"})) == {"A": "1 M 120"}


def test_an_operation_of_a_year_is_asked_about_however_well_it_is_stated_and_only_once(saved):
    path = saved("a.csv", "order,machine,qty,duration (h/pc)\nA,M,1000,9\n")
    answers = hinted(refusal(path), "hours for one piece: 9,000 h")
    saved("a.mapping.toml", preview_import([path], Guidance(answers=answers)).mapping.text())
    assert steps(load_shop(path)) == {"A": "1 M 540000"}
    assert "would take 90,000 hours" in refusal(saved("a.csv", path.read_text().replace("1000", "10000")))


def test_a_question_about_one_order_of_a_followed_export_costs_that_order_alone(saved):
    path = saved("a.csv", f"{HEADER},qty\nA,1,M,1,5\nB,1,M,9,5000000\nC,1,M,1,5\nC,2,M,1,6\n")
    book = load_book(path, {"machines": [{"id": "M"}]})
    assert ([order["id"] for order in book.orders], sorted(book.unread)) == (["A"], ["B", "C"])


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ('order,machine,duration (min),"Weekly hours\n100%"\nA,M,5,168\n', ["=family", "=product", "(h per lot)"]),
        ("order,machine,duration (min),Qty a=b\nA,M,5,3\n", ["=quantity", "=meta", "=centre"]),
        ("order,machine,duration (min),Shift # hours\nA,M,5,3\n", []),
        ('order,machine,duration (min),"Время\n, h"\nA,M,5,3\n', []),
        (f'{HEADER},status\nA,1,M,1,"it\'s\nx=1"\nB,1,M,1,open\n', ["column.status=ignore"]),
        (f'{HEADER}\nA,1,"Saw=1, big",1\n', []),
        (
            f"{HEADER},Zeile\nA,1,M,1,1\nA,1,N,2,2\n",
            ["=sub_order", "=branch", "=route", "same_step=in turn", "only.Zeile=1"],
        ),
        (f"{HEADER},part\nA,1,M,1,P\nA,2,N,2,Q\n", ["=sub_order", "=meta"]),
        (f"{HEADER},deadline,due\nA,1,M,1,5,3\nA,2,N,2,6,3\n", ["deadline (per step)"]),
        ("Indeks,machine,duration (min/pc)\nP,M,5\n", ["column_for.product=Indeks"]),
        ("order,duration (min)\nA,5\n", ["constant.machine=line"]),
        ("order,operation,duration (min)\nA,Saw,5\n", ["column_for.machine=operation"]),
        ("order,work centre,machines,duration (min)\nA,SAW,2,5\n", ["=machine_count"]),
        ("order,machine,qty,duration,time unit\nA,M,4,5,ZE\n", ["unit.ZE=h per piece"]),
        ("AUFNR,PLNFL,VORNR,ARBPL,Time (h)\n1,0,10,M,1\n1,1,10,N,1\n", ["only.PLNFL=0;"]),
        ("order,machine,qty,duration (h/pc)\nA,M,1000,9\n", ["longest_operation=9000"]),
    ],
    ids=range(16),
)
def test_each_printed_answer_settles_its_question_when_it_is_pasted(saved, text, wanted):
    question = asked(path := saved("a.csv", text))[0]
    assert all(part in str(question) for part in wanted)
    for line, choice in zip(str(question).splitlines()[1:], question.choices, strict=True):
        typed = dict([answer(shlex.split(line.partition(" if ")[0])[1])])
        for answers in (typed, {question.id: choice}):  # from a shell, and from a terminal or the console
            preview = preview_import([path], Guidance(answers=answers))
            assert question.id not in [each.id for each in preview.questions], line
            assert not [fault for fault in preview.faults if "answer" in fault or "is missing" in fault], line


def test_a_sheet_among_others_may_be_given_any_role(saved):
    saved("a/Tabelle2.csv", "from,to,calendar\n06:00,14:00,early\n")
    folder = saved("a/routings.csv", f"{HEADER}\nA,1,M,1\n").parent
    [question] = asked(folder)
    assert load_shop(folder, answers=hinted(str(question), "lists the shifts")).machines["M"].calendar == "early"


def test_a_step_with_no_time_at_all_is_asked_about_and_its_refusal_names_the_answers(saved):
    path = saved("a.csv", f"{HEADER}\nA,1,M,\nA,2,N,5\n")
    assert [(question.id, list(question.choices)) for question in asked(path)] == [("empty_times", ["zero", "skip"])]
    plans = [steps(load_shop(path, answers=answers)) for answers in pasted(refusal(path))]
    assert plans == [{"A": "1 M 0, 2 N 5"}, {"A": "2 N 5"}]


@pytest.mark.parametrize("header", ["Löschkennzeichen", "Deletion flag"])
def test_an_order_that_is_marked_for_deletion_is_not_planned(read, header):
    assert steps(read(f"{HEADER},{header}\nA,1,M,5,X\nB,1,M,7,\n")) == {"B": "1 M 7"}


def test_an_order_in_another_unit_than_its_time_holds_back_no_other_of_a_followed_export(saved):
    path = saved("a.csv", "order,machine,Output (kg/h),qty,UoM\nA,M,5,10,kg\nB,M,5,10,t\nC,M,5,10,KG\n")
    book = load_book(path, {"machines": [{"id": "M"}]})
    assert ([order["id"] for order in book.orders], sorted(book.unread)) == (["A", "C"], ["B"])
