"""Generates the shops of the papers in docs/reference/research/papers.md, and draws what they leave out."""

from random import Random
from typing import Annotated

from msgspec import Meta

from retakt.shop.errors import InputError

from .recipe import Count, Document, Orders, Recipe, numbered, one_route, setup_matrix

MAX_SETUP_ENTRIES = 1_000_000

Blocks = Annotated[int, Meta(ge=1, le=1000)]
Minutes = Annotated[int, Meta(ge=0, le=10_000)]

# Pereira et al., Table 1. Its mark for 5 kg falls outside the columns, and goes to K, which is otherwise unused.
# The second figure is the pack's share of the orders, in percent, which is ours.
CANDY_PACKS = {
    "70g": ("BCDLMOQRS", 20),
    "90g": ("GHQ", 9),
    "100g": ("DIJNPQR", 16),
    "150g": ("AGHMNR", 14),
    "200g": ("DGHNQ", 11),
    "500g": ("DEFGHNQ", 17),
    "700g": ("EFQ", 6),
    "1010g": ("FG", 5),
    "5kg": ("K", 2),
}

# Abreu and Prata, section V, gives no times. These are ours, scaled so that FIFO ends near its 357 minutes.
LOOM_MINUTES = 50, 120
SAW_TIME = 0.4  # of a loom's
WIRE_CHANGES = {
    "soft": {"soft": 5, "medium": 20, "hard": 30},
    "medium": {"soft": 30, "medium": 5, "hard": 20},
    "hard": {"soft": 45, "medium": 30, "hard": 5},
}

# Kato et al., Table 4: each product's two routes, as the numbers of their machines.
FMS_ROUTES = (
    ("124579", "345689"),
    ("1234567", "235789"),
    ("45678", "23789"),
    ("234567", "15689"),
    ("45689", "12356"),
    ("2456789", "136789"),
    ("124569", "123789"),
    ("456789", "345789"),
    ("356789", "246789"),
)


class Candy(Recipe, frozen=True):
    """Makes the candy plant's 19 packing machines, with its table of which pack fits which; minimises the makespan."""

    orders: Orders = 188
    weight_90g: Annotated[int, Meta(ge=0, le=10_000)] = 9  # in the mix of orders, where the other packs weigh 91

    def make(self, random: Random) -> Document:
        """Draw each pack's time on each machine, then the orders."""
        products = [
            {"id": pack, "routes": one_route([{"machines": {name: random.randint(50, 150) for name in machines}}])}
            for pack, (machines, _) in CANDY_PACKS.items()
        ]
        mix = {pack: share for pack, (_, share) in CANDY_PACKS.items()} | {"90g": self.weight_90g}
        packs = random.choices(list(mix), list(mix.values()), k=self.orders)
        orders = [
            {"id": name, "product": pack, "quantity": random.randint(2, 36)}
            for name, pack in zip(numbered("OP", self.orders), packs, strict=True)
        ]
        return {"machines": [{"id": name} for name in "ABCDEFGHIJKLMNOPQRS"], "products": products, "orders": orders}


class Granite(Recipe, frozen=True):
    """Makes unrelated parallel saws, with a random time for each block on each and a setup
    between any two; makespan.
    """

    orders: Blocks = 50
    machines: Count = 13
    shortest: Minutes = 5
    longest: Minutes = 50
    longest_setup: Minutes = 25

    def __post_init__(self) -> None:
        if self.shortest > self.longest:
            raise ValueError(f"`shortest` is {self.shortest}, which is above `longest`, {self.longest}")

    def size(self) -> str:
        """Return the numbers of orders and machines, for the shop's name."""
        return f"{self.orders}x{self.machines}"

    def make(self, random: Random) -> Document:
        """Draw the setups, then each block's times."""
        saws, blocks = numbered("M", self.machines), numbered("B", self.orders)
        times = self.shortest, self.longest
        return {
            "machines": [{"id": saw, "setups": "saw"} for saw in saws],
            "setups": {"saw": {"between": setup_matrix(blocks, lambda: random.randint(0, self.longest_setup))}},
            "orders": [
                {"id": block, "routes": one_route([{"machines": {saw: random.randint(*times) for saw in saws}}])}
                for block in blocks
            ],
        }


class GranitePlant(Recipe, frozen=True):
    """Makes the case study's slow looms and fast multi-wire saws, with setups by the rocks' hardness; makespan."""

    orders: Blocks = 50
    looms: Count = 11
    saws: Count = 2

    def size(self) -> str:
        """Return the numbers of orders and machines, for the shop's name."""
        return f"{self.orders}x{self.looms + self.saws}"

    def make(self, random: Random) -> Document:
        """Draw each rock's time on a loom, and its hardness."""
        paces = dict.fromkeys(numbered("loom-", self.looms), 1.0) | dict.fromkeys(numbered("saw-", self.saws), SAW_TIME)

        def rock(name: str) -> Document:
            on_a_loom = random.randint(*LOOM_MINUTES)
            times = {machine: round(on_a_loom * pace) for machine, pace in paces.items()}
            return {"id": name, "family": random.choice(list(WIRE_CHANGES)), "routes": one_route([{"machines": times}])}

        return {
            "machines": [{"id": machine, "setups": "wires"} for machine in paces],
            "setups": {"wires": {"between": WIRE_CHANGES}},
            "orders": [rock(name) for name in numbered("R", self.orders)],
        }


