"""Builds the routes of each order and product. An order whose steps run side by side becomes several orders."""

from ...syntax.problems import shown
from ..tables.reader import Reader, Row
from .branches import MAIN, Node, chains, network
from .owners import Owner, Owners
from .progress import status_of


def arrange(owners: Owners, reader: Reader) -> None:
    """Give every product and order its `routes`, and put the parts of an order in its place."""
    branching: dict[str, list[Row]] = {}
    for name, product in owners.products.items():
        networks = _networks(rows := _valid(product.steps, reader), reader)
        product.routes = _in_turn(networks, f"product {shown(name)}", reader)
        if len(networks) == 1 and len(chains(*networks.values())) > 1:
            branching[name] = rows
    orders, owners.orders = owners.orders, {}
    parts: dict[str, dict[str, Owner]] = {}
    for name, owner in orders.items():
        has_place = any("current_step" in row.values for row in owner.listed + owner.steps)
        if not owner.steps and not has_place:
            owner.steps = branching.get(owner.listed[0].values.get("product", ""), [])
        networks = _networks(owner.steps, reader)
        found = chains(*networks.values()) if len(networks) == 1 and not has_place else []
        if len(found) > 1 or (found and found[0][0].branch != MAIN):
            parts[name] = _parts(name, owner, next(iter(networks)), found, orders, reader)
        else:
            owner.routes = _in_turn(networks, f"order {shown(name)}", reader)
    taken = {id for each in parts.values() for id in each}
    for name, owner in orders.items():
        owners.orders |= parts.get(name) or ({name: owner} if owner.steps or name not in taken else {})
        if name in parts and name not in parts[name]:
            owners.parts.setdefault(name, []).extend(parts[name])


def _valid(rows: list[Row], reader: Reader) -> list[Row]:
    """Return those rows of a product's routing whose status says that they are in force."""
    valid = []
    for row in rows:
        if status_of([row], "status", "finished", "order_status") in ("open", "running"):
            valid.append(row)
        else:
            reader.account.leave_out(row.table.grid, row.number, "their status says that the routing is not in force")
    return valid


def _networks(rows: list[Row], reader: Reader) -> dict[str, list[Node]]:
    by_route: dict[str, list[Row]] = {}
    named = any("route" in row.values for row in rows)
    for row in rows:
        if named and "route" not in row.values:
            reader.fail(row.spot("route"), "the route is missing, though other rows of this product or order name one")
        by_route.setdefault(row.values.get("route", "1"), []).append(row)
    return {name: network(own, reader) for name, own in by_route.items()}


def _in_turn(networks: dict[str, list[Node]], owner: str, reader: Reader) -> dict[str, dict[str, list[Row]]]:
    """Flatten each route into one sequence, with a note if some of its steps could have run side by side."""
    for nodes in networks.values():
        if len(chains(nodes)) > 1:
            text = f"{owner} has steps that may run side by side; they are planned one after the other"
            where = "but for" if len(networks) == 1 and owner.startswith("product") else "also in"
            reader.note(nodes[0].rows[0].spot(), f"{text}, {where} the orders of these sheets")
    is_mixed = len({node.branch for nodes in networks.values() for node in nodes}) > 1
    return {
        name: {f"{node.branch}/{node.id}" if node.branch and is_mixed else node.id: node.rows for node in nodes}
        for name, nodes in networks.items()
    }


def _parts(
    name: str, owner: Owner, route: str, found: list[list[Node]], orders: dict[str, Owner], reader: Reader
) -> dict[str, Owner]:
    """Make an order of each chain.

    A branch's last chain gets the branch's id, and the others add their last step to it.
    """
    steps: dict[str, list[Row]] = {}
    for node in (node for chain in found for node in chain):
        steps.setdefault(node.branch, []).extend(node.rows)
    main = Owner(owner.listed, steps.get(MAIN, []), whole=owner.whole)
    names = {branch: f"{name}-{branch}" if branch else name for branch in steps}
    wholes = {
        branch: Owner(orders[id].listed if id in orders else [], steps[branch], whole=main) if branch else main
        for branch, id in names.items()
    }
    last = {chain[0].branch: chain for chain in found}
    ids = {
        node: names[node.branch] + f"-{node.id}" * (chain is not last[node.branch])
        for chain in found
        for node in chain[-1:]
    }
    parts: dict[str, Owner] = {}
    for chain in found:
        id, whole, end = ids[chain[-1]], wholes[chain[0].branch], chain[-1]
        if id in parts or (id != name and id in orders and (orders[id].steps or id not in names.values())):
            reader.fail(end.rows[0].spot(), f"this part of {shown(name)} would be the order {shown(id)}, which exists")
        if end.after and any(lag for row in end.rows for _, lag in row.values.get("lag", ())):
            reader.note(end.rows[0].spot("lag"), "an order waits for the end of another, so this lag is not kept")
        has_names = len({node.name for node in chain}) == len(chain)
        parts[id] = Owner(
            whole.listed,
            [row for node in chain for row in node.rows],
            {route: {node.name if has_names else node.id: node.rows for node in chain}},
            whole=whole,
            after=[ids[node] for node in chain[0].before],
            feeds_its_order=any(node.branch == end.branch for node in end.after),
        )
    return parts
