import re

import pytest

from retakt.shop.check import shop_warnings
from retakt.shop.formats.documents.shop_document import SHOP
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.sheets.words.layouts import LAYOUTS
from tests.support import ROOT

SHOP_PAGE, SHEETS_PAGE = (
    (ROOT / "docs/reference/formats" / name).read_text("utf-8") for name in ("shop-file.md", "spreadsheets.md")
)


@pytest.mark.parametrize(
    "text", re.findall(r"```yaml\n(.*?)```", SHOP_PAGE, re.DOTALL), ids=["undated", "people", "dated"]
)
def test_the_shop_files_shown_are_valid(saved, text):
    assert load_shop(saved("shop.yaml", text)).machines


def test_the_rules_shown_are_valid_and_all_take_effect(saved):
    texts = re.findall(r"```yaml\n(.*?)```", next(ROOT.glob("docs/**/plant-rules.md")).read_text("utf-8"), re.DOTALL)
    assert [shop_warnings(load_shop(saved("shop.yaml", text))) for text in texts] == [[]] * 5


def test_the_sheets_shown_are_valid(saved):
    routings, setups, skills = re.findall(r"```csv\n(.*?)```", SHEETS_PAGE, re.DOTALL)
    saved("shop/setups.csv", setups)
    saved("shop/people.csv", skills)
    saved("shop/shifts.csv", "calendar,from,to\nearly,06:00,14:00\nlate,14:00,22:00\n")
    shop = load_shop(saved("shop/orders.csv", routings).parent)
    assert shop.people["Ben"].skills == ("milling",)
    table = shop.setup_table("saw-1")
    assert (table.time(None, "white"), table.time("black", "white")) == (300, 1500)


def test_every_top_level_key_is_described():
    assert [key for key in SHOP.fields if f"`{key}`" not in SHOP_PAGE] == ["$schema"]


def test_every_column_is_described():
    assert [key for layout in LAYOUTS.values() for key in layout.columns if key not in SHEETS_PAGE] == []
