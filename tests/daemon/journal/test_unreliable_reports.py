"""Tests a few days of late, repeated and reordered reports. benchmarks/unreliable_days.py runs many more."""

import pytest
from msgspec.structs import replace

from tests.daemon.journal.unreliable import UnreliableDay, differences


@pytest.mark.parametrize("seed", range(8))
def test_once_all_reports_are_in_the_floor_is_the_factorys(tmp_path, warm_engine, seed):
    counts = UnreliableDay(seed, tmp_path / "journal.db", slips=0.08, snapshots=0.05).run()
    assert min(counts[what] for what in ("late", "twice", "audits", "slips sent")) > 0


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(7957, id="a step is known to start after the next"),
        pytest.param(8036, id="a batch is assumed to begin in the second of a reported one"),
        pytest.param(654, id="a step that was taken to have ended is lost, with the one that overlaps it"),
        pytest.param(8324, id="a reported start joins a batch whose start is only assumed"),
    ],
)
def test_the_same_holds_on_rare_days(tmp_path, warm_engine, seed):
    assert UnreliableDay(seed, tmp_path / "journal.db", answers=0.02, slips=0).run()["schedules"] > 0


def test_the_audit_notices_a_finish_that_never_came(tmp_path, warm_engine):
    day = UnreliableDay(0, tmp_path / "journal.db")
    day.run()
    state = day.ledger.state
    name, entry = next((name, entry) for name, entry in state.closed.items() if entry.begun)
    later = replace(entry.begun[-1], end=entry.begun[-1].end + 1)
    spoilt = replace(state, closed=state.closed | {name: replace(entry, begun=(*entry.begun[:-1], later))})
    assert "is known to end as" in next(differences(day.factory, spoilt))
