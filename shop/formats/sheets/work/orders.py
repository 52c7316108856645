"""The routings and orders sheets as the products and orders of a shop document. What is finished is left out."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...syntax.problems import KeyPath, shown
from ..tables.reader import Reader, Row
from ..values.cells import is_blank, split_list
from . import progress
from .attributes import attributes_of, leave_to_owner, shared_attributes
from .order_values import OrderValues
from .owners import Owner, Owners
from .progress import ENDED, progress_of
from .spellings import Spellings, look_alikes
from .steps import give_revisits_families, read_step, scale
from .sub_orders import arrange

Document = dict[str, Any]


class PlannedStep(NamedTuple):
    """A step that an order will take, or that of a product if there are no orders. Times are in the shop's unit."""

    owner: str
    step: str
    rows: list[Row]
    pieces: float
    share: float  # of its quantity that is left
    setup: float
    work: float  # on its quickest machine


@dataclass
class Workload:
    """Holds the products and orders that were read from the sheets, and says which orders and steps were left out."""

    products: list[Document] = field(default_factory=list)
    orders: list[Document] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # orders, each with its status: done, cancelled or held
    done_steps: int = 0  # left out of the orders that are planned
    planned: list[PlannedStep] = field(default_factory=list)  # of each order's first route


@dataclass(eq=False, slots=True)
class _Step:
    id: str
    rows: list[Row]
    quantity: float | None = None
    left: float = 1
    running: bool = False


