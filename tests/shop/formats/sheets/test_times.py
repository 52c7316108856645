import pytest

from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.opening import Guidance
from retakt.shop.formats.sheets.preview import preview_import
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import hinted, steps

START = "order,step,machine,quantity"


@pytest.mark.parametrize(
    ("headers", "cells", "planned"),
    [
        ("duration (per lot)", "120", "120"),
        ("Time per batch [h]", "2", "120"),
        ("run time (total)", "120", "120"),
        ("Total hours", "2", "120"),
        ("duration (pcs/h)", "100", "120"),
        ("Pieces per minute", "4", "50"),
        ("Stück/Std", "100", "120"),
        ("Run rate (UPH)", "400", "30"),
        ("duration (min/100 pcs)", "30", "60"),
        ("Hours per 1,000", "5", "60"),
        ("tempo_por_peça_seg", "30", "100"),
        ("RunTimeMinutes", "2", "400"),
        ("Zeit (Std)", "0.01", "120"),
        ("Std Hours per Unit", "0.01", "120"),
        ("duration (mm:ss)", "01:30", "300"),
        ("duration (hh.mm per lot)", "1.30", "90"),
        ("duration", "100 pcs/h", "120"),
        ("duration", "1 min 30 s", "300"),
        ("duration", "2 h/lot", "120"),
        ("duration,unit", "0.01,H", "120"),
        ("duration,UoM", "100,pcs/h", "120"),
        ("uom,duration", "KG,2", "400"),
        ("duration,basis", "120,per lot", "120"),
        ("duration,base qty", "30,100", "60"),
        ("setup time,run time", "45,2", "45+400"),
        ("setup (h),teardown (min),time per piece (s),time per lot (min)", "1,15,3,20", "75+30"),
        ("setup,setup unit,run time,run time unit", "1,h,6,sec", "60+20"),
        ("run time,total time", "2,400", "400"),
    ],
)
def test_a_time_is_read_with_what_it_measures(read, headers, cells, planned):
    headers = f'"{headers}"' if "1,000" in headers else headers
    assert steps(read(f"{START},{headers}\nA,10,saw,200,{cells}\n")) == {"A": f"10 saw {planned}"}


def test_units_in_a_row_below_the_header_and_a_header_of_two_rows(read):
    assert steps(read(f"{START},setup,duration\n,,,pcs,[h],s/pc\nA,10,saw,200,1,3\n")) == {"A": "10 saw 60+10"}
    assert steps(read("Order,Op,Work,Run\nno,no,centre,time\nA,10,saw,5\n")) == {"A": "10 saw 5"}


@pytest.mark.parametrize(
    ("headers", "cells", "meaning", "planned"),
    [
        ("duration (Std)", "2", "hours for the whole order", "120"),
        ("duration (shifts)", "2", "minutes for one piece", "400"),
        ("Hours", "2", "whole order", "120"),
        ("Operation time", "100", "pieces an hour", "120"),
        ("duration (min),Handling time (h)", "1,0.5", "hours of setup", "30+200"),
        ("duration,cycle time", "1,7", "does not need it", "200"),
        ("cycle time (s),setup", "3,30", "it is minutes", "30+10"),
        ("setup,total time", "30,150", "includes the setup", "30+120"),
        ("setup,total time", "30,150", "on top", "30+150"),
        ("duration,time unit", "0.01,ZE", "it is hours", "120"),
        ("duration,lot size", "30,100", "pieces that the working time is for", "60"),
        ("Bearb.", "2", "the one", None),
    ],
)
def test_an_ambiguous_time_is_asked_about_and_the_hint_leads_to_the_plan(saved, headers, cells, meaning, planned):
    path = saved("a.csv", f"{START},{headers}\nA,10,saw,200,{cells}\n")
    answers = hinted(refusal(path), meaning)
    if planned is None:
        answers, planned = answers | hinted(refusal(path, answers=answers), "seconds for one piece"), "6.66667"
    assert steps(load_shop(path, answers=answers)) == {"A": f"10 saw {planned}"}


