"""Times that are for a weight, a length, an area or a volume, and not for a piece."""

import pytest

from tests.shop.formats.sheets.plans import steps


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
