"""Generates shops with what the papers leave out: families, alternative routes, crews, moulds and assembly."""

from random import Random
from statistics import fmean

from .recipe import Count, Document, Orders, Recipe, numbered, one_route, setup_matrix

MATERIALS = ("steel", "alu", "brass", "inox", "cast", "nylon")


class CellPlant(Recipe, frozen=True):
    """Makes cells of `machines` machines with family setups, alternative routes, releases and due dates; tardiness."""

    orders: Orders = 50
    steps: Count = 4
    cells: Count = 5
    machines: Count = 2
    products: Count = 15

    def size(self) -> str:
        """Return the numbers of orders and steps, for the shop's name."""
        return f"{self.orders}x{self.steps}"

    def operations(self) -> int:
        """Return the steps that there are if every order has two routes."""
        return self.orders * self.steps * 2

    def make(self, random: Random) -> Document:
        """Draw the shop, with releases and due dates spread over the time that all the work takes."""
        cells = _cells(self.cells, self.machines)
        products = _products(random, self.products, self.steps, cells)
        chosen = [(random.choice(products), random.randint(1, 10)) for _ in range(self.orders)]
        work = [_work(product) * quantity for product, quantity in chosen]
        horizon = sum(work) / (self.cells * self.machines)
        orders = []
        for name, (product, quantity) in zip(numbered("WO", self.orders), chosen, strict=True):
            release = max(0, round(horizon * random.uniform(-0.35, 0.8)))
            due = release + round(fmean(work) * random.uniform(1, 2) + horizon * random.uniform(0, 0.3))
            dates = {"release": release, "due": due, "tardiness_weight": random.choice((1, 1, 2, 4))}
            orders.append({"id": name, "product": product["id"], "quantity": quantity, **dates})
        return {
            "machines": [
                {"id": name, "setups": cell, "family": random.choice(MATERIALS)}
                for cell, machines in cells.items()
                for name in machines
            ],
            "setups": {cell: {"between": setup_matrix(MATERIALS, lambda: random.randint(5, 30))} for cell in cells},
            "products": products,
            "orders": orders,
            "objective": {"tardiness": 1},
        }


class PressShop(Recipe, frozen=True):
    """Makes presses that share setters, operators and one mould per part; one step, due dates, tardiness."""

    orders: Orders = 60
    machines: Count = 8
    products: Count = 15
    setters: Count = 1
    operators: Count = 6

    def size(self) -> str:
        """Return the numbers of orders and machines, for the shop's name."""
        return f"{self.orders}x{self.machines}"

    def make(self, random: Random) -> Document:
        """Draw the shop, in which each part fits half of the presses."""
        presses, moulds = numbered("press-", self.machines), numbered("mould-", self.products)
        products = []
        for name, mould in zip(numbered("part-", self.products), moulds, strict=True):
            times = {press: random.randint(8, 14) for press in random.sample(presses, (self.machines + 1) // 2)}
            step = {"machines": times, "needs": {mould: 1, "operator": 1}, "setup_needs": {"setter": 1}}
            products.append({"id": name, "family": mould, "routes": one_route([step])})
        horizon = 100 + 120 * self.orders // self.machines
        orders = [
            {"id": name, "product": random.choice(products)["id"], "quantity": random.randint(3, 20)}
            | {"due": random.randint(horizon // 8, horizon)}
            for name in numbered("WO", self.orders)
        ]
        capacities = {"setter": self.setters, "operator": self.operators, **dict.fromkeys(moulds, 1)}
        return {
            "machines": [
                {"id": press, "setups": "mould-change", "family": moulds[index % len(moulds)]}
                for index, press in enumerate(presses)
            ],
            "setups": {"mould-change": {"default": 40}},
            "resources": [{"id": name, "capacity": capacity} for name, capacity in capacities.items()],
            "products": products,
            "orders": orders,
            "objective": {"tardiness": 1},
        }


class AssemblyShop(Recipe, frozen=True):
    """Makes `orders` assemblies of three machined parts each, with machinists and fitters in short supply; makespan."""

    orders: Orders = 20
    cells: Count = 4
    machines: Count = 2
    products: Count = 15

    def operations(self) -> int:
        """Return the number of steps: each assembly has its own, and three parts with two routes of three."""
        return self.orders * (1 + 3 * 3 * 2)

    def make(self, random: Random) -> Document:
        """Draw the shop, in which one step of each part's route needs a machinist."""
        cells, benches = _cells(self.cells, self.machines), numbered("bench-", 3)
        products = _products(random, self.products, 3, cells)
        for route in (route for product in products for route in product["routes"]):
            random.choice(route["steps"])["needs"] = {"machinist": 1}
        parts = numbered("WO", 3 * self.orders)
        orders: list[Document] = [
            {"id": name, "product": random.choice(products)["id"], "quantity": random.randint(1, 10)} for name in parts
        ]
        for index, name in enumerate(numbered("AS", self.orders)):
            times = dict.fromkeys(benches, random.randint(30, 90))
            step = {"machines": times, "needs": {"fitter": random.randint(1, 2)}}
            orders.append({"id": name, "after": parts[3 * index : 3 * index + 3], "routes": one_route([step])})
        return {
            "machines": [{"id": name} for machines in (*cells.values(), benches) for name in machines],
            "resources": [{"id": "machinist", "capacity": 3}, {"id": "fitter", "capacity": 3}],
            "products": products,
            "orders": orders,
            "objective": {"makespan": 1},
        }


def _cells(count: int, machines: int) -> dict[str, list[str]]:
    return {cell: numbered(f"{cell}-", machines) for cell in numbered("C", count)}


def _products(random: Random, count: int, steps: int, cells: dict[str, list[str]]) -> list[Document]:
    """Draw the products, of which every third has a second route."""
    return [
        {
            "id": f"P{number}",
            "family": random.choice(MATERIALS),
            "routes": [
                {"id": route, "steps": _steps(random, steps, list(cells.values()))}
                for route in (("main", "alternative") if number % 3 == 0 else ("main",))
            ],
        }
        for number in range(1, count + 1)
    ]


def _steps(random: Random, count: int, cells: list[list[str]]) -> list[Document]:
    """Draw a route's steps. It comes back to a cell only when it has been through all."""
    tour, steps = random.sample(cells, len(cells)), []
    for index in range(count):
        cell, usual = tour[index % len(tour)], random.randint(2, 15)
        eligible = random.sample(cell, random.randint(1, len(cell)))
        times = {name: round(usual * random.uniform(0.8, 1.25)) for name in eligible}
        steps.append({"id": str(10 * (index + 1)), "machines": times})
    return steps


def _work(product: Document) -> float:
    return sum(fmean(step["machines"].values()) for step in product["routes"][0]["steps"])
