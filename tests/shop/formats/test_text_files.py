import json

import pytest

from retakt.shop.formats.documents.shop_document import parse_shop
from retakt.shop.formats.load import load_shop
from retakt.shop.formats.syntax.files import read_document
from retakt.shop.model import limits
from tests.shop.formats.examples import refusal

SHOP = {
    "timezone": "UTC",
    "start": "2027-03-01T06:00",
    "calendars": {"c": {"shifts": [{"from": "06:00", "to": "22:00"}], "holidays": ["2027-04-21"]}},
    "machines": [{"id": "007"}, {"id": "no"}, {"id": "1.10"}, {"id": "fundição"}],
    "orders": [{"id": "1.10", "due": "2027-03-05", "routes": [{"steps": [{"machines": {"007": 1.5, "no": 1000}}]}]}],
}
TEXTS = {
    "shop.json": """// A comment, and trailing commas
{"timezone": "UTC", "start": "2027-03-01T06:00", /* "name": "x", */
 "calendars": {"c": {"shifts": [{"from": "06:00", "to": "22:00"}], "holidays": ["2027-04-21",]}},
 "machines": [{"id": "007"}, {"id": "no"}, {"id": 1.10}, {"id": "fundição"}],
 "orders": [{"id": 1.10, "due": "2027-03-05", "routes": [{"steps": [{"machines": {"007": 1.50, "no": 1e3}}]}]}],
}""",
    "shop.yaml": """timezone: UTC
start: 2027-03-01T06:00
calendars: {c: {shifts: [{from: 06:00, to: 22:00}], holidays: [2027-04-21]}}
machines: [{id: 007}, {id: no}, {id: 1.10}, {id: fundição}]
orders:
  - id: 1.10
    due: 2027-03-05
    routes: [{steps: [{machines: {007: 1.50, no: 1e3}, interruptible: yes}]}]
""",
    "shop.toml": """timezone = "UTC"
start = 2027-03-01T06:00:00
calendars.c = {shifts = [{from = 06:00:00, to = "22:00"}], holidays = [2027-04-21]}
machines = [{id = "007"}, {id = "no"}, {id = 1.10}, {id = "fundição"}]
[[orders]]
id = 1.10
due = 2027-03-05
routes = [{steps = [{machines = {007 = 1.50, no = 1e3}}]}]
""",
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "ending"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")],
)
def test_every_syntax_and_encoding_gives_the_same_shop(saved, name, encoding, ending):
    assert load_shop(saved(name, TEXTS[name].replace("\n", ending), encoding)) == parse_shop(SHOP)


@pytest.mark.parametrize("name", TEXTS)
def test_the_syntax_is_seen_without_a_suffix(saved, name):
    assert load_shop(saved("shop", TEXTS[name])) == parse_shop(SHOP)


def test_one_windows_letter_in_a_utf8_file(saved):
    path = saved("a.yaml", "a: fundição".encode() + "-é".encode("cp1252"))
    assert read_document(path) == {"a": "fundição-é"}


def test_yaml_anchors_and_merges(saved):
    path = saved("a.yaml", "a: &usual {x: 1, y: 2}\nb: {<<: *usual, y: 3}\n")
    assert read_document(path) == {"a": {"x": 1, "y": 2}, "b": {"x": 1, "y": 3}}


def test_meta_with_odd_values_can_be_published(saved):
    shop = load_shop(saved("a.toml", 'machines = [{id = "M"}]\nmeta = {price = 1.50, since = 2027-01-02}'))
    assert shop.meta == {"price": 1.5, "since": "2027-01-02"}
    assert type(shop.meta["price"]) is float


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.yaml", "machines:\n  - id: M\n    famly: x\n", "a.yaml:3: machines[0].famly (machine 'M'): unknown key"),
        ("a.json", json.dumps({"machines": [{"id": "M"}, {"id": "M"}]}, indent=1), "a.json: machines[1].id"),
        ("a.toml", 'machines = [{id = "M", lag = 1}]', "a.toml: machines[0].lag"),
        ("a.json", '{"machines": [\n{"id": "M"}\n{"id": "N"}]}', "a.json:3: not valid JSON"),
        ("a.yaml", "machines:\n\t- id: M", "a.yaml:2: not valid YAML"),
        ("a.toml", 'name = "a"\nname = "b"\n', "a.toml:2: not valid TOML"),
        ("a.json", '{"name": "a",\n"name": "b"}', "a.json: duplicate key 'name'"),
        ("a.yaml", "name: a\nname: b", "a.yaml:2: duplicate key 'name'"),
        ("a.yaml", "name: a\n---\nname: b", "more than one document"),
        ("a.yaml", "name: !!python/name:os.getcwd", "is not supported"),
        ("a.yaml", ALIASES, "aliases expand to more than the limit"),
        ("a.yaml", "[" * 100_000, "nest"),
        ("a.yaml", "[" * 40 + "]" * 40, "nested deeper"),
        ("a.json", "[" * 100_000, "nested deeper"),
        ("a.toml", "a = " + "[" * 100_000, "nested deeper"),
        ("a.toml", "a" + ".a" * 100_000 + " = 1", "nested deeper"),
        ("a.json", '{"freeze": ' + "9" * 100_000 + "}", "thousands of digits"),
        ("a.json", "[]", "a.json: expected an object with machines"),
        ("a.json", " \n", "a.json: the file is empty"),
        ("a.json", b"PK\x03\x04\x14\x00\x00\x00\x08\x00" * 9, "a.json: is not a text file"),
        ("a.yaml", "\nname: токарный".encode("cp1251"), "a.yaml: is neither UTF-8 nor Windows-1252"),
        ("la01.txt", "1 1\n0 5\n", "--format"),
        ("a.xlsb", "", "save it as xlsx or CSV"),
    ],
    ids=range(23),
)
def test_a_bad_file_is_refused_with_its_place(saved, name, content, message):
    assert message in refusal(saved(name, content))


def test_a_missing_and_an_oversized_file(tmp_path):
    assert "a.json: cannot be read: No such file" in refusal(tmp_path / "a.json")
    with (tmp_path / "a.json").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 128 MiB" in refusal(tmp_path / "a.json")


def test_added_orders_are_placed_in_their_own_file(saved):
    shop, order = saved("shop.yaml", TEXTS["shop.yaml"]), "- id: B\n  routes: [{steps: [{machines: {no: 1}}]}]\n"
    assert list(load_shop(shop, orders=saved("more.yaml", order)).orders) == ["1.10", "B"]
    assert "more.yaml:3: [1].id: duplicate id 'B'" in refusal(shop, orders=saved("more.yaml", order * 2))


def test_windows_text_with_a_sign_inside_a_word_is_read_with_a_warning(saved, caplog):
    assert read_document(saved("a.yaml", "a: Teflon®ring", "cp1252")) == {"a": "Teflon®ring"}
    assert "a.yaml: is not Unicode, and is read as Windows-1252" in caplog.text
