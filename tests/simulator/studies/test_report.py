import base64
import re
from xml.etree import ElementTree

import pytest

from retakt.simulator.studies import report

NAME = '<b>"R&D" $^$</b>'


def test_users_text_stays_text_in_titles_tables_and_captions():
    page = report.page(NAME, report.section(NAME, report.table([NAME], [[report.strong(NAME)]], NAME)))
    assert "<b>" not in page
    assert page.count("&lt;b&gt;&quot;R&amp;D&quot;") == 6


def test_a_label_with_dollar_signs_is_drawn_as_written():
    pytest.importorskip("matplotlib")
    with report.drawing() as drawn:
        drawn.subplots().bar([NAME], [1])
    svg = base64.b64decode(re.search('base64,([^"]+)', report.figure(drawn, NAME))[1])
    assert NAME in ElementTree.fromstring(svg).itertext()


@pytest.mark.parametrize(
    ("value", "shown"),
    [(0.0, "0"), (-0.0, "0"), (0.00123, "0.00123"), (100.0, "100"), (2.5, "2.5"), (19510.4, "19,510")],
)
def test_numbers_are_shown_briefly(value, shown):
    assert report.text(value) == shown
