"""Calls the independent referee of ../shared in this process."""

import importlib.util
import json
from functools import cache

from retakt.shop.formats.documents.schedule_document import schedule_document
from tests.support import SHARED


@cache
def _referee():
    spec = importlib.util.spec_from_file_location("referee", SHARED / "referee.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def verdict(shop_document, schedule, previous=None, events=(), finished=()):
    """Return the rules that the referee finds broken, and the objective terms as it adds them up."""
    shop = _referee().Shop(json.loads(json.dumps(shop_document)))
    for event in events:
        shop.apply(event)
    return _referee().check(shop, schedule_document(schedule), previous and schedule_document(previous), finished)