@pytest.mark.parametrize(
    ("headers", "cells", "cause"),
    [
        ("duration (pcs/h)", "0", "a rate must be above 0"),
        ("duration", "2 shifts", "found '2 shifts'"),
        ("duration (mm:ss)", "90", "expected a time as mm:ss"),
        ("duration (min),unit", "2,H", "the header says minutes"),
        ("duration,setup", "1,2 min/pc", "does not depend on the quantity"),
    ],
)
def test_a_time_that_makes_no_sense_is_refused(saved, headers, cells, cause):
    assert cause in refusal(saved("a.csv", f"{START},{headers}\nA,10,saw,200,{cells}\n"))


def test_a_row_without_the_unit_that_the_others_have_is_refused(saved):
    text = "order,step,machine,duration,unit\nA,10,saw,2,H\nA,20,saw,2,\n"
    assert "row 3, column D (duration): the unit of '2' is missing" in refusal(saved("a.csv", text))


def test_hours_that_may_be_hours_and_minutes_are_asked_about(saved):
    path = saved("a.csv", "HY_OP;HY_OPERAC;HY_RECURSO;HY_TEMPAD\nA;10;saw;1,30\n")
    for meaning, minutes in (("decimal", 78), ("hours and minutes", 90)):
        assert steps(load_shop(path, answers=hinted(refusal(path), meaning))) == {"A": f"10 saw {minutes}"}


def test_each_visit_to_a_machine_has_its_own_setup(read):
    shop = read("order,step,machine,setup,duration\nA,10,mill,30,5\nA,20,mill,20,5\n")
    first, second = shop.orders["A"].routes[0].steps
    assert shop.setup_time("mill", first.family, second) == 20 * 60


def test_lot_times_may_differ_between_an_orders_machines(read):
    step = read(f"{START},duration (per lot)\nA,10,a,7,120\nA,10,b,7,90\n").orders["A"].routes[0].steps[0]
    assert [step.duration(machine, 7) for machine in "ab"] == [7200, 5400]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Qty,Run time (min/m2)", "100,3"),
        ("Qty,Run time (min/m²)", "100,3"),
        ("Qty,Run time (min/100 ft2)", "100,300"),
        ("Qty (m3),Output (m3/h)", "100,20"),
        ("Qty,Run time,Time unit", "100,20,M2/H"),
    ],
)
def test_the_digit_of_an_area_or_a_volume_is_no_number_of_pieces(read, headers, cells):
    assert steps(read(f"order,machine,{headers}\nA,M,{cells}\n")) == {"A": "1 M 300"}


@pytest.mark.parametrize(("headers", "cells"), [("Qty (t)", "10"), ("Qty (pcs)", "10"), ("Qty,UoM", "10,TO")])
def test_a_quantity_in_another_unit_than_its_time_is_a_question_in_every_command(saved, headers, cells):
    path = saved("a.csv", f"order,machine,Output (kg/h),{headers}\nA,M,5,{cells}\n")
    assert steps(load_shop(path, answers=hinted(refusal(path), "in kg all the same"))) == {"A": "1 M 120"}


@pytest.mark.parametrize(
    ("headers", "cells"),
    [("Qty (tonnes),Weight (t)", "10,3"), ("Qty to make,UoM", "10,TO"), ("Qty,Passes", "10,1"), ("Units", "10")],
)
def test_a_quantity_in_the_unit_of_its_time_raises_no_question(read, caplog, headers, cells):
    assert steps(read(f"order,machine,Output (t/h),{headers}\nA,M,5,{cells}\n")) == {"A": "1 M 120"}
    assert "--answer" not in caplog.text


def test_a_weight_can_take_the_place_of_the_number_of_pieces(read):
    text = "order,machine,qty,Run time (min/kg),Weight (kg)\nA,M,100,3,250\n"
    assert steps(read(text, {"column.Weight (kg)": "quantity", "column.qty": "ignore"})) == {"A": "1 M 750"}


@pytest.mark.parametrize(
    "text",
    ["Arbeitsplatz;te (min/Stk);Mengeneinheit\nA;1000;M;5;100", "te (min/Stk);Arbeitsplatz;Einheit\nA;1000;5;M;100"],
)
def test_a_unit_column_of_numbers_may_say_how_many_pieces_the_time_is_for(saved, text):
    path = saved("a.csv", f"Auftrag;Menge;{text}\n")
    [question] = preview_import([path], Guidance()).questions
    assert steps(load_shop(path, answers=hinted(str(question), "time is for"))) == {"A": "1 M 50"}
