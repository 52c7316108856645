"""Whatever the input, a parser gives a result or an InputError."""

import contextlib
import copy
import json
import logging
import os

import msgspec
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from retakt.shop.errors import EventError, InputError
from retakt.shop.formats.benchmark_files import parse_benchmark
from retakt.shop.formats.documents.event_document import event_document, parse_event, read_placed_events, split_payload
from retakt.shop.formats.documents.shop_document import parse_shop, shop_document
from retakt.shop.formats.load import load_shop
from tests.shop.formats.examples import EVENTS, full_shop
from tests.shop.formats.sheets.test_plain_sheets import BRAZILIAN, SHEETS, content, workbook
from tests.shop.formats.test_benchmark_files import PARALLEL
from tests.shop.formats.test_text_files import TEXTS

fuzzing = settings(max_examples=int(os.environ.get("RETAKT_FUZZ_EXAMPLES", 100)))

SHOP = parse_shop(full_shop())
AWKWARD = [
    *("", "saw", "indefinite", "9999-12-31", "0001-01-01T00:00+23:59", "2399-12-31T24:00", "\ud800", "\0", "٣", "²"),
    *(0, -1, 1e300, -1e300, 1e-320, 2**63, 10**400, 10**11, float("nan"), float("inf"), True, None, [], {}),
]
VALUES = st.recursive(
    st.sampled_from(AWKWARD) | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["id", "saw", "after"]), inner),
    max_leaves=4,
)
PIECES = st.sampled_from(
    [*'\n\t ,;:"#-.*&[]{}\\=/', "", "0", "-1", "1e999", "9" * 400, "1.5", "31/02/27", "99:99", "٣", "²", "\0", "\x85"]
)


def places(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@st.composite
def spoiled(draw, documents):
    document = copy.deepcopy(draw(st.sampled_from(documents)))
    for _ in range(draw(st.integers(1, 2))):
        holder, key = draw(st.sampled_from(list(places(document))))
        holder[key] = copy.deepcopy(draw(VALUES))
    return document


@st.composite
def edited(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.sampled_from(range(len(text) + 1)))
        text = text[:at] + draw(PIECES) + text[at + draw(st.integers(0, 6)) :]
    return text


@pytest.fixture(autouse=True)
def quiet(caplog):
    caplog.set_level(logging.ERROR, "retakt.sheets")


@fuzzing
@given(spoiled(EVENTS))
@example({"type": "order_arrived", "order": {"id": "C", "product": "slab", "meta": {}}})
def test_an_accepted_event_can_be_stored_and_read_again(document):
    try:
        event = parse_event(split_payload(json.dumps(document).encode())[0], SHOP)
    except EventError as error:
        assert str(error).isprintable()
    else:
        assert parse_event(split_payload(msgspec.json.encode(event_document(event, SHOP)))[0], SHOP) == event


@fuzzing
@given(st.binary(max_size=40) | edited(json.dumps(EVENTS[:6])).map(str.encode))
def test_any_payload(payload):
    with contextlib.suppress(EventError):
        for document in split_payload(payload):
            msgspec.json.encode(document)
            parse_event(document, SHOP)


@fuzzing
@given(spoiled([full_shop()]))
def test_an_accepted_shop_can_be_stored_and_read_again(document):
    try:
        shop = parse_shop(document)
    except InputError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
    else:
        assert (
            parse_shop(msgspec.json.decode(msgspec.json.encode(shop_document(shop)))).orders.keys()
            == shop.orders.keys()
        )


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("jobshop", "2 3\n0 3 1 2 2 2\n0 2 2 1 1 4\n"),
        ("fjsp", "2 2 1\n2 2 1 5 2 4 1 2 3\n1 1 1 7\n"),
        ("parallel", PARALLEL),
    ],
    ids=["jobshop", "fjsp", "parallel"],
)
@fuzzing
@given(st.data())
def test_any_benchmark_file(format, text, data):
    with contextlib.suppress(InputError):
        document, locate = parse_benchmark(data.draw(edited(text)), "a.txt", format)
        shop = parse_shop(document, "a", locate)
        assert all(
            step.machines.keys() <= shop.machines.keys() for o in shop.orders.values() for step in o.routes[0].steps
        )


FILES = {**TEXTS, "shop.csv": BRAZILIAN, "events.jsonl": "\n".join(map(json.dumps, EVENTS[:6]))}


@pytest.mark.parametrize("name", FILES)
@fuzzing
@given(st.data())
def test_any_edit_of_a_file(saved, name, data):
    path = saved(name, data.draw(edited(FILES[name])))
    with contextlib.suppress(InputError):
        assert isinstance(read_placed_events(path, SHOP), list) if name == "events.jsonl" else load_shop(path).machines


@fuzzing
@given(st.sampled_from(list(SHEETS)), st.data())
def test_any_edit_of_a_folder(saved, spoilt, data):
    for name, text in SHEETS.items():
        folder = saved(f"plant/{name}.csv", data.draw(edited(text)) if name == spoilt else text).parent
    with contextlib.suppress(InputError):
        assert load_shop(folder).machines


WORKBOOK = content(workbook(**SHEETS))


@fuzzing
@given(st.integers(0, len(WORKBOOK)), st.binary(max_size=4))
def test_any_damage_to_a_workbook(saved, at, damage):
    with contextlib.suppress(InputError):
        assert load_shop(saved("a.xlsx", WORKBOOK[:at] + damage + WORKBOOK[at + len(damage) :])).machines
