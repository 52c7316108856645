"""The report on records that are in memory."""

from retakt.shop.history.records import HoursRecord, OrderRecord
from retakt.shop.history.report.document import report_document
from retakt.shop.history.report.periods import Request


class InMemory:
    def __init__(self, history):
        self._history = history

    def between(self, kind, begin=None, end=None):
        return self._history.all(kind)

    def plan_at(self, instant, timebase):
        return None

    def first_instant(self):
        return next(self._history.all(HoursRecord)).since

    def order(self, name):
        return [record for record in self._history.all(OrderRecord) if record.order == name]


def report_of(history, now, **period):
    return report_document(InMemory(history), Request(**period), now)


def by_machine(report):
    return {row["machine"]: row for row in report["machines"]}
