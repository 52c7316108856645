"""Provides shops and days for the simulator's tests."""

from functools import cache

from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.load import load_shop
from retakt.simulator.factory.scenario import parse_scenario
from retakt.simulator.policies.local import Trial, opening_state
from retakt.solvers.planner import Planner
from tests.support import ROOT

SCENARIOS = ROOT / "config" / "scenarios"

PRESSES = {
    "name": "presses",
    "timezone": "Europe/Lisbon",
    "start": "2027-03-26T13:00",
    "calendars": {
        "days": {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "from": "06:00", "to": "18:00"}]},
        "office": {"shifts": [{"days": ["mon", "tue", "wed", "thu", "fri", "sat"], "from": "07:00", "to": "16:00"}]},
    },
    "machines": [
        {"id": "press-1", "setups": "die", "family": "lid", "calendar": "days"},
        {"id": "press-2", "setups": "die", "downtime": [["2027-03-26T15:00", "2027-03-26T15:40"]]},
        {"id": "oven", "setups": "heat", "family": "pot", "calendar": "days"},
        {"id": "bench"},
    ],
    "setups": {"die": {"default": 15, "initial": {"pot": 5}}, "heat": {"default": 8, "anticipatory": False}},
    "resources": [{"id": "setter", "capacity": 1, "calendar": "office"}, {"id": "hands", "capacity": 2}],
    "products": [
        {
            "id": name,
            "routes": [
                {
                    "id": "baked",
                    "steps": [
                        {
                            "id": "press",
                            "machines": times,
                            "setup_needs": {"setter": 1},
                            "needs": {"hands": 1},
                            "lag": 7,
                        },
                        {"id": "bake", "machines": {"oven": 9}, "interruptible": False},
                    ],
                },
                {"id": "by-hand", "steps": [{"id": "form", "machines": {"bench": 31}, "needs": {"hands": 2}}]},
            ],
        }
        for name, times in (("lid", {"press-1": 10, "press-2": 13}), ("pot", {"press-1": 14, "press-2": 11}))
    ],
    "orders": [
        {
            "id": f"o{number}",
            "product": ("lid", "pot")[number % 2],
            "quantity": 2 + number % 3,
            "due": f"2027-03-{26 + number // 7}T{14 + number % 7}:30",
            "earliness_weight": 0.5 * (number % 4 == 0),
            "after": [f"o{number - 5}", f"o{number - 4}"] if number in (6, 11) else [],
        }
        for number in range(12)
    ],
}

GEARS = {
    "name": "gears",
    "timezone": "Europe/Lisbon",
    "start": "2027-03-26T13:00",
    "calendars": PRESSES["calendars"],
    "machines": [
        {
            "id": "lathe-1",
            "centre": "turning",
            "calendar": "days",
            "overtime": [["2027-03-26T18:00", "2027-03-26T20:00"]],
        },
        {"id": "lathe-2", "centre": "turning"},
        {"id": "hobber", "setups": "cutters"},
        {"id": "furnace", "batch": 12, "setups": "heat"},
        {"id": "plater", "unlimited": True},
        {"id": "bench"},
    ],
    "setups": {
        "cutters": {"default": 6, "between": {"worm": {"spur": "forbidden"}}},
        "heat": {"default": 10, "anticipatory": False},
    },
    "resources": [
        {"id": "fitter", "capacity": 1, "calendar": "office", "overtime": [["2027-03-26T16:00", "2027-03-26T17:00"]]},
        {"id": "crane", "capacity": 1},
    ],
    "materials": [
        {"id": "bar", "stock": 20, "receipts": [{"at": "2027-03-26T15:00", "quantity": 200}]},
        {"id": "gear", "stock": 2, "receipts": [{"at": "2027-03-29T08:00", "quantity": 60}]},
    ],
    "products": [
        *(
            {
                "id": name,
                "routes": [
                    {
                        "steps": [
                            {"id": "turn", "machines": {"turning": 4}, "setup": 9, "fixed": 3, "consumes": {"bar": 1}},
                            {"id": "hob", "machines": {"hobber": each}, "transfer": 2, "lag": 1},
                            {"id": "deburr", "machines": {"bench": 2}, "max_wait": 90},
                            {"id": "harden", "machines": {"furnace": 0}, "fixed": 40, "needs": {"crane": 1}},
                            {"id": "plate", "machines": {"plater": 0}, "fixed": 60, "produces": {"gear": 1}},
                        ]
                    }
                ],
            }
            for name, each in (("spur", 3), ("worm", 1))
        ),
        {
            "id": "gearbox",
            "routes": [{"steps": [{"machines": {"bench": 20}, "needs": {"fitter": 1}, "consumes": {"gear": 2}}]}],
        },
    ],
    "orders": [
        {
            "id": f"g{number}",
            "product": ("spur", "worm", "spur", "gearbox")[number % 4],
            "quantity": 3 + number % 3,
            "due": f"2027-03-{26 + number // 6}T{16 + number % 6}:30",
            "deadline": "2027-03-26T22:00" if number == 1 else None,
        }
        for number in range(10)
    ],
}
"""Every rule of a real plant at once."""

ROUGH = {
    "length": 300,
    "noise": 0.25,
    "breakdowns": {"every": 200, "repair": 30},
    "arrivals": [{"every": 60, "lead_time": [2, 4]}],
    "cancellations": {"share": 0.1},
    "delays": {"share": 0.2, "duration": 40},
    "absences": {"every": 150, "duration": 30},
    "scheduler": {"iterations": 300},
}

MISHAPS = {
    "late_receipts": {"share": 1, "duration": 60},
    "pauses": {"share": 0.2, "duration": 15},
    "scrap": {"share": 0.15},
    "rework": {"share": 0.15},
    "out_of_sequence": {"share": 0.2},
}


@cache
def planned(source, **keys):
    written = {"presses": PRESSES, "gears": GEARS}
    return plan_for(parse_shop(written[source] | keys) if source in written else load_shop(source))


def plan_for(shop):
    state = opening_state(shop)
    return state, Planner(workers=1).improve(state, iterations=3000)


def trial(source, scenario, seed=0, **keys):
    state, plan = planned(source, **keys)
    return Trial(state, plan, parse_scenario(scenario, state.shop), seed)
