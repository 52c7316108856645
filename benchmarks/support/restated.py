"""Restates shop files with named people, in a folder of their own, for `benchmarks.engine`.

    ./run python -m benchmarks.support.restated FOLDER SHOP.json ...

Where every resource is one operator, each becomes a person with that one skill. Otherwise the resources become the
skills of 20 people on two shifts: a third of them have two skills, and the scarcest skill is the one that they add.
"""

import json
import sys
from pathlib import Path

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SHIFTS = {"early": ("06:00", "14:00"), "late": ("14:00", "22:00")}
PEOPLE_PER_SHIFT = 10


def with_people(shop: dict) -> dict:
    """Return the shop with people in place of its resources."""
    resources = sorted(shop["resources"], key=lambda resource: resource["capacity"])
    shop = {key: value for key, value in shop.items() if key != "resources"}
    if resources[-1]["capacity"] == 1:
        return shop | {"people": [{"id": f"person-{each['id']}", "skills": [each["id"]]} for each in resources]}
    scarce, common = resources[0]["id"], resources[-1]["id"]
    skills = [[scarce]] + [[scarce, common]] * (PEOPLE_PER_SHIFT // 3)
    skills += [[common]] * (PEOPLE_PER_SHIFT - len(skills))
    calendars = {name: {"shifts": [{"days": WEEKDAYS, "from": at, "to": to}]} for name, (at, to) in SHIFTS.items()}
    people = [
        {"id": f"{shift}-{number}", "skills": own, "calendar": shift}
        for shift in SHIFTS
        for number, own in enumerate(skills, 1)
    ]
    return shop | {"people": people, "calendars": shop.get("calendars", {}) | calendars}


def main(folder: Path, paths: list[Path]) -> None:
    """Write each shop under its own name, so that the best known values still apply."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in paths:
        shop = with_people(json.loads(path.read_text(encoding="utf-8")))
        (folder / path.name).write_text(json.dumps(shop), encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(word) for word in sys.argv[2:]])
