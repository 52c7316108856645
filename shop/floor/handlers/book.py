"""Applies an order book, which is the ERP's whole list of open orders."""

import zlib
from collections import defaultdict

import msgspec
from msgspec.structs import replace

from ...errors import EventError
from ...formats.documents.order_forms import overlong_step
from ...learning.corrections import with_corrected_routes
from ...model.account import parts_of
from ...model.events import OrderBook, UnreadOrder
from ...model.factory import Order, Route
from ...model.limits import MAX_OPEN_OPERATIONS
from ...model.progress.facts import Cancelled, Fact
from ...model.state import BookEntry, OrderState
from ..draft import Draft, end_of, size_of
from ..tracing.settling import rewind_order, settle
from . import orders
from .rerouting import give_routes, routes_continuing
from .shares import share_out, total_quantity
from .splits import with_none_done

_FIELDS = (*(key for key in orders.CHANGEABLE if key != "promised"), "after", "meta")
_MOST_WARNINGS = 5


def order_book(draft: Draft, event: OrderBook, fact: Fact) -> None:
    """Change only what differs from the last order book, so that the list does not undo what has happened since."""
    if draft.state.book is not None and fact.precedes(draft.state.book):
        draft.idle = f"a later order book, of {draft.shown(draft.state.book.time)}, stands"
    else:
        _BookReading(draft, event, fact).run()


