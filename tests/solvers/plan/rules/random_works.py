"""Random plants that also have people, blocking, feeds, tools, services, attributes and yield, and their events."""

from retakt.shop.errors import InputError
from retakt.shop.formats.documents.shop_document import parse_shop
from tests.solvers.plan.random_plants import PLANT_EVENTS, RandomPlant

RULES = ("people", "blocking", "feeds", "tools", "services", "attributes", "yield")
SKILLS = ("weld", "set")
ATTRIBUTES = {"colour": ("white", "black"), "pack": (250, 500)}
ALL_EVENTS = (
    *PLANT_EVENTS,
    *("absent", "absent", "absent", "absence_cancelled", "person overtime", "person overtime_cancelled"),
    *("tool maintenance", "tool maintenance_cancelled", "serviced", "machine_released", "tick", "tick"),
)


class RandomWorks(RandomPlant):
    """Each plant has its own share of each of the `rules`, and none of the others."""

    def __init__(self, draw, rules=RULES):
        self.new = {rule: draw.choice((0, 0.3, 0.7)) * (rule in rules) for rule in RULES}
        self.new[draw.choice(rules)] = 0.7
        self.people = ["anna", "ben", "team"][: draw.randint(1, 3) * bool(self.new["people"])]
        self.tools = ["mould", "die"][: draw.randint(1, 2) * bool(self.new["tools"])]
        self.plant = None
        super().__init__(draw)

    def _shop(self):
        shop = super()._shop()
        shop["resources"] += [self._tool(name) for name in self.tools]
        shop["people"] = [self._person(name) for name in self.people]
        self.plant = {key: value for key, value in shop.items() if key not in ("products", "orders")}
        for owner in (*shop["products"], *shop["orders"]):
            self._make_possible(owner)
        return shop

    def edited(self):
        """Draw one part of the shop file anew: the people, the tools or one of the others."""
        crews = [resource for resource in self.document["resources"] if resource["id"] not in self.tools]
        tools = [self._tool(name) for name in self.tools]
        edited = super().edited()
        if edited["resources"] is not self.document["resources"]:
            edited["resources"] = edited["resources"] + tools
        people = [self._person(name) for name in self.people]
        return self.draw.choice((edited, edited, self.document | {"people": people, "resources": crews + tools}))

    def _make_possible(self, owner):
        """Draw the routes anew until `feeds` and `blocks` leave a way through each."""
        # The family and the attributes decide whether a step needs a setup after the one before it.
        trial = {"id": "trial", "family": owner.get("family", owner["id"]), "attributes": owner.get("attributes", {})}
        while "routes" in owner:
            try:
                parse_shop(self.plant | {"products": [trial | {"routes": owner["routes"]}]})
            except InputError as error:
                if "`feeds`" not in str(error) and "`blocks`" not in str(error):
                    raise
                owner["routes"] = self._routes()
            else:
                return

    def _person(self, name):
        draw = self.draw
        return {
            "id": name,
            "skills": list(SKILLS) if name == "anna" else draw.sample(SKILLS, draw.randint(1, 2)),
            "count": draw.randint(2, 3) if name == "team" else 1,
            **self._calendar(0.6),
            **self._some(0.4, absent=[list(self._stretch(0))]),
        }

    def _tool(self, name):
        return {"id": name, "capacity": 1, "mounted": True, **self._service()}

    def _service(self):
        draw = self.draw
        counter, limit = draw.choice((("operations", draw.randint(1, 3)), ("units", draw.randint(2, 6)), ("time", 9)))
        service = {counter: limit, "duration": draw.randint(1, 4), **self._some(0.4, used=draw.randint(1, limit))}
        return self._some(self.new["services"], service=service)

    def _machine(self, name):
        fed = self.draw.sample(self.machines, max(1, len(self.machines) - self.draw.randint(1, 2)))
        machine = super()._machine(name) | self._some(self.new["feeds"], feeds=fed)
        return machine if machine.get("unlimited") else machine | self._service()

    def _setup_table(self, anticipatory):
        draw, table = self.draw, super()._setup_table(anticipatory)
        for name, values in ATTRIBUTES.items():
            if draw.random() < self.new["attributes"]:
                before, after = draw.sample(values, 2)
                time = "forbidden" if draw.random() < self.share["limits"] / 2 else draw.randint(0, 5)
                own = {"default": draw.randint(0, 2), "initial": {after: 1}, "between": {before: {after: time}}}
                table.setdefault("by", {})[name] = own
                table["combine"] = draw.choice(("max", "sum"))
        return table

    def _attributes(self, chance):
        names = self.draw.sample(list(ATTRIBUTES), self.draw.randint(1, 2))
        values = {name: self.draw.choice(ATTRIBUTES[name]) for name in names}
        return self._some(chance * self.new["attributes"], attributes=values)

    def _step(self):
        draw, step, new = self.draw, super()._step(), self.new
        for key, chance in (("needs", 1), ("needs", 0.2), ("setup_needs", 0.6)):
            if draw.random() < chance * new["people"]:
                need, share = draw.choice((*SKILLS, *SKILLS, *self.people)), draw.choice((1, 1, 1, 1, 0.5, 0.5, 2))
                step[key] = step.get(key, {}) | {need: share}
                step |= self._some(0.3 * (key == "needs"), attended=draw.choice((0, 1, 1, 2, 5)))
        if draw.random() < new["tools"]:
            key = draw.choice(("needs", "needs", "setup_needs"))
            step[key] = step.get(key, {}) | {draw.choice(self.tools): 1}
        step |= self._some(new["blocking"], blocks=draw.choice(("start", "end")))
        return step | self._some(new["yield"] / 2, **{"yield": draw.choice((0.5, 0.8, 0.95))}) | self._attributes(1)

    def order(self, now):
        order = super().order(now)
        order |= self._attributes(0.5) if "routes" in order else {}
        if self.plant:
            self._make_possible(order)
        return order

    def event(self, state, kinds, at):
        event = super().event(state, kinds, at)
        return event | {"type": event["type"].split()[-1]}

    def _fields(self, kind, state, at):
        draw = self.draw
        stretch = dict(zip(("from", "to"), self._stretch(at - draw.choice((0, 0, 20))), strict=True))
        if kind.startswith(("absen", "person")):
            if not self.people:
                return None
            person = draw.choice(self.people)
            now = {"to": self.instant(at + draw.randint(1, 12))}
            if kind.startswith("absen"):
                stretch = draw.choice((stretch, now)) | self._some(0.6 * (person == "team"), count=1)
            return {"person": person, **stretch}
        if kind.startswith("tool"):
            return {"resource": draw.choice(self.tools), **stretch} if self.tools else None
        if kind == "serviced":
            serviced = [{"machine": name} for name, machine in state.shop.machines.items() if machine.service]
            serviced += [{"resource": name} for name, tool in state.shop.resources.items() if tool.service]
            return draw.choice(serviced) if serviced else None
        if kind == "machine_released":
            held = [op.machine for entry in state.orders.values() for op in entry.begun[-1:] if op.state == "done"]
            return {"machine": draw.choice(held or self.machines)}
        return super()._fields(kind, state, at)
