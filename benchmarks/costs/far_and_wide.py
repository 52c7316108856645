"""What do a date in 2099 and a great many machines cost? Each is measured beside the same shop without it.

    ./run python -m benchmarks.costs.far_and_wide [--machines 200] [--crewed 500 1000 2000]

Every machine works two shifts and has a day of maintenance of its own. The first repair after the event is timed, and
then one after a tick. In the second table every step needs one crew, and a tick of 30 minutes is applied.
"""

import argparse
import json
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

from retakt import Planner, adopt, apply, initial_state, load_shop

FAR = "2099-12-31"
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SHIFTS = [{"days": WEEKDAYS, "from": "06:00", "to": "14:00"}, {"days": WEEKDAYS, "from": "14:30", "to": "22:00"}]
EVENTS = {
    "a breakdown for a day": {"type": "machine_down", "machine": "M0", "until": "2027-03-02"},
    "a breakdown until 2099": {"type": "machine_down", "machine": "M0", "until": FAR},
    "a hold until 2099": {"type": "order_held", "order": "O0", "until": FAR},
    "a release in 2099": {"type": "order_changed", "order": "O0", "release": FAR},
}


def planned_floor(planner, shop):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "shop.json")
        path.write_text(json.dumps(shop))
        state = initial_state(load_shop(path))
    return adopt(state, planner.repair(state))


def orders(machines, step, **fields):
    routes = ([{"steps": [{"machines": {f"M{number}": 12}, **step}] * 4}] for number in range(machines))
    return [{"id": f"O{number}", "routes": route, **fields} for number, route in enumerate(routes)]


def dated_shop(machines):
    days = [str(date(2027, 3, 3) + timedelta(number)) for number in range(machines + 1)]
    return {
        "timezone": "Europe/Berlin",
        "start": "2027-03-01T06:00",
        "calendars": {"two": {"shifts": SHIFTS}},
        "machines": [{"id": f"M{at}", "calendar": "two", "downtime": [days[at : at + 2]]} for at in range(machines)],
        "orders": orders(machines, {}, due="2027-03-01"),
    }


def crewed_shop(machines):
    return {
        "machines": [{"id": f"M{number}"} for number in range(machines)],
        "resources": [{"id": "crew", "capacity": machines}],
        "orders": orders(machines, {"needs": {"crew": 1}}),
    }


def timed(function, *arguments):
    began = time.perf_counter()
    return function(*arguments), f"{1000 * (time.perf_counter() - began):,.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--machines", type=int, default=200)
    parser.add_argument("--crewed", type=int, nargs="*", default=[500, 1000, 2000])
    arguments = parser.parse_args()
    planner = Planner(workers=1)
    planner.repair(planned_floor(planner, dated_shop(2)))
    print("| event | first repair, ms | next repair, ms |\n| --- | --: | --: |")
    for name, event in EVENTS.items():
        state = apply(planned_floor(planner, dated_shop(arguments.machines)), event)
        schedule, first = timed(planner.repair, state)
        state = apply(adopt(state, schedule), {"type": "tick", "time": "2027-03-01T06:01"})
        print(f"| {name} | {first} | {timed(planner.repair, state)[1]} |", flush=True)
    print("\n| machines | tick, ms |\n| --: | --: |")
    for machines in arguments.crewed:
        state = planned_floor(planner, crewed_shop(machines))
        print(f"| {machines:,} | {timed(apply, state, {'type': 'tick', 'time': 30})[1]} |", flush=True)


if __name__ == "__main__":
    main()