class WorkReading:
    """Makes the documents. `products` are those of a shop that is described elsewhere.

    `setup_names` holds the families that the setup tables name, and is empty only if there are no tables.
    """

    def __init__(self, reader: Reader, owners: Owners, products: list[Document], setup_names: set[str]) -> None:
        self._reader, self._owners, self._setup_names = reader, owners, setup_names
        self.work, self._values = Workload(), OrderValues(reader)
        self._steps: dict[int, _Step] = {}  # by the identity of the step's document
        arrange(owners, reader)
        for name, owner in owners.products.items():
            self._add_product(name, owner)
        self._warn_of_look_alikes()
        self._products = {str(product.get("id")): product for product in (*products, *self.work.products)}
        self._spellings = Spellings("product", reader, self._products)
        for name, owner in owners.orders.items():
            self._add_order(name, owner)
        self._settle_waits()
        for product in () if self.work.orders else self.work.products:
            self._enter_planned(product, product["routes"])

    def _warn_of_look_alikes(self) -> None:
        """Note products that may be one product spelled in two ways, since each would have only some of its steps."""
        places = {product["id"]: place for place, product in enumerate(self.work.products)}
        for name, earlier in look_alikes(places):
            spot = self._reader.locate(("products", places[name], "id"))
            text = f"{shown(name)} is read as another product than {shown(earlier)}; if they are one, spell them alike"
            self._reader.note(str(spot), text)

    def _add_product(self, name: str, owner: Owner) -> None:
        if rows := [row for route in owner.routes.values() for step in route.values() for row in step]:
            path, family = ("products", len(self.work.products)), _only_family(rows)
            self._reader.spots[path] = rows[0]
            routes = self._documents(_routes(owner), path, family or name)
            self.work.products.append({"id": name, "family": family, "routes": routes})
            if attributes := shared_attributes(rows):
                self.work.products[-1]["attributes"] = attributes
                leave_to_owner(attributes, routes)
            self._enter_rows(owner.listed, routes)
        self._leave_out(owner.listed, "their status says that the routing is not in force")

    def _add_order(self, name: str, owner: Owner) -> None:
        reader, rows = self._reader, owner.listed + owner.steps
        values, of_order = self._values.of(name, owner)
        order: Document = {"id": name, **values}
        if "priority" in order:
            order.setdefault("tardiness_weight", order.pop("priority"))
        has_progress = any(not progress.KEYS.isdisjoint(row.values) for row in rows)
        if has_progress and "quantity" not in order:
            totals = [row.values["remaining"] + row.values.get("done", 0) for row in rows if "remaining" in row.values]
            order |= {"quantity": max(totals)} if totals else {}
        quantity = order.get("quantity")
        status, left = progress_of(owner.listed, quantity, reader) if has_progress else ("open", quantity or 1)
        routes = _routes(owner)
        current = order.pop("current_step", None)
        for step in (step for steps in routes.values() for step in steps):
            step.quantity = step.left = _own_quantity(step.rows[0]) or quantity or 1
        of_steps = self._drop_done(routes, quantity, left) if has_progress else "open"
        listing = _listing(owner)
        if ended := next((status for status in (of_order, status, of_steps) if status in ENDED), None):
            self.work.left_out[name] = ended
            self._leave_out(listing + owner.steps, f"their order is {ENDED[ended]}", overrules=True)
            return
        path = ("orders", len(self.work.orders))
        reader.spots[path] = rows
        self.work.orders.append(order)
        left = max((step.left for steps in routes.values() for step in steps), default=left)
        if left != (quantity or 1) and quantity != 0:
            order["quantity"] = int(left) if left == int(left) else left
        own = attributes_of(listing, f"order {shown(name)}", reader)
        if attributes := shared_attributes(owner.steps) | own:
            order["attributes"] = attributes
        if routes:
            product = order.pop("product", None)
            if name in self._setup_names and product not in self._setup_names:
                product = None  # the setups go by order
            order.setdefault("family", _only_family(owner.steps) or product)
            order["routes"] = self._documents(routes, path, order["family"] or name, left)
        else:
            self._follow_product(order, rows[0])
            if attributes and (product := self._products.get(order.get("product", ""))):
                _take_routes(order, product, product["routes"])
        if not is_blank(current):
            self._begin_at(current, order, owner)
        kept = order.get("routes") or self._products.get(order.get("product", ""), {}).get("routes", [])
        self._enter_rows(listing, kept if routes else [])
        self._enter_planned(order, kept)
        self._leave_out(owner.steps, "their order has gone past them, or has begun on another route")

    def _leave_out(self, rows: list[Row], why: str, *, overrules: bool = False) -> None:
        for row in rows:
            self._reader.account.leave_out(row.table.grid, row.number, why, overrules=overrules)

    def _enter_rows(self, listed: list[Row], routes: list[Document]) -> None:
        account = self._reader.account
        for row in listed:
            account.plan(row.table.grid, row.number)
        for document in (step for route in routes for step in route["steps"]):
            first, *others = self._steps[id(document)].rows
            account.plan(first.table.grid, first.number)
            seen = {first.values.get("machines"): first}
            for row in others:
                same = seen.setdefault(row.values.get("machines"), row)
                why, into = ("it is an alternative machine", first) if same is row else ("it repeats that row", same)
                account.merge(row.table.grid, row.number, into.number, why)

    def _enter_planned(self, owner: Document, routes: list[Document]) -> None:
        """Record the steps of an order's first route for the balance of hours. Steps without rows are skipped."""
        steps = routes[0].get("steps") if routes and isinstance(routes[0], dict) else None
        for document in steps if isinstance(steps, list) else ():
            if step := self._steps.get(id(document)):
                pieces = owner.get("quantity", 1) - document.get("done", 0)
                work = document.get("fixed", 0) + min(document["machines"].values(), default=0) * pieces
                left, share = (step.left, step.left / step.quantity) if step.quantity else (pieces, 1)
                setup = document.get("setup", 0)
                self.work.planned.append(PlannedStep(owner["id"], step.id, step.rows, left, share, setup, work))

    def _begin_at(self, current: str, order: Document, owner: Owner) -> None:
        """Keep the first route that has this step, from there on, unless every route begins with it."""
        product = self._products.get(order.get("product", ""), {})
        routes = order.get("routes") or product.get("routes", [])
        places = [_place_of(current, route) for route in routes]
        if all(place == 0 for place in places):
            return
        found = next(((number, place) for number, place in enumerate(places) if place is not None), None)
        if found is None:
            row = next(row for row in owner.listed + owner.steps if "current_step" in row.values)
            self._reader.fail(row.spot("current_step"), f"order {shown(order['id'])} has no open step {shown(current)}")
            return
        number, place = found
        steps = [
            step if "id" in step else {"id": str(at), **step} for at, step in enumerate(routes[number]["steps"], 1)
        ]
        _take_routes(order, product, [{"id": str(number + 1), **routes[number], "steps": steps[place:]}])
        self.work.done_steps += place

    def _drop_done(self, routes: dict[str, list[_Step]], quantity: float | None, left_of_order: float) -> str:
        """Keep what is left of the route that has begun. Returns the order's status, as its steps have it."""
        for name, steps in list(routes.items()):
            found = [progress_of(step.rows, step.quantity if quantity else None, self._reader) for step in steps]
            statuses = [status for status, _ in found]
            if "held" in statuses:
                return "held"
            for step, (status, left) in zip(steps, found, strict=True):
                # A status that stands on every step is the order's, and does not say which of them is set up.
                is_set_up = status == "running" and (left < step.left or len(steps) == 1 or {*statuses} != {"running"})
                step.left, step.running = (
                    min(left, left_of_order if left_of_order < (quantity or 1) else left),
                    is_set_up,
                )
            kept = [step for step, status in zip(steps, statuses, strict=True) if status in ("open", "running")]
            for step, status in zip(steps, statuses, strict=True):
                self._leave_out(step.rows if status in ENDED else [], f"their step is {ENDED.get(status)}")
            if kept and "done" in statuses[steps.index(kept[0]) :]:
                text = f"step {shown(kept[0].id)} is planned, though a later one is finished"
                self._reader.note(kept[0].rows[0].spot(), text)
            if "done" in statuses or any(step.running for step in steps):
                routes.clear()
                routes[name] = kept
                self.work.done_steps += (len(steps) - len(kept)) * bool(kept)
                return "open" if kept else "done"
            routes[name] = kept
            if not kept and not (routes.pop(name) or routes):
                return "cancelled"
        return "open"

    def _documents(
        self, routes: dict[str, list[_Step]], owner: KeyPath, family: str, left: float = 1
    ) -> list[Document]:
        documents: list[Document] = []
        for name, steps in routes.items():
            path, made = (*owner, "routes", len(documents), "steps"), list[Document]()
            for index, step in enumerate(steps):
                self._reader.spots[(*path, index)] = step.rows
                made.append(document := read_step(step.id, step.rows, step.quantity, self._reader))
                self._steps[id(document)] = step
                if step.left != left and step.quantity and step.left < step.quantity:
                    document["done"] = round(left - step.left, 9)
                elif step.left != left:
                    scale(document, step.left / left)
                if step.quantity and step.left < step.quantity and "fixed" in document and not _has_piece_times(step):
                    document["fixed"] *= step.left / step.quantity
                if step.running:
                    document.pop("setup", None)
            if not self._setup_names and any("setup" in step for step in made):
                give_revisits_families(made, family)
            documents.append({"id": name, "steps": made})
        return documents

    def _follow_product(self, order: Document, row: Row) -> None:
        order.pop("family", None)  # that of a product is in the routings
        route = row.values.get("route")
        if "product" in order and self._spellings.known(order["product"]):
            order["product"] = self._spellings.usual(order["product"], lambda: row.spot("product"))
        elif route in self._products:  # the routings are by routing number
            order["product"], route = route, None
        product = self._products.get(order.get("product", ""))
        if route is None or product is None or len(product["routes"]) < 2:
            return
        ids = [str(each.get("id", number)) for number, each in enumerate(product["routes"], 1)]
        if route.lstrip("0") not in (bare := [id.lstrip("0") for id in ids]):
            self._reader.fail(row.spot("route"), f"product {shown(order['product'])} has no route {shown(route)}")
            return
        chosen = bare.index(route.lstrip("0"))
        _take_routes(order, product, [product["routes"][chosen] | {"id": ids[chosen]}])

    def _settle_waits(self) -> None:
        """Resolve the names in each order's `after`, and drop the orders that were left out."""
        left_out, owners = self.work.left_out, self._owners
        for index, order in enumerate(self.work.orders):
            cells, own = order.pop("after", ()), owners.orders[order["id"]].after
            named = (
                name
                for cell in cells
                for name in ([cell] if cell in owners.orders or cell in owners.parts else split_list(cell.strip("-")))
            )
            names = [*(part for name in named for part in owners.parts.get(name, [name])), *own]
            if cells or own:
                order["after"] = [name for name in names if name not in left_out]
            for name in (name for name in names if left_out.get(name) == "held"):
                spot = self._reader.locate(("orders", index, "after")) or order["id"]
                self._reader.note(spot, f"{shown(name)} is on hold, so {shown(order['id'])} is planned without it")


