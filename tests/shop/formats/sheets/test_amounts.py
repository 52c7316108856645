"""Times that are for a weight, a length, an area or a volume, and not for a piece."""

import pytest

from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.shop.formats.sheets.plans import hinted, steps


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
def test_a_quantity_in_the_unit_of_its_time_raises_no_doubt(read, caplog, headers, cells):
    assert steps(read(f"order,machine,Output (t/h),{headers}\nA,M,5,{cells}\n")) == {"A": "1 M 120"}
    assert "--answer" not in caplog.text


def test_a_weight_can_take_the_place_of_the_number_of_pieces(read):
    text = "order,machine,qty,Run time (min/kg),Weight (kg)\nA,M,100,3,250\n"
    assert steps(read(text, {"column.Weight (kg)": "quantity", "column.qty": "ignore"})) == {"A": "1 M 750"}
