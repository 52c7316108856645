import pytest

import retakt
from retakt.shop.errors import InputError
from tests.shop.insight.plans import floor, order, step


def test_many_tables_with_families_of_their_own_are_planned():
    setups = {
        f"t{table}": {"default": 7, "between": {f"f{table}-{n}": {f"f{table}-{n + 1}": 1 + n} for n in range(11)}}
        for table in range(150)
    }
    machines = [{"id": f"m{table}", "setups": f"t{table}", "family": f"f{table}-3"} for table in range(150)]
    machines[8]["family"] = "f0-3"
    # Its own next family; one that only another table names; that one again, as it stands; one that no table names.
    families = {"m149": "f149-4", "m7": "f0-4", "m8": "f0-3", "m9": "other"}
    orders = [order(machine, step(machine, 10, family=family)) for machine, family in families.items()]
    state = floor(machines=machines, setups=setups, orders=orders)
    schedule = retakt.Planner(workers=1).repair(state)
    assert retakt.check_schedule(state, schedule) == []
    assert {row.machine: row.setup // 60 for row in schedule.operations} == {"m149": 4, "m7": 7, "m8": 0, "m9": 7}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"initial": {f"f{number}": 1 for number in range(10_000)}}, "the largest, 'vast', names 10,000 families"),
        ({"between": {"a": {"b": 40_000_000}}}, "at most 68 years"),
    ],
)
def test_a_table_that_could_not_be_planned_is_refused_with_its_shop(table, message):
    with pytest.raises(InputError, match=message):
        floor(machines=[{"id": "M", "setups": "vast"}], setups={"vast": table})
