"""Compares a floor with the one that the first release held, which is read as plain JSON so
that no migration touches it.
"""

import json

import msgspec

from retakt.shop.model.calendars import merged, without


def differences(snapshot, state):
    """Yield each difference between `state` and the snapshot that the first release made of its live floor."""
    document = json.loads(snapshot)
    old, new = document["state"], json.loads(msgspec.json.encode(state, enc_hook=dict))
    for shared in document["routes"]:
        for place, name in shared["orders"]:
            holder = old["shop"]["orders"][name] if place == "file" else old[_PLACES[place]][name]["order"]
            holder["routes"] = shared["routes"]
    for calendar in (*old["shop"]["calendars"].values(), *new["shop"]["calendars"].values()):
        for holder, key in ((calendar, "holidays"), *((shift, "days") for shift in calendar["shifts"])):
            holder[key].sort()
    yield from value_differences("shop", old["shop"], new["shop"])
    for key in ("now", "version", "last_event", "progress", "stability", "baseline"):
        yield from value_differences(key, old[key], new[key])
    for place in _PLACES.values():
        yield from value_differences(place, sorted(old[place]), sorted(new[place]))
    for name in old["orders"].keys() & state.orders.keys():
        entry = state.orders[name]
        for key in ("order", "begun", "planned", "held_until", "cancelled", "pins", "missing"):
            found = json.loads(msgspec.json.encode(getattr(entry, key)))
            yield from value_differences(f"order {name}.{key}", old["orders"][name][key], found)
    for name, was in old["machines"].items():
        machine = state.machines[name]
        yield from value_differences(f"machine {name}.speed", was["speed"], machine.speed)
        if state.shop.machines[name].setups is not None:
            yield from value_differences(f"machine {name}.family", was["family"], machine.family)
        ahead = [_ahead(downtime, state.now) for downtime in (was["downtime"], machine.downtime)]
        yield from value_differences(f"machine {name}.downtime", *ahead)
        yield from value_differences(f"machine {name}.guessed", was["guessed"], machine.guessed)
    for name, was in old["resources"].items():
        kept = {key: was[key] for key in ("capacity", "until", "later_capacity")}
        yield from value_differences(f"resource {name}", kept, new["resources"][name])


_PLACES = {"open": "orders", "closed": "closed"}


def _ahead(downtime, now):
    return without(merged(map(tuple, downtime)), [(-(2**62), now)])


def value_differences(path, old, new):
    """Yield each difference between two JSON values. A field that only the new one has is no difference."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() <= new.keys() and (old or not new):
        for key, value in old.items():
            yield from value_differences(f"{path}.{key}", value, new[key])
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from value_differences(f"{path}[{index}]", *pair)
    elif old != new:
        yield f"{path} was {old}, and is {new}"
