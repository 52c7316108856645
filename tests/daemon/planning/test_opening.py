"""Tests a start on a journal in which an earlier release has stored edits."""

import shutil
from pathlib import Path

from retakt.daemon.journal.recovery import read_state
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.opening import opening_state
from retakt.daemon.settings.values import Settings
from retakt.shop.floor.editing.edits import ShopEdit, edit_shop
from retakt.shop.formats.documents.shop_document import parse_shop
from tests.daemon.console.served import DEMO

STORED = Path(__file__).parent / "stored/edited-format-2.db"
"""The demo shop. shaft takes 4 on lathe-2, gear has lost grinder-1, flange has a new drill-2, and saw a repair time."""


def test_stored_edits_become_edits_of_single_fields_and_work_centres_come_back(tmp_path):
    before = read_state(shutil.copy(STORED, tmp_path))
    file = DEMO | {"machines": [{**one, "mtbf": 900} if one["id"] == "saw" else one for one in DEMO["machines"]]}
    state = opening_state(parse_shop(file), Settings(clock="events"), ShopClock("events", None), before, before.orders)
    assert {name: one.routes for name, one in state.shop.products.items()} == {
        name: one.routes for name, one in before.shop.products.items()
    }
    saw = state.shop.machines["saw"]
    assert (saw.repair_time, saw.mtbf, state.shop.machines["drill-2"].calendar) == (900, 900 * 60, "two-shifts")
    products = edit_shop(state, [ShopEdit("machines", "lathe-3", {"centre": "turning"})]).shop.products
    assert products["shaft"].routes[0].steps[1].machines == {"lathe-1": 180, "lathe-2": 240, "lathe-3": 180}
    assert "lathe-3" in products["gear"].routes[0].steps[0].machines
