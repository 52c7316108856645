"""A floor state as bytes, with its shop: a stored format that every later release must read.

It is JSON: `{"format": 3, "routes": [...], "state": {...}}`. `state` has the fields of `State` by name, with instants
in seconds. Orders that share their routes, as those of one product do, keep them once: an order's `routes` is empty,
and `routes` lists each distinct set, with the orders that have it. A field may be added only with a default. A
change after which older snapshots do not read as they are takes a new format number, and a conversion in
`load_state`.
"""

from collections.abc import Mapping
from typing import Any, Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from ...errors import InputError
from ...model.factory import Order, Route
from ...model.schedule import Baseline, Operation, OperationTable, PlanInForce
from ...model.state import OrderState, State
from . import format_1, format_2

FORMAT = 3

_Place = Literal["file", "open", "closed"]


class _SharedRoutes(Struct):
    routes: tuple[Route, ...]
    orders: list[tuple[_Place, str]]


class _Header(Struct):
    format: int


class _Snapshot(_Header):
    routes: list[_SharedRoutes]
    state: State


def dump_state(state: State) -> bytes:
    """Write the state as a snapshot of the present format."""
    shared: dict[int, _SharedRoutes] = {}

    def bare(place: _Place, order: Order) -> Order:
        shared.setdefault(id(order.routes), _SharedRoutes(order.routes, [])).orders.append((place, order.id))
        return replace(order, routes=())

    def bare_entries(place: _Place, entries: Mapping[str, OrderState]) -> dict[str, OrderState]:
        return {name: replace(entry, order=bare(place, entry.order)) for name, entry in entries.items()}

    shop = replace(state.shop, orders={name: bare("file", order) for name, order in state.shop.orders.items()})
    state = replace(
        state,
        shop=shop,
        orders=bare_entries("open", state.orders),
        closed=bare_entries("closed", state.closed),
        plan=PlanInForce(),
        past=None,
    )
    return msgspec.json.encode(_Snapshot(FORMAT, list(shared.values()), state), enc_hook=dict)


def load_state(data: bytes) -> State:
    """Read a snapshot of any format so far. Raises InputError if it is damaged, or of a later release."""
    try:
        if (written := format_of(data)) == 1:
            return _from_format_1(data)
        if written not in (2, FORMAT):
            raise InputError(f"the snapshot has format {written}, and this release reads formats 1 to {FORMAT}")
        state = _with_routes(_decode(data))
        return format_2.with_accounts(state) if written == 2 else state
    except (msgspec.DecodeError, UnicodeDecodeError, KeyError, TypeError) as error:
        raise InputError(f"the snapshot is damaged: {error}") from None


def format_of(data: bytes) -> int:
    """Read the format number of a snapshot."""
    return msgspec.json.decode(data, type=_Header).format


def _decode(data: bytes) -> _Snapshot:
    def table(kind: type, written: Any) -> Baseline | OperationTable:
        if kind is OperationTable:
            return OperationTable()
        orders = msgspec.convert(written, dict[str, dict[str, Operation]])
        return Baseline(operation for steps in orders.values() for operation in steps.values())

    return msgspec.json.decode(data, type=_Snapshot, dec_hook=table)


def _from_format_1(data: bytes) -> State:
    document = msgspec.json.decode(data)
    for machine in document["state"]["machines"].values():
        del machine["visits"]  # the one field that has kept its name and not its form
    snapshot = _decode(msgspec.json.encode(document))
    return format_1.with_facts(_with_routes(snapshot), document["state"])


def _with_routes(snapshot: _Snapshot) -> State:
    state = snapshot.state
    routes = {holder: shared.routes for shared in snapshot.routes for holder in shared.orders}

    def whole(place: _Place, order: Order) -> Order:
        return replace(order, routes=routes[place, order.id])

    def whole_entries(place: _Place, entries: Mapping[str, OrderState]) -> dict[str, OrderState]:
        return {name: replace(entry, order=whole(place, entry.order)) for name, entry in entries.items()}

    shop = replace(state.shop, orders={name: whole("file", order) for name, order in state.shop.orders.items()})
    return replace(
        state, shop=shop, orders=whole_entries("open", state.orders), closed=whole_entries("closed", state.closed)
    )
