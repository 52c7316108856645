"""Draws small shops that mix people, blocking, feeds, mounted tools, services, attributes and yield."""

import random

EVERY_DAY = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
SKILLS = ("mixing", "filling", "setting")


def random_shop(seed):
    draw = random.Random(f"shop {seed}")

    def maybe(chance, **keys):
        return keys if draw.random() < chance else {}

    def service():
        limit = draw.choice(({"operations": draw.randint(1, 3)}, {"units": draw.randint(5, 14)}, {"time": 90}))
        return {**limit, "duration": draw.randint(5, 25)}

    def step(name, machines):
        needs = maybe(0.6, **{draw.choice(SKILLS): draw.choice((0.5, 0.5, 1, 1.5))})
        return {
            "id": name,
            "machines": {machine: draw.randint(2, 7) for machine in machines},
            "needs": needs | maybe(0.25, **{draw.choice(("die-1", "die-2")): 1}) | maybe(0.1, crane=1),
            **maybe(0.3 * bool(needs), attended=draw.randint(3, 20)),
            **maybe(0.4, setup=draw.randint(3, 12), setup_needs=maybe(0.6, setting=1)),
            **maybe(0.15, interruptible=False),
            **maybe(0.2, **{"yield": draw.choice((0.8, 0.95))}),
        }

    def product(name):
        stages = [["tanks"], ["fillers"], ["oven"], ["bench"]]
        stages = draw.sample(stages, 3) if draw.random() < 0.5 else stages[: draw.randint(2, 4)]
        steps = [step(f"s{number}", machines) for number, machines in enumerate(stages)]
        for one in steps[:-1]:
            one |= maybe(0.5, blocks=draw.choice(("start", "end")))
        attributes = {"allergen": draw.choice(("egg", "none")), "pack": draw.choice((250, 500))}
        return {"id": name, "attributes": attributes, "routes": [{"steps": steps}]}

    def machine(name, **keys):
        keys |= maybe(0.5, setups="clean") | maybe(0.3, calendar="long") | maybe(0.35, service=service())
        return {"id": name, **keys}

    return {
        "name": f"mixed-{seed}",
        "timezone": "Europe/Lisbon",
        "start": "2027-03-26T13:00",
        "calendars": {
            name: {"shifts": [{"days": EVERY_DAY, "from": begin, "to": end}]}
            for name, begin, end in (
                ("early", "06:00", "15:00"),
                ("late", "14:30", "20:00"),
                ("long", "07:00", "19:00"),
            )
        },
        "people": [
            {"id": "anna", "skills": SKILLS, "calendar": "early"},
            {"id": "ben", "skills": SKILLS, "calendar": "late"},
            {"id": "crew", "skills": SKILLS[:2], "count": 2, "calendar": "long"},
            {"id": "clara", "skills": ["setting"], **maybe(0.5, calendar="early")},
        ],
        "resources": [
            {"id": "die-1", "capacity": 1, "mounted": True, "service": service()},
            {"id": "die-2", "capacity": 1, "mounted": True},
            {"id": "crane", "capacity": 1},
        ],
        "machines": [
            machine("tank-1", centre="tanks", **maybe(0.6, feeds=["filler-1", "oven", "bench"])),
            machine("tank-2", centre="tanks"),
            machine("filler-1", centre="fillers"),
            machine("filler-2", centre="fillers"),
            machine("oven", **maybe(0.5, batch=14)),
            machine("bench"),
        ],
        "setups": {
            "clean": {
                "combine": draw.choice(("max", "sum")),
                "default": draw.choice((0, 4)),
                "by": {"allergen": {"between": {"egg": {"none": 15}}}, "pack": {"default": 6}},
            }
        },
        "products": [product(name) for name in "PQR"],
        "orders": [
            {
                "id": f"o{number}",
                "product": draw.choice("PQR"),
                "quantity": draw.randint(2, 5),
                "due": f"2027-03-26T{draw.randint(15, 22)}:00",
            }
            for number in range(8)
        ],
    }
