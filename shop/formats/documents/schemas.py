"""Builds the JSON Schemas of the documents, from the same declarations that validate them."""

from .event_document import EVENT_FORMS
from .forms import Schema
from .schedule_document import SCHEDULE
from .shop_document import SHOP


def json_schemas() -> dict[str, Schema]:
    """Return the schemas of the shop, an event and the schedule, keyed by name."""
    event = {"oneOf": [{"title": kind, **form.schema()} for kind, form in EVENT_FORMS.items()]}
    return {
        name: {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"retakt {name}", **schema}
        for name, schema in (("shop", SHOP.schema()), ("event", event), ("schedule", SCHEDULE.schema()))
    }
