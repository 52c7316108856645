"""Has each earlier release write journals, edits and mappings, and checks that this code reads the same from them.

./run python -m benchmarks.upgrades [--releases COMMIT...] [--journals 200] [--reports]
"""

import argparse
import json
import logging
import os
import subprocess
import tempfile
from pathlib import Path

from benchmarks.support.release import FIRST, RELEASES, ROOT, release_python
from benchmarks.support.release_writer import floor_summary, shop_values
from retakt import InputError, load_shop
from retakt.daemon.journal.recovery import recover
from retakt.daemon.journal.store import Journal
from tests.daemon.journal.first_release import differences, value_differences


def write_with(release, folder, journals, reports):
    """Run the release's own code, on the random shops and the exports of its own tests."""
    python = release_python(release)
    checkout = python.parents[2]
    script = ROOT / "benchmarks/support" / ("first_release_writer.py" if release == FIRST else "release_writer.py")
    environment = os.environ | {"PYTHONPATH": str(ROOT if release == FIRST else checkout)}
    words = [python, "-B", "-P", script, folder, str(journals), str(reports)]
    done = subprocess.run(words, cwd=checkout, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{release} could not write its files:\n{done.stderr[-2000:]}")


def journal_differences(release, path):
    written = path.with_name(f"{path.stem}-floor.json").read_bytes()
    with Journal(path) as journal:
        state = recover(journal)
    if release == FIRST:
        return differences(written, state)
    return value_differences("floor", json.loads(written), floor_summary(state))


def with_work_left(shop):
    """Multiply each step's amounts per unit by the units that are left.

    For a step that is partly done, 5966acc scaled those amounts down, where later releases set the step's `done`.
    """
    for order in shop["orders"].values():
        for step in (step for route in order["routes"] for step in route["steps"]):
            units = order["quantity"] - step.pop("done", 0)
            on_batch_machine = any(shop["machines"][name]["batch"] for name in step["machines"])
            step["size"] = round(step["size"] * units, 6) if on_batch_machine else None
            for key in ("machines", "consumes", "produces"):
                step[key] = {name: round(amount * units, 6) for name, amount in step[key].items()}
    return shop


def mapping_differences(_, path):
    export, shop = json.loads(path.read_text())
    try:
        return value_differences("shop", with_work_left(shop), with_work_left(shop_values(load_shop(export))))
    except InputError as error:
        return iter([f"is refused: {error}"])


def compare(release, kind, paths, differences_of):
    same = 0
    for path in paths:
        if difference := next(differences_of(release, path), None):
            print(f"{release}, {path.stem}: {difference[:300]}")
        same += difference is None
    print(f"{release}: {same} of {len(paths)} {kind} are read as that release read them.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--releases", nargs="+", choices=RELEASES, default=RELEASES)
    parser.add_argument("--journals", type=int, default=200)
    parser.add_argument("--reports", action="store_true", help="add random reports, which often contradict each other")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for release in arguments.releases:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_with(release, folder, arguments.journals, arguments.reports)
            compare(release, "journals", sorted(folder.glob("*.db")), journal_differences)
            if release != FIRST:  # it had neither edits nor mappings
                compare(release, "mappings", sorted(folder.glob("imports/*.json")), mapping_differences)


if __name__ == "__main__":
    main()
