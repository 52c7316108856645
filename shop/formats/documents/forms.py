"""The types in which documents are declared. One declaration reads, writes and gives the JSON Schema.

A validation library would stop at the first fault, or leave references and time units to a second pass.
These go on after a fault, so that a user sees everything that is wrong at once.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from msgspec import UNSET

from ...model.factory import Product, Shop
from ...model.limits import MAX_REPORTED_PROBLEMS
from ...model.timebase import Timebase
from ..syntax.problems import Flaw, Invalid, KeyPath, shown, unknown

FAILED: Any = object()
"""Stands for a value whose fault has been noted."""

Schema = dict[str, Any]


class Reading:
    """Holds the context in which one document is validated, and the errors found so far."""

    def __init__(self, timebase: Timebase, known: Mapping[str, Collection[str]], *, unix_times: bool = False) -> None:
        self.timebase = timebase
        self.unit = timebase.unit
        self.known = dict(known)  # by kind, what references may point to; a kind left out is not judged
        self.products: Mapping[str, Product] = {}
        self.find_centres: Callable[[], Mapping[str, Sequence[str]]] = dict
        self.unix_times = unix_times
        self.good_names: set[str] = set()
        self.problems: list[Flaw] = []
        self.shop: Shop | None = None  # the shop that the document is about, if that has been read already

    @classmethod
    def within(cls, shop: Shop, *, unix_times: bool = False) -> "Reading":
        """Begin to read a document whose references point into this shop."""
        known: dict[str, Collection[str]] = {
            "machine": shop.machines,
            "product": shop.products,
            "resource": shop.resources,
            "material": shop.materials,
            "person": shop.people,
            "skill": dict.fromkeys(skill for person in shop.people.values() for skill in person.skills),
        }
        reading = cls(shop.timebase, known, unix_times=unix_times)
        reading.shop, reading.products, reading.find_centres = shop, shop.products, shop.centres
        return reading

    @cached_property
    def centres(self) -> Mapping[str, Sequence[str]]:
        """Return the machines of each work centre. They are worked out late, since few events need them."""
        return self.find_centres()

    def read(self, form: "Form", value: Any, path: KeyPath) -> Any:
        """Return the value as the form reads it. If it is invalid, record the error and return FAILED."""
        if len(self.problems) > MAX_REPORTED_PROBLEMS:
            return FAILED
        try:
            return form.read(value, path, self)
        except Invalid as fault:
            return self.fail((*path, *fault.within), fault.cause)

    def fail(self, path: KeyPath, cause: str) -> Any:
        """Note a fault, and return FAILED."""
        self.problems.append(Flaw(path, cause))
        return FAILED


class Form:
    """Declares how one kind of value is validated, written and described in a JSON Schema."""

    keeps_empty = False  # whether an empty value is written

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Convert a document's value to the model's. Raises `Invalid`, or records the errors and returns FAILED."""
        raise NotImplementedError

    def read_all(self, values: dict[str, Any], reading: Reading) -> dict[str, Any] | None:
        """Convert a large table at once, or return None to have each value go through `read`."""
        return None

    def write(self, value: Any, timebase: Timebase) -> Any:
        """Convert the model's value back to a document's."""
        return value

    def schema(self) -> Schema:
        """Return the JSON Schema of the values that `read` accepts."""
        raise NotImplementedError


class Field(NamedTuple):
    """One key of a record. `about` describes it in the JSON Schema."""

    form: Form
    about: str
    required: bool = False
    attribute: str | None = None  # its name in the model, where that differs
    clears: bool = False  # null removes the value; elsewhere null is the same as leaving the key out
    kept: bool = True
    usual: Any = None  # a value that goes without saying, and so is not written
    null_means: Any = None  # the value that null stands for, where it is not the same as leaving the key out