def _take_routes(order: Document, product: Document, routes: list[Document]) -> None:
    """Give an order routes of its own in place of its product, whose family and attributes it keeps."""
    order["routes"] = routes
    if name := order.pop("product", None):
        order["family"] = product.get("family") or name
        if isinstance(product.get("attributes"), dict):
            order["attributes"] = product["attributes"] | order.get("attributes", {})


def _routes(owner: Owner) -> dict[str, list[_Step]]:
    return {name: [_Step(id, rows) for id, rows in steps.items()] for name, steps in owner.routes.items()}


def _listing(owner: Owner) -> list[Row]:
    """Return the rows that list an order, or an order that it is a part of."""
    return owner.listed + (_listing(owner.whole) if owner.whole else [])


def _place_of(name: str, route: Document) -> int | None:
    """Find the index of the step with this name in a route that may not have been validated yet."""
    steps = route.get("steps") if isinstance(route, dict) else None
    if not isinstance(steps, list) or not all(isinstance(step, dict) for step in steps):
        return None
    ids = [str(step.get("id", number)).lstrip("0").casefold() for number, step in enumerate(steps, 1)]
    return next((place for place, id in enumerate(ids) if id == name.lstrip("0").casefold()), None)


def _own_quantity(row: Row) -> float | None:
    quantity: float | None = row.values.get("quantity")
    return quantity if quantity and quantity > 0 else None


def _has_piece_times(step: _Step) -> bool:
    """Then the time per lot is one that a smaller lot takes too."""
    return "duration" in step.rows[0].table.headers


def _only_family(rows: list[Row]) -> str | None:
    """Return the family of these rows if they name exactly one."""
    families = {row.values["family"] for row in rows if "family" in row.values}
    return families.pop() if len(families) == 1 else None


def families_of(owners: list[Document]) -> set[str]:
    """Collect the setup families of all steps of these products and orders."""
    return {
        step.get("family") or owner.get("family") or owner["id"]
        for owner in owners
        for route in owner.get("routes", ())
        for step in route["steps"]
    }
