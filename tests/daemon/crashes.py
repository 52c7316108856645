"""Kills a daemon at random moments while events stream in, and audits what took effect."""

import random
import signal
import threading
import time
from collections import Counter

from retakt.daemon.journal.records import EventRecord, ScheduleRecord
from retakt.daemon.journal.store import JournalReader
from tests.daemon.harness import arrival, orders_in, until

OPEN_AT_ONCE, EVENTS_PER_ORDER = 20, 3
LONGEST_LIFE = 0.3  # seconds; long enough for several commits, repairs and finals


def stream_event(number):
    """Return the next event. Each order arrives and is cancelled later, so a lost or repeated event shows.

    A breakdown between them has its machine's queue sent ahead of the schedule.
    """
    order, turn = divmod(number, EVENTS_PER_ORDER)
    if turn == 0:
        event = arrival(f"s{order}")
    elif turn == 1:
        event = {"type": "machine_down", "machine": "polisher", "duration": 50 + order % 7}
    else:
        event = (
            {"type": "tick"}
            if order < OPEN_AT_ONCE
            else {"type": "order_cancelled", "order": f"s{order - OPEN_AT_ONCE}"}
        )
    return event | {"id": f"e{number}", "source": "stream", "seq": number}


def crash_repeatedly(start, peer, kills, seed, per_second=40):
    """Kill and `start()` the daemon repeatedly. Return the number of events sent and the seconds of each restart."""
    chance, done, sent, returns = random.Random(seed), threading.Event(), [], []

    def stream():
        while not done.wait(1 / per_second) or len(sent) % EVENTS_PER_ORDER:
            sent.append(peer.send(stream_event(len(sent)), wait=False))

    daemon = start().online()
    streaming = threading.Thread(target=stream)
    streaming.start()
    try:
        while kills:
            kills -= 1
            time.sleep(chance.uniform(0, LONGEST_LIFE))
            daemon.end(signal.SIGKILL)
            peer.await_status("offline")
            if kills and chance.random() < 0.2:  # once more, somewhere in its start-up
                kills -= 1
                daemon = start()
                daemon.await_log("starting")
                time.sleep(chance.uniform(0, LONGEST_LIFE))
                daemon.end(signal.SIGKILL)
                peer.await_status("offline")
            version, began = peer.schedules[-1]["version"], time.monotonic()
            daemon = start()
            until(lambda: peer.schedules[-1]["version"] > version and peer.statuses[-1] == "online")  # noqa: B023
            returns.append(time.monotonic() - began)
    finally:
        done.set()
        streaming.join()
    peer.final(f"e{len(sent) - 1}")
    daemon.end()
    return len(sent), returns


def audit(db, peer, sent):
    """Compare the journal with what was sent and published, and describe each thing that went wrong."""
    with JournalReader(db) as journal:
        accepted = [record.id for record in journal.records(EventRecord, outcome="accepted")]
        journalled = {record.version: record.document for record in journal.records(ScheduleRecord)}
    expected = [f"e{number}" for number in range(sent)]
    versions = [schedule["version"] for schedule in peer.schedules]
    queues = [queue for each in peer.queues.values() for queue in each if queue]
    streamed = {order for order in orders_in(peer.schedules[-1]) if order.startswith("s")}
    checks = {
        f"lost: {sorted(set(expected) - set(accepted))[:5]}": set(expected) <= set(accepted),
        f"twice: {Counter(accepted).most_common(1)}": len(accepted) == len(set(accepted)),
        "out of order": accepted == expected,
        f"rejected: {peer.rejected[:3]}": not peer.rejected,
        "a version did not grow": versions == sorted(set(versions)),
        "a schedule is not in the journal": all(
            journalled.get(v, {}).get("phase") == phase for v, phase, _ in peer.heads()
        ),
        "a queue is not its version's": all(_is_part_of(queue, journalled.get(queue["version"])) for queue in queues),
        "the wrong orders are open": streamed
        == {f"s{order}" for order in range(sent // EVENTS_PER_ORDER)[-OPEN_AT_ONCE:]},
    }
    return [fault for fault, passed in checks.items() if not passed]


def _is_part_of(queue, schedule):
    rows = (row for row in schedule["operations"] if row["machine"] == queue["machine"]) if schedule else None
    return rows is not None and queue["operations"] == [row for row in rows if row["state"] != "done"]
