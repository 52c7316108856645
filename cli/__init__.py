"""retakt keeps a factory's schedule true. Its whole Python API is the names of `retakt.api.__all__`."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from retakt.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Importing numba takes half a second, which `retakt --help` must not pay.
        if not name.startswith("_") or name == "__all__":
            api = importlib.import_module("retakt.api")
            if name in (*api.__all__, "__all__"):
                return getattr(api, name)
        raise AttributeError(f"module 'retakt' has no attribute {name!r}")
