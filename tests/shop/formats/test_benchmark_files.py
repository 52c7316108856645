import pytest

from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import refusal
from tests.support import SHARED, needs_shared

PARALLEL = "2 2 1\n2\n\t0\t3\t1\t4\n\t0\t5\t1\t6\nSSD\nM0\n0\t1\n2\t0\nM1\n0\t3\n4\t0\n"


def minutes(shop):
    return {
        name: [{machine: time / 60 for machine, time in step.machines.items()} for step in order.routes[0].steps]
        for name, order in shop.orders.items()
    }


def test_a_job_shop_with_a_title_comments_and_padding(saved):
    text = "+++++\r\n instance tiny\r\n# jobs, machines\r\n2 3\r\n\r\n0 3 2 2 0 1\r\n1 4 -1 -1 # short\r\n+++++\r\n"
    shop = load_shop(saved("tiny.txt", text, "utf-8-sig"), "jobshop")
    assert (shop.name, list(shop.machines)) == ("tiny", ["0", "1", "2"])
    assert minutes(shop) == {"1": [{"0": 3}, {"2": 2}, {"0": 1}], "2": [{"1": 4}]}


@pytest.mark.parametrize("first", [0, 1])
def test_a_flexible_shop_keeps_its_machine_numbers(saved, first):
    one, two = str(first), str(first + 1)
    shop = load_shop(saved("a.txt", f"2 2 1.5\n2 2 {one} 5 {two} 4 1 {two} 3\n1 1 {one} 7\n"), "fjsp")
    assert list(shop.machines) == [one, two]
    assert minutes(shop) == {"1": [{one: 5, two: 4}, {two: 3}], "2": [{one: 7}]}


def test_parallel_machines_each_have_their_setups(saved):
    shop = load_shop(saved("a.txt", PARALLEL), "parallel")
    assert minutes(shop) == {"1": [{"0": 3, "1": 4}], "2": [{"0": 5, "1": 6}]}
    assert [shop.setup_table(machine).time("2", "1") for machine in "01"] == [120, 240]


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("jobshop", "2 2\n0 1 1 1\n", "the file ends where job 2 of 2 should be"),
        ("jobshop", "1 2\n0 1\n1 1\n", "a.txt:3: there is more here than the 1 jobs"),
        ("jobshop", "1 2\n0 1 1\n", "a.txt:2: expected pairs"),
        ("jobshop", "1 2\n0 1 2 1\n", "a.txt:2: unknown machine 2"),
        ("jobshop", "1 1\n0 -5\n", "a.txt:2: a duration cannot be negative"),
        ("jobshop", "1 1\n0 nan\n", "a.txt:2: expected a number"),
        ("jobshop", "999999999 999999999\n", "a.txt:1: the limits are"),
        ("fjsp", "1 2\n2 1 1 5\n", "a.txt:2: the job announces 2 operations, but has 1"),
        ("fjsp", "1 2\n1 2 1 5\n", "a.txt:2: operation 1 announces 2 machines"),
        ("parallel", PARALLEL.replace("4\t0", "4"), "a.txt:11: expected 2 setup times, found 1"),
        ("fjps", "", "did you mean 'fjsp'?"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(saved, format, text, message):
    assert message in refusal(saved("a.txt", text), format)


@needs_shared
@pytest.mark.parametrize("format", ["jobshop", "fjsp", "parallel"])
def test_the_public_instances_have_the_size_they_announce(format):
    for path in (SHARED / "benchmarks" / format).iterdir():
        shop = load_shop(path, format)
        assert [len(shop.orders), len(shop.machines)] == [int(word) for word in path.read_text().split()[:2]]
