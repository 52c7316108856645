import json
import shutil
from pathlib import Path

import pytest

from retakt.daemon.journal.recovery import read_state, recover
from retakt.daemon.journal.store import Journal
from retakt.daemon.planning.clock import ShopClock
from retakt.daemon.planning.intake import Delivery
from retakt.daemon.planning.ledger import Ledger
from retakt.daemon.settings.values import JournalSettings
from retakt.main import main
from retakt.shop.floor.retracting import selection
from retakt.shop.model.account import account_of
from tests.daemon.harness import until

FORMAT_2 = Path(__file__).with_name("stored") / "format-2.db"
"""Written by the release that had format 2, and left as a kill leaves it. Never write it again.

Four orders of 10 go through cut, weld and rub. Before its last snapshot, `lowered` had 6 good and was lowered to 9,
`reworked` had 8 good and 3 sent back, and `split` gave 4 to `part` and had 9 good. After it came the event `slip`.
"""

DOWN = {"type": "machine_down", "id": "down", "time": 5, "machine": "saw-1", "until": "indefinite"}


def undo(name, **fields):
    return {"type": "event_retracted", "id": f"undo-{name}", "event": name, **fields}


def send(ledger, *events):
    batch = ledger.new_batch()
    batch.add(Delivery("floor", json.dumps(events).encode(), 0, print))
    ledger.commit_events(batch, 0)
    return [(record.outcome, record.reason) for record in batch.records]


def units(state):
    return {name: [step.quantity for step in account_of(entry).steps] for name, entry in state.orders.items()}


@pytest.fixture
def ledger(tmp_path):
    with Journal(Path(shutil.copy(FORMAT_2, tmp_path))) as journal:
        yield Ledger(journal, recover(journal), ShopClock("events"), JournalSettings())


def test_a_journal_of_format_2_gets_its_accounts_and_its_events_can_be_retracted(ledger):
    right = {"lowered": [10, 6, 6], "reworked": [3, 8, 8], "split": [10, 5, 5], "part": [4, 4], "slipped": [10, 10, 1]}
    assert units(ledger.state) == right
    rework = {"type": "operation_finished", "order": "reworked", "step": "cut", "quantity": 2, "time": 12}
    assert send(ledger, rework, rework, undo("slip"))[-1] == ("accepted", None)
    assert units(ledger.state) == right | {"reworked": [3, 7, 7], "slipped": [10, 10, 10]}
    assert recover(ledger.journal) == ledger.state


def test_an_event_and_its_retraction_may_share_a_message_and_its_id_stays_used(ledger):
    before, hold = ledger.state.orders, {"type": "order_cancelled", "id": 7, "order": "part"}
    assert [outcome for outcome, _ in send(ledger, hold, undo(7), hold)] == ["accepted", "accepted", "duplicate"]
    assert ledger.state.orders == before


def test_a_snapshot_holds_a_retraction_before_anything_is_pruned(ledger):
    send(ledger, undo("slip"))
    last = ledger.journal.last_number()
    ledger.tidy(idle=False)
    assert ledger.journal.last_number() == last + 1


def test_a_floor_that_follows_its_plans_cannot_do_without_them(site, monkeypatch):
    monkeypatch.setattr(selection, "MOST_OPERATIONS", 0)
    monkeypatch.setattr(selection, "_LEAST_SCHEDULES", 1)
    peer = site.peer()
    site.embedded().online()
    for event in (DOWN, {"type": "tick", "id": "later", "time": 6}):
        peer.ask(event)
    peer.send(undo("down"))
    until(lambda: peer.rejected)
    assert "schedules have followed it" in peer.rejected[0]["reason"]


def test_a_breakdown_is_retracted_after_a_restart_and_the_plan_is_as_it_was(site, capsys):
    peer = site.peer()
    with site.embedded().online():
        peer.final()
        first = peer.ask({"type": "tick", "id": "before", "time": 5})
        assert peer.ask(DOWN)["operations"] != first["operations"]
    with site.embedded().online():
        peer.send(undo("never sent"))
        peer.ask(undo("down"))
        repair = peer.schedule(phase="repair", last_event="undo-down")
    assert repair["operations"] == first["operations"]
    assert repair["changes"]["counts"]["moved"] > 0
    assert "no event with the id 'never sent' has been accepted" in peer.rejected[0]["reason"]
    assert read_state(site.db).machines["saw-1"].outage is None
    capsys.readouterr()
    assert main(["replay", str(site.db), "--iterations", "10"]) == 0
    assert '"refused": 1' not in capsys.readouterr().out