class Record(Form):
    """An object with fixed keys. `build` takes them as keywords, and may raise `Invalid`."""

    def __init__(self, build: Callable[..., Any], fields: dict[str, Field], *, open_ended: bool = False) -> None:
        self.build = build
        self.fields = fields
        self.open_ended = open_ended
        self.required = [key for key, field in fields.items() if field.required]

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Validate the object's keys, and return the result of passing them to `build`."""
        if not isinstance(value, dict):
            raise Invalid(f"expected an object with {', '.join(self.required or self.fields)}, found {shown(value)}")
        faults_before, found = len(reading.problems), {}
        for key, item in value.items():
            field = self.fields.get(key)
            if field is None:
                if not self.open_ended and len(reading.problems) <= MAX_REPORTED_PROBLEMS:
                    reading.fail((*path, str(key)), unknown("key", key, self.fields))
            elif item is not None or field.clears:
                read = None if item is None else reading.read(field.form, item, (*path, key))
                if field.kept:
                    found[field.attribute or key] = read
            elif field.null_means is not None:
                found[field.attribute or key] = field.null_means
        for key in self.required:
            if value.get(key) is None:
                reading.fail(path, f"the key {key!r} is missing")
        failed = len(reading.problems) > faults_before or FAILED in found.values()
        return FAILED if failed else self.build(**found)

    def write(self, value: Any, timebase: Timebase) -> dict[str, Any]:
        """Return the value's attributes as a dictionary, without those that are empty."""
        document: dict[str, Any] = {}
        for key, field in self.fields.items():
            item = value.get(key, UNSET) if isinstance(value, dict) else getattr(value, field.attribute or key, UNSET)
            if item is None and field.clears:
                document[key] = None
            elif item is not None and item is not UNSET and not _goes_without_saying(field, item):
                document[key] = field.form.write(item, timebase)
        return document

    def schema(self) -> Schema:
        """Return the JSON Schema for an object, which allows unknown keys only if the record does."""
        properties = {key: _field_schema(field) for key, field in self.fields.items()}
        closed = {} if self.open_ended else {"additionalProperties": False}
        return {"type": "object", "properties": properties, "required": self.required, **closed}


def _goes_without_saying(field: Field, item: Any) -> bool:
    return not (field.required or field.form.keeps_empty) and item in ((), {}, field.usual)


def _field_schema(field: Field) -> Schema:
    schema = field.form.schema()
    if schema and not field.required:
        schema = {"anyOf": [schema, {"type": "null"}]}
    return {"description": field.about, **schema}


class ListOf(Form):
    """A list whose entries have one form."""

    def __init__(self, item: Form, *, if_empty: str | None = None, most: int | None = None) -> None:
        self.item = item
        self.if_empty = if_empty  # the fault of an empty list
        self.most = most

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Validate each entry, and return them as a tuple."""
        if not isinstance(value, list | tuple):
            raise Invalid(f"expected a list, found {shown(value)}")
        if self.if_empty and not value:
            raise Invalid(self.if_empty)
        if self.most is not None and len(value) > self.most:
            raise Invalid(f"has {len(value):,} entries; the limit is {self.most:,}")
        items = tuple([reading.read(self.item, item, (*path, index)) for index, item in enumerate(value)])
        return FAILED if any(item is FAILED for item in items) else items

    def write(self, value: Any, timebase: Timebase) -> list[Any]:
        """Write each entry, and return them as a list."""
        return [self.item.write(item, timebase) for item in value]

    def schema(self) -> Schema:
        """Return the JSON Schema for an array, with the limits on its length."""
        least = {"minItems": 1} if self.if_empty else {}
        most = {} if self.most is None else {"maxItems": self.most}
        return {"type": "array", "items": self.item.schema(), **least, **most}


class MapOf(Form):
    """An object whose keys are the user's own names."""

    def __init__(self, key: Form, item: Form, *, if_empty: str | None = None) -> None:
        self.key = key
        self.item = item
        self.if_empty = if_empty

    def read(self, value: Any, path: KeyPath, reading: Reading) -> Any:
        """Validate each name and its value, and return them as a dictionary."""
        if not isinstance(value, dict):
            raise Invalid(f"expected an object of names and values, found {shown(value)}")
        if self.if_empty and not value:
            raise Invalid(self.if_empty)
        if self.key.read_all(value, reading) is not None and (items := self.item.read_all(value, reading)) is not None:
            return items
        items, failed = {}, False
        for key, item in value.items():
            place = (*path, str(key))
            name = reading.read(self.key, key, place)
            items[name] = reading.read(self.item, item, place)
            failed = failed or name is FAILED or items[name] is FAILED
        return FAILED if failed else items

    def write(self, value: Any, timebase: Timebase) -> dict[str, Any]:
        """Return a dictionary with each value converted back to a document's."""
        return {name: self.item.write(item, timebase) for name, item in value.items()}

    def schema(self) -> Schema:
        """Return the JSON Schema for an object with any keys."""
        least = {"minProperties": 1} if self.if_empty else {}
        return {"type": "object", "additionalProperties": self.item.schema(), **least}
