"""Finds the optimum of a tiny shop by trying everything, with none of retakt's code."""

import math
from itertools import product


def tiny_shop(draw):
    """Draw a shop of at most five operations, with setups, lags, routes, downtime, a tool, `after` and earliness."""

    def some(chance, **fields):
        return fields if draw.random() < chance else {}

    def step():
        machines = {name: draw.randint(1, 5) for name in draw.sample("AB", draw.randint(1, 2))}
        return {"machines": machines, **some(0.2, lag=2), **some(0.2, interruptible=False), **some(0.2, needs={"T": 1})}

    def order(number, length):
        return {
            "id": str(number),
            "family": draw.choice("xy"),
            "routes": [{"steps": [step() for _ in range(length)]} for _ in range(draw.choice((1, 1, 2)))],
            "release": draw.choice((0, 0, 3)),
            "due": draw.randint(2, 16),
            "tardiness_weight": draw.randint(1, 3),
            "earliness_weight": draw.choice((0, 1, 2)),
            "after": ["0"] if number and draw.random() < 0.15 else [],
        }

    pause = draw.randint(1, 9)
    return {
        "machines": [{"id": "A", "setups": "table"}, {"id": "B", **some(0.4, downtime=[[pause, pause + 2]])}],
        "setups": {
            "table": {
                "initial": {"x": draw.randint(0, 2)},
                "between": {"x": {"y": draw.randint(0, 4)}, "y": {"x": draw.randint(0, 4)}},
                "anticipatory": draw.random() < 0.6,
            }
        },
        "resources": [{"id": "T", "capacity": 1}],
        "orders": [order(*pair) for pair in enumerate(draw.choice(((2, 2), (2, 2, 1), (1, 1, 1, 1), (3, 1, 1))))],
        "objective": {term: draw.randint(0, 2) for term in ("makespan", "earliness", "setup")} | {"tardiness": 1},
    }


def with_scarce_material(shop, draw):
    """Add a stock that covers only some choices of routes, and the terms late, flow and cost."""
    routes = [route for order in shop["orders"] for route in order["routes"]]
    for route in routes:
        route["steps"][0]["consumes"] = {"bar": draw.randint(1, 4)}
    for machine in shop["machines"]:
        machine["rate"] = draw.randint(0, 3)
    stock = sum(_bars(draw.choice(order["routes"])) for order in shop["orders"])
    terms = {term: draw.randint(0, 2) for term in ("late", "flow", "cost")}
    return shop | {"materials": [{"id": "bar", "stock": stock}], "objective": shop["objective"] | terms}


def _bars(route):
    return route["steps"][0].get("consumes", {}).get("bar", 0)


def least_total(shop):
    search = _Search(shop)
    for routes in product(*(order["routes"] for order in shop["orders"])):
        if sum(map(_bars, routes)) > sum(material["stock"] for material in shop.get("materials", ())):
            continue
        left = {order["id"]: route["steps"] for order, route in zip(shop["orders"], routes, strict=True)}
        ready = {order["id"]: order["release"] for order in shop["orders"]}
        search.extend(left, ready, {"A": 0, "B": 0, "T": 0}, None, 0)
    return search.best


class _Search:
    """Appends operations in every order, on every machine. A last step, which may gain by waiting, tries each wait."""

    def __init__(self, shop):
        self.orders, self.weights, self.table = shop["orders"], shop["objective"], shop["setups"]["table"]
        self.down = {minute for begin, end in shop["machines"][1].get("downtime", ()) for minute in range(begin, end)}
        self.rates = {machine["id"]: machine.get("rate", 0) for machine in shop["machines"]}
        self.best = math.inf

    def extend(self, left, ready, free, family, cost):
        total = cost + self.weights["makespan"] * max(free.values())
        if total >= self.best:
            return
        if not any(left.values()):
            self.best = total
        for order in self.orders:
            if left[order["id"]] and not any(left[other] for other in order["after"]):
                for machine in left[order["id"]][0]["machines"]:
                    self._append(order, machine, left, ready, free, family, cost)

    def _append(self, order, machine, left, ready, free, family, cost):
        step, *rest = left[order["id"]]
        arrival = max(ready[name] for name in (order["id"], *order["after"]))
        setup = self._setup(family, order["family"]) if machine == "A" else 0
        set_up = (free[machine] if self.table["anticipatory"] else max(free[machine], arrival)) + setup
        earliest = max(arrival, set_up, free["T"] if "needs" in step else 0)
        latest = order["due"] if not rest and order["earliness_weight"] and self.weights["earliness"] else 0
        for end in {self._end(step, machine, start) for start in range(earliest, max(earliest, latest) + 1)}:
            late = order["tardiness_weight"] * max(end - order["due"], 0)
            late += self.weights.get("late", 0) * order["tardiness_weight"] * (end > order["due"])
            late += self.weights.get("flow", 0) * (end - order["release"])
            running = self.weights.get("cost", 0) * self.rates[machine] * (setup + step["machines"][machine])
            early = order["earliness_weight"] * max(order["due"] - end, 0) * self.weights["earliness"]
            self.extend(
                left | {order["id"]: rest},
                ready | {order["id"]: end + (step.get("lag", 0) if rest else 0)},
                free | dict.fromkeys((machine, *step.get("needs", ())), end),
                order["family"] if machine == "A" else family,
                cost + running + self.weights["setup"] * setup + (0 if rest else late + early),
            )

    def _setup(self, before, after):
        return (self.table["initial"] if before is None else self.table["between"][before]).get(after, 0)

    def _end(self, step, machine, start):
        work = step["machines"][machine]
        minutes = [minute for minute in range(start, start + 20) if machine == "A" or minute not in self.down]
        while not step.get("interruptible", True) and minutes[work - 1] - minutes[0] >= work:
            del minutes[0]
        return minutes[work - 1] + 1
