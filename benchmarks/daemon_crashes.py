"""Kills the daemon at random moments while events stream in, and checks that each event takes effect once.

./run python -m benchmarks.daemon_crashes --forked
"""

import argparse
import importlib
import json
import statistics
import sys
import time
from functools import partial
from pathlib import Path

from benchmarks.support.daemon_site import PREFIX, new_site, verdict
from tests.daemon.crashes import audit, crash_repeatedly
from tests.daemon.harness import SHOP, Peer


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--beside", type=Path, help="an undated shop in JSON whose work is planned too")
    parser.add_argument("--forked", action="store_true", help="quick starts, so the time to return is not measured")
    arguments = parser.parse_args()
    fork = importlib.import_module("benchmarks.support.daemon_forks").Fork if arguments.forked else None
    other = json.loads(arguments.beside.read_text()) if arguments.beside else {}
    shop = other | {key: other.get(key, []) + SHOP[key] for key in ("machines", "products", "orders")}

    with new_site() as site, Peer(site.url, PREFIX) as peer:
        path = site.folder / "shop.json"
        path.write_text(json.dumps(shop))
        start = partial(site.daemon, path, "--clock", "events", "--budget", 0.05, "--workers", 1, fork=fork)
        began = time.monotonic()
        sent, returns = crash_repeatedly(start, peer, arguments.kills, arguments.seed)
        print(f"{(time.monotonic() - began) / arguments.kills:.2f} s a kill, with the first start")
        faults = audit(site.db, peer, sent)
    back = f"median {statistics.median(returns):.1f} s, most {max(returns):.1f} s"
    met = [verdict(f"{arguments.kills} kills, {sent:,} events", "; ".join(faults) or "no fault", "none", not faults)]
    if not fork:
        met.append(verdict("back online with a new schedule", back, "5 s", max(returns) < 5))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