class _BookReading:
    def __init__(self, draft: Draft, event: OrderBook, fact: Fact) -> None:
        self.draft, self.event, self.fact = draft, event, fact
        self.before = set(draft.state.listed)
        self.dependants: defaultdict[str, list[str]] = defaultdict(list)
        for entry in (*draft.state.orders.values(), *draft.state.closed.values()):
            for name in entry.order.after:
                self.dependants[name].append(entry.order.id)
        self.named = {order.id for order in event.orders if order.id is not None} | {*event.keep}
        self.changed = False
        self.arrived: list[Order] = []
        self.over: list[str] = []
        self.warnings: list[str] = []

    def run(self) -> None:
        draft, event, named = self.draft, self.event, self.named
        for order in event.orders:
            if isinstance(order, UnreadOrder):
                draft.refusals.append((order.id, order.reason))
            elif order.id not in event.closed:
                try:
                    self._take(order)
                except EventError as error:
                    draft.refusals.append((order.id, str(error)))
        self._cancel(named)
        listed = tuple(sorted(name for name in named if name in self.before or draft.known(name)))
        draft.edit_state(book=self.fact, listed=listed)
        self._remark()

    def _take(self, order: Order) -> None:
        draft, name = self.draft, order.id
        entry = draft.known(name)
        if entry and self.event.unstated:
            # Only what differs from the last list is changed, so that list's values leave the order as it is.
            known = entry.booked.order if entry.booked else entry.order
            order = replace(order, **{key: getattr(known, key) for key in self.event.unstated})
            if "after" in self.event.unstated:
                order = replace(order, after=tuple(filter(self._stays, order.after)))
        booked = BookEntry(
            replace(order, routes=()), 0 if order.product else zlib.crc32(msgspec.json.encode(order.routes))
        )
        if entry is None and name not in self.before and name not in draft.state.shop.orders:
            orders.take_in(draft, order, self.fact, self.dependants[name])
            draft.edit_order(
                name, booked=booked, last_set=draft.entry(name).last_set | dict.fromkeys(_FIELDS, self.fact)
            )
            for other in order.after:
                self.dependants[other].append(name)
            self.arrived.append(order)
            self.changed = True
            return
        members = [name, *self._parts(name)] if entry else []
        for member in map(draft.entry, members):
            if self._was_only_missing(member):
                self._bring_back(member)
        if not (still_open := [member for member in members if self._is_open(member)]):
            self.over.append(name)
        elif draft.entry(name).booked != booked:
            self._change(draft.entry(name), order, booked, still_open)

    def _stays(self, name: str) -> bool:
        """Return whether this order book leaves an order open. Others must not go on waiting for one that it ends."""
        return name not in self.event.closed and (name in self.named or self.event.missing != "cancel")

    def _parts(self, name: str) -> list[str]:
        """List the orders that were split off this one, except those that the ERP lists as orders of their own."""
        parts = parts_of(self.draft.state, name) if self.draft.entry(name).facts else []
        return [part for part in parts if self._origin(part) == name]

    def _is_open(self, name: str) -> bool:
        entry = self.draft.entry(name)
        return not entry.cancelled and (name in self.draft.state.orders or end_of(entry) > self.fact.time)

    def _was_only_missing(self, entry: OrderState) -> bool:
        """Return whether an earlier order book cancelled the order by leaving it out."""
        cancellation = orders.cancellation_of(entry)
        return cancellation is not None and cancellation.source == "assumed"

    def _bring_back(self, entry: OrderState) -> None:
        draft, name = self.draft, entry.order.id
        draft.edit_order(name, facts=tuple(fact for fact in entry.facts if not isinstance(fact, Cancelled)))
        settle(draft)
        orders.stop_missing(draft, name, self.dependants[name])
        self.changed = True

    def _change(self, entry: OrderState, order: Order, booked: BookEntry, still_open: list[str]) -> None:
        """Change the order and its parts together. `still_open` names those of them that can be changed."""
        draft, name, last = self.draft, order.id, entry.booked
        known = entry.order if last is None else last.order
        values = {key: getattr(order, key) for key in _FIELDS}
        news = {key: value for key, value in values.items() if value != getattr(known, key)}
        if order.promised not in (None, known.promised, entry.order.promised or entry.order.due):
            self.warnings.append(f"order {name!r} keeps its `promised`, which only order_changed moves")
        members = [name, *self._parts(name)]
        if last is not None:
            values = dict(news)
        elif order.quantity == total_quantity(draft, members, with_cancelled=True):
            del values["quantity"]
        quantity = values.pop("quantity", None)
        if "after" in values:
            parts = [
                other
                for other in entry.order.after
                if self._origin(other) in (*order.after, name) and other not in order.after
            ]
            values["after"] = (*order.after, *parts)
            orders.refuse_cycle(draft, replace(order, after=values["after"]))
        if quantity is not None and (cause := overlong_step(replace(entry.order, quantity=quantity))):
            raise EventError(f"order {name!r}: {cause}")
        rerouted = last is None or (last.routes, last.order.product) != (booked.routes, order.product)
        routes = {member: _routes_for(draft.entry(member), entry, order) for member in still_open if rerouted}
        self._refuse_too_many_steps(name, routes)
        shared = {key: value for key, value in news.items() if key not in ("quantity", "after")}
        for member in still_open:
            self.changed |= orders.change(draft, draft.entry(member), values if member == name else shared, self.fact)
        if quantity is not None:
            self.changed |= share_out(draft, members, quantity, self.fact)
            self.warnings += [text for one in still_open for text in orders.quantity_warnings(draft.entry(one))]
        for member, new in routes.items():
            self._reroute(member, new, order)
        after = draft.entry(name).order.after
        draft.edit_order(name, booked=booked, missing=orders.cancelled_among(draft, after))
        for other in set(entry.order.after) - set(after):
            self.dependants[other] = [one for one in self.dependants[other] if one != name]
        for other in set(after) - set(entry.order.after):
            self.dependants[other].append(name)

    def _refuse_too_many_steps(self, name: str, routes: dict[str, tuple[Route, ...]]) -> None:
        size = self.draft.size
        for member, new in routes.items():
            entry = self.draft.entry(member)
            size += sum(len(route.steps) for route in routes_continuing(entry, new)) - size_of(entry.order)
        if size > MAX_OPEN_OPERATIONS:
            raise EventError(f"order {name!r} would pass the limit of {MAX_OPEN_OPERATIONS:,} open operations")

    def _reroute(self, name: str, routes: tuple[Route, ...], listed: Order) -> None:
        draft, is_listed = self.draft, routes == listed.routes
        routes = given = with_corrected_routes(draft.state, replace(listed, routes=routes), draft.entry(name)).routes
        if routes_continuing(draft.entry(name), routes) != draft.entry(name).order.routes:
            rewind_order(draft, name)
            settle(draft)
            routes = routes_continuing(draft.entry(name), routes)
            give_routes(draft, name, routes, listed.product if is_listed and routes == given else None)
            self.changed = True

    def _origin(self, name: str) -> str:
        """Find the ERP's order that this one is a part of, through any number of splits."""
        seen = {name}
        while (entry := self.draft.known(name)) and entry.split_from and not (entry.booked or name in self.named):
            if (name := entry.split_from[0]) in seen:
                break
            seen.add(name)
        return name

    def _cancel(self, named: set[str]) -> None:
        draft, closed = self.draft, set(self.event.closed)
        for name, entry in list(draft.state.orders.items()):
            arrived, origin = entry.last_set.get("arrived"), self._origin(name)
            if entry.cancelled or (arrived is not None and self.fact.precedes(arrived)):
                continue
            missing = self.event.missing == "cancel" and name not in named and origin not in named
            if missing or name in closed or (origin in closed and name not in named):
                # The list does not say that it is cancelled: if a later one has it again, it goes on.
                orders.cancel(draft, name, replace(self.fact, source="assumed"), self.dependants[name])
                self.changed = True

    def _remark(self) -> None:
        draft = self.draft
        if not self.changed:
            draft.idle = "the open orders are as it lists them"
        if draft.refusals:
            draft.warnings.append(f"{len(draft.refusals):,} of its orders are rejected")
        if self.over:
            names = ", ".join(map(repr, self.over[:_MOST_WARNINGS])) + ", ..." * (len(self.over) > _MOST_WARNINGS)
            draft.warnings.append(f"listed, but finished or cancelled already: {names}")
        arrivals = [text for order in self.arrived for text in orders.order_warnings(draft, order)]
        draft.warnings += (self.warnings + arrivals)[:_MOST_WARNINGS]


def _routes_for(member: OrderState, whole: OrderState, listed: Order) -> tuple[Route, ...]:
    """Give the listed routes, for a part without the steps that had begun when it was split off."""
    if member.order.id == listed.id:
        return listed.routes
    own = {step.id for route in member.order.routes for step in route.steps}
    behind = {step.id for route in whole.order.routes for step in route.steps} - own
    if not behind:
        return with_none_done(listed.routes)
    followed = {route.id for route in member.order.routes}
    rests = (
        replace(route, steps=tuple(step for step in route.steps if step.id not in behind))
        for route in listed.routes
        if route.id in followed
    )
    return with_none_done(tuple(route for route in rests if route.steps)) or member.order.routes
