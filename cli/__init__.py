"""retakt keeps a factory's schedule true. The names in `__all__` are its whole Python API."""

import importlib
from typing import TYPE_CHECKING, Any

_MODULE_OF = {
    "EventError": "shop.errors",
    "InputError": "shop.errors",
    "Planner": "solvers.planner",
    "RetaktError": "shop.errors",
    "adopt": "shop.floor",
    "apply": "api",
    "check_schedule": "shop.check",
    "initial_state": "api",
    "load_shop": "shop.formats.load",
    "parse_shop": "shop.formats.documents.shop_document",
    "replan": "api",
    "schedule_document": "shop.formats.documents.schedule_document",
    "solve": "api",
}
__all__ = list(_MODULE_OF)

if TYPE_CHECKING:
    from retakt.shop.check import check_schedule as check_schedule
    from retakt.shop.errors import EventError as EventError
    from retakt.shop.errors import InputError as InputError
    from retakt.shop.errors import RetaktError as RetaktError
    from retakt.shop.floor import adopt as adopt
    from retakt.shop.formats.documents.schedule_document import schedule_document as schedule_document
    from retakt.shop.formats.documents.shop_document import parse_shop as parse_shop
    from retakt.shop.formats.load import load_shop as load_shop
    from retakt.solvers.planner import Planner as Planner

    from .api import apply as apply
    from .api import initial_state as initial_state
    from .api import replan as replan
    from .api import solve as solve
else:

    def __getattr__(name: str) -> Any:
        # Imported on first use: numba takes half a second, which `retakt --help` must not pay.
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'retakt' has no attribute {name!r}")
        return getattr(importlib.import_module(f"retakt.{_MODULE_OF[name]}"), name)
