"""Finds the steps that run side by side, from parallel sequences, assemblies and predecessors."""

import heapq
from dataclasses import dataclass, field
from itertools import groupby, pairwise

from ...syntax.problems import shown
from ..tables.reader import Reader, Row
from ..tables.tables import Table
from ..values.cells import is_blank, linked_names, step_name
from ..words.headings import senses_of
from .sequence import in_sequence

MAIN = ""
_LINK_KEYS = ("predecessors", "successors")


@dataclass(eq=False, slots=True)
class Node:
    """Represents a step in the precedence graph of its route."""

    id: str  # no other step of its branch has it
    name: str  # its id where it stands apart from those that are made beside it
    rows: list[Row]
    branch: str = MAIN
    level: int = 0  # its place by number or row, which the steps that are made together share
    before: dict["Node", None] = field(default_factory=dict)
    after: dict["Node", None] = field(default_factory=dict)


def branch_of(row: Row, key: str = "branch") -> str:
    """Give the row's branch as it is written, or `MAIN` for 0 and for none."""
    name: str = row.values.get(key, MAIN)
    return MAIN if step_name(name) == "0" or is_blank(name) else name


def network(rows: list[Row], reader: Reader) -> list[Node]:
    """Order the steps of one route so that each comes after all that it waits for.

    Where nothing says that they are other than one sequence, the nodes have no links.
    """
    by_branch: dict[str, list[Row]] = {}
    for row in rows:
        by_branch.setdefault(branch_of(row), []).append(row)
    branches = {name: _nodes(name, own, reader) for name, own in by_branch.items()}
    nodes = [node for name in sorted(branches, key=lambda name: name == MAIN) for node in branches[name]]
    has_links = any(key in row.values for row in rows for key in _LINK_KEYS)
    if not has_links and len(branches) == 1 and nodes[-1].level == len(nodes) - 1:
        return nodes
    for own in branches.values():
        _link_within(own, reader)
    _link_branches(branches, reader)
    return _sorted(nodes, reader)


def chains(nodes: list[Node]) -> list[list[Node]]:
    """Split a precedence graph into the longest sequences that no other step joins or leaves on the way."""
    if not any(node.before for node in nodes) and len({node.branch for node in nodes}) == 1 and _are_in_turn(nodes):
        return [nodes]
    found: list[list[Node]] = []
    chain_of: dict[Node, list[Node]] = {}
    for node in nodes:
        before = next(iter(node.before), None)
        if before and len(node.before) == len(before.after) == 1 and before.branch == node.branch:
            chain_of[node] = chain_of[before]
        else:
            found.append(chain_of.setdefault(node, []))
        chain_of[node].append(node)
    return found


def _are_in_turn(nodes: list[Node]) -> bool:
    return len({node.level for node in nodes}) == len(nodes)


def _nodes(branch: str, rows: list[Row], reader: Reader) -> list[Node]:
    return [Node(step.id, step.name, step.rows, branch, step.place) for step in in_sequence(rows, reader)]


def _link(earlier: list[Node], later: list[Node]) -> None:
    for first in earlier:
        for second in later:
            first.after[second] = second.before[first] = None


def _link_within(nodes: list[Node], reader: Reader) -> None:
    """Link the steps of one branch as their cells say. An unlinked step keeps its place between its neighbours."""
    levels = [list(level) for _, level in groupby(nodes, lambda node: node.level)]
    names: dict[str, list[Node]] = {}
    for node in nodes:
        values = node.rows[0].values
        for name in {step_name(values[key]) for key in ("step", "position") if key in values}:
            names.setdefault(name, []).append(node)
    steps = set(names)
    for node in nodes:
        for name in {step_name(name) for row in node.rows for name in row.values.get("machines", ())} - steps:
            names.setdefault(name, []).append(node)
    for node in nodes:
        _link(_named(node, "predecessors", names, levels, reader), [node])
        _link([node], _named(node, "successors", names, levels, reader))
    loose = {node for node in nodes if not node.before and not node.after}
    for earlier, later in pairwise(levels):
        _link([node for node in earlier if node in loose], later)
        _link(earlier, [node for node in later if node in loose])


def _named(node: Node, key: str, names: dict[str, list[Node]], levels: list[list[Node]], reader: Reader) -> list[Node]:
    """Return the steps that a node's cells name. If a name fits several, the nearest in the usual direction counts."""
    side, found = -1 if key == "predecessors" else 1, []
    for row in (row for row in node.rows if key in row.values):
        for name in linked_names(row.values[key], names):
            fitting = [other for other in _fitting(name, names) if other is not node]
            distances = [side * (other.level - node.level) for other in fitting]
            nearest = min(distances, key=lambda distance: (distance <= 0, abs(distance)), default=0)
            found += [other for other, far in zip(fitting, distances, strict=True) if far == nearest or ".." in name]
            if not fitting and 0 <= node.level + side < len(levels):
                found += levels[node.level + side]
                text = f"the order has no step {shown(name)}, so the neighbouring step is taken in its place"
                reader.note(row.spot(key), text)
    return found


def _fitting(name: str, names: dict[str, list[Node]]) -> list[Node]:
    """Return the steps that a name stands for. Business Central may name a range, such as 20..40."""
    low, points, high = name.partition("..")
    if not (points and low.isdecimal() and high.isdecimal()):
        return names.get(name, [])
    return [
        node for own, nodes in names.items() if own.isdecimal() and int(low) <= int(own) <= int(high) for node in nodes
    ]


def _link_branches(branches: dict[str, list[Node]], reader: Reader) -> None:
    """Make the main line, or a branch's parent, wait for each branch, from its start or from the step that is named."""
    main = MAIN
    if MAIN not in branches and not _numbers_assemblies(next(iter(branches.values()))[0].rows[0].table):
        main = min(branches, key=lambda name: (len(name), name))
    firsts = {name: [node for node in own if not node.before] for name, own in branches.items()}
    lasts = {name: [node for node in own if not node.after] for name, own in branches.items()}
    for name, own in branches.items():
        row = own[0].rows[0]
        parent = named if (named := branch_of(row, "parent_branch")) in branches and named != name else main
        if name != main and parent in branches:
            joins = step_name(row.values.get("joins", ""))
            _link(lasts[name], [node for node in branches[parent] if step_name(node.id) == joins] or firsts[parent])
            if not joins:
                text = "no step is named at which the branches join, so their order begins only when they have ended"
                reader.note(row.spot("branch")._replace(row=row.table.header_row), text)


def _numbers_assemblies(table: Table) -> bool:
    """Return whether the branch column numbers assemblies, as Asm does.

    Then only 0 is the main line, even without rows.
    """
    return any(sense.key == "branch" for sense in senses_of(table.headers["branch"].text, table.kind, table.erp))


def _sorted(nodes: list[Node], reader: Reader) -> list[Node]:
    places = {node: place for place, node in enumerate(nodes)}
    waiting = {node: len(node.before) for node in nodes}
    ready, found = [place for node, place in places.items() if not node.before], []
    while ready:
        found.append(node := nodes[heapq.heappop(ready)])
        for later in node.after:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, places[later])
    if stuck := next((node for node in nodes if waiting[node]), None):
        reader.fail(stuck.rows[0].spot("step"), f"step {shown(stuck.id)} waits for steps that wait in a circle")
        return [Node(f"{level} {node.id}", node.name, node.rows, MAIN, level) for level, node in enumerate(nodes)]
    return found