class Routes(Recipe, frozen=True):
    """Makes nine products, each with its two real routes through nine machines; times of 400 to 500 s, makespan."""

    orders: Orders = 9

    def operations(self) -> int:
        """Return the steps that there are if every order is for the product with the longest routes."""
        return self.orders * max(len(first + second) for first, second in FMS_ROUTES)

    def make(self, random: Random) -> Document:
        """Draw each product's time on each machine, which its two routes share."""
        machines, products = numbered("M", 9), []
        for name, routes in zip(numbered("P", 9), FMS_ROUTES, strict=True):
            times = {machine: random.randint(400, 500) for machine in machines}
            steps = [[{"id": f"M{at}", "machines": {f"M{at}": times[f"M{at}"]}} for at in route] for route in routes]
            products.append({"id": name, "routes": [{"id": "R1", "steps": steps[0]}, {"id": "R2", "steps": steps[1]}]})
        return {
            "time_unit": "seconds",
            "machines": [{"id": machine} for machine in machines],
            "products": products,
            "orders": [{"id": f"O{index + 1}", "product": f"P{index % 9 + 1}"} for index in range(self.orders)],
        }


class JobShop(Recipe, frozen=True):
    """Makes a job shop like Lawrence's, in which each order visits every machine once; times of 5 to 99."""

    orders: Orders = 10
    machines: Count = 5

    def size(self) -> str:
        """Return the numbers of orders and machines, for the shop's name."""
        return f"{self.orders}x{self.machines}"

    def operations(self) -> int:
        """Return the number of steps, which is one on each machine for every order."""
        return self.orders * self.machines

    def make(self, random: Random) -> Document:
        """Draw each order's way through the machines, and its times."""
        machines = numbered("M", self.machines)

        def steps() -> list[Document]:
            return [{"machines": {name: random.randint(5, 99)}} for name in random.sample(machines, len(machines))]

        return {
            "machines": [{"id": machine} for machine in machines],
            "orders": [{"id": name, "routes": one_route(steps())} for name in numbered("J", self.orders)],
        }


class FlowShop(Recipe, frozen=True):
    """Makes stages of 1 to `machines` identical machines, with setups and dates; earliness and tardiness."""

    orders: Orders = 20
    stages: Count = 5
    machines: Annotated[int, Meta(ge=0, le=100)] = 0  # 0: the paper's 3, 8 or 9, by the number of orders
    slack: Annotated[float, Meta(ge=0, le=100)] = 3  # an order is due at 1 to 1 + slack times its own work

    def size(self) -> str:
        """Return the numbers of orders and stages, for the shop's name."""
        return f"{self.orders}x{self.stages}"

    def operations(self) -> int:
        """Return the number of steps, which is one at each stage for every order."""
        return self.orders * self.stages

    def make(self, random: Random) -> Document:
        """Draw the stages, times and dates as section 5.1 of the thesis does."""
        if self.orders**2 * self.stages > MAX_SETUP_ENTRIES:
            raise InputError(f"recipe flowshop: orders x orders x stages may be at most {MAX_SETUP_ENTRIES:,}")
        widest = self.machines or (3 if self.orders <= 12 else 8 if self.orders < 100 else 9)
        names = numbered("J", self.orders)
        stages = {stage: numbered(f"{stage}M", random.randint(1, widest)) for stage in numbered("S", self.stages)}
        setups = {stage: setup_matrix(names, lambda: random.randint(0, 9)) for stage in stages}

        def order(name: str) -> Document:
            times = [random.randint(1, 99) for _ in stages]
            setup_sum = sum(row.get(name, 0) for matrix in setups.values() for row in matrix.values())
            steps = zip(stages.values(), times, strict=True)
            return {
                "id": name,
                "release": random.randint(1, 10),
                "due": round((1 + self.slack * random.random()) * (sum(times) + setup_sum / max(1, self.orders - 1))),
                "earliness_weight": random.randint(1, 9),
                "tardiness_weight": random.randint(1, 9),
                "routes": one_route([{"machines": dict.fromkeys(machines, time)} for machines, time in steps]),
            }

        return {
            "machines": [{"id": name, "setups": stage} for stage, machines in stages.items() for name in machines],
            "setups": {stage: {"between": matrix} for stage, matrix in setups.items()},
            "orders": [order(name) for name in names],
            "objective": {"tardiness": 1, "earliness": 1},
        }
