"""Documents that the tests of several formats share."""

import pytest

from retakt.shop.errors import InputError
from retakt.shop.formats.load import load_shop


def full_shop():
    """A dated shop that uses every key."""
    step = {
        "id": "cut",
        "machines": {"saw": 7, "drill": 9.5},
        "family": "rough",
        "lag": 15,
        "interruptible": False,
        "needs": {"operator": 2},
        "setup_needs": {"operator": 1},
        "meta": {"drawing": 7},
    }
    shift = {"days": ["mon", "fri"], "from": "22:00", "to": "06:00", "meta": 1}
    return {
        "name": "granite",
        "time_unit": "minutes",
        "timezone": "America/Sao_Paulo",
        "start": "2027-03-01T06:00",
        "machines": [
            {"id": "saw", "setups": "saw", "family": "black", "calendar": "nights", "repair_time": 90, "mtbf": 900},
            {"id": "drill", "downtime": [["2027-03-02", "2027-03-02T08:00Z"]], "meta": {"hall": "B"}},
        ],
        "setups": {
            "saw": {"default": 10, "initial": {"white": 5}, "between": {"black": {"white": 2.5}}, "anticipatory": False}
        },
        "calendars": {"nights": {"shifts": [shift], "holidays": ["2027-04-21"], "meta": []}},
        "resources": [{"id": "operator", "capacity": 2, "calendar": "nights"}],
        "people": [{"id": "anna", "skills": ["sawing"]}],
        "materials": [{"id": "bar", "stock": 5}],
        "products": [{"id": "slab", "family": "white", "routes": [{"steps": [step, {"machines": {"drill": 4}}]}]}],
        "orders": [
            {"id": "A-17", "product": "slab", "quantity": 3, "release": "2027-03-02", "due": "2027-03-05"},
            {"id": 18, "routes": [{"steps": [{"machines": {"saw": 1}}]}], "after": ["A-17"], "meta": {"for": "Ana"}},
        ],
        "objective": {"makespan": 1, "tardiness": 2, "shift": 0, "meta": "why"},
        "on_breakdown": "restart",
        "freeze": 30,
        "meta": {"plant": 3},
    }


ORDER = {"id": "B", "routes": [{"steps": [{"machines": {"saw": 0.001}, "needs": {"operator": 1}}]}], "quantity": 9}
EVENTS = [
    {"type": "machine_down", "machine": "saw", "until": "indefinite", "id": "e-1", "source": "mes", "seq": 4},
    {"type": "machine_down", "machine": "saw", "duration": 1.5, "time": "2027-03-01T07:00", "meta": {"cause": 3}},
    {"type": "machine_up", "machine": "saw"},
    {"type": "maintenance", "machine": "saw", "from": "2027-03-02", "to": "2027-03-03"},
    {"type": "machine_speed", "machine": "saw", "factor": 0.5},
    {"type": "order_arrived", "order": ORDER},
    {"type": "order_arrived", "order": {"id": "C", "product": "slab", "after": ["B"], "meta": [1]}},
    {"type": "order_changed", "order": 18, "due": None, "quantity": 2},
    {"type": "order_cancelled", "order": "B"},
    {"type": "order_held", "order": "B", "until": "2027-03-02"},
    {"type": "order_released", "order": "B"},
    {"type": "operation_started", "order": "B", "step": 1, "machine": "saw", "route": "1"},
    {"type": "operation_progress", "order": "B", "step": 1, "remaining": 0},
    {"type": "operation_finished", "order": "B", "step": 1},
    {"type": "operation_pinned", "order": "B", "step": 1, "start": "2027-03-02T10:00"},
    {"type": "operation_unpinned", "order": "B", "step": 1},
    {"type": "resource_changed", "resource": "operator", "capacity": 0, "until": "2027-03-02"},
    {"type": "maintenance_cancelled", "machine": "saw", "from": "2027-03-02", "to": "2027-03-03"},
    {"type": "overtime", "resource": "operator", "from": "2027-03-06", "to": "2027-03-07"},
    {"type": "overtime_cancelled", "machine": "saw", "from": "2027-03-06", "to": "2027-03-07"},
    {"type": "material_changed", "material": "bar", "stock": 0, "receipts": []},
    {"type": "operation_progress", "order": "B", "step": 1, "done": 0},
    {"type": "operation_paused", "order": "B", "step": 1, "done": 3},
    {"type": "operation_finished", "order": "B", "step": 1, "quantity": 0},
    {"type": "operation_reopened", "order": "B", "step": 1, "quantity": 2},
    {"type": "order_split", "order": "B", "quantity": 2, "new_order": "B2"},
    {"type": "order_book", "orders": [ORDER], "missing": "cancel"},
    {"type": "order_split", "order": "B", "quantity": 2, "new_order": "B2", "finished": True},
    {"type": "event_retracted", "event": "e-1"},
    {"type": "tick"},
    {"type": "replan", "budget": 0.5},
    {"type": "maintenance", "resource": "operator", "from": "2027-03-02", "to": "2027-03-03"},
    {"type": "absent", "person": "anna", "to": "2027-03-03"},
    {"type": "absence_cancelled", "person": "anna", "from": "2027-03-02", "to": "2027-03-03", "count": 1},
    {"type": "overtime", "person": "anna", "from": "2027-03-02", "to": "2027-03-03"},
    {"type": "serviced", "machine": "saw"},
    {"type": "machine_released", "machine": "saw"},
]


def refusal(path, *arguments, **options):
    with pytest.raises(InputError) as caught:
        load_shop(path, *arguments, **options)
    return str(caught.value)
