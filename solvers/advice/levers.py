"""Makes the levers that are likely to help, given where time is lost."""

from collections.abc import Iterator
from itertools import islice

from retakt.shop.insight.sentences import moment, spoken
from retakt.shop.model.calendars import DAY, WEEK
from retakt.shop.model.factory import Order
from retakt.shop.model.options import step_of
from retakt.shop.model.state import State
from retakt.shop.model.working_time import WorkingTime, duty_time

from . import shortfalls
from .lever import HOUR, Lever
from .lost_time import LostTime
from .overtime import overtime_levers, staying_levers
from .people import teaching_levers

KINDS = (
    "overtime",
    "closed_day",
    "third_shift",
    "stay_longer",
    "come_early",
    "teach",
    "crew",
    "receipt",
    "maintenance",
    "split",
    "priority",
    *shortfalls.KINDS,
)
_PRIORITY = 10
_USUAL_PARTS = (2, 3, 4)  # these may help on one machine too, since the parts' steps overlap
_MORE_PARTS = (5, 6, 8, 12, 16, 24)
_MOST_PARTS = 32


def likely_levers(lost_time: LostTime, order: str | None, places: int) -> list[Lever]:
    """List the levers of each kind for as many `places` as lose the most time. `order` is the one to help, if any."""
    makers = (overtime_levers, staying_levers, teaching_levers, _crews, _receipts, _maintenance, _splits)
    levers = [lever for maker in makers for lever in maker(lost_time, places)]
    return levers if order is None else [*levers, _priority(lost_time, order)]


def _crews(lost_time: LostTime, places: int) -> Iterator[Lever]:
    state, timebase = lost_time.state, lost_time.state.shop.timebase
    for name, _ in lost_time.crews.most_common(places):
        resource = state.resources[name]
        until = _next_hour(lost_time.end) if resource.until is None else resource.until
        change = {"resource": name, "capacity": resource.capacity + 1, "until": timebase.show_instant(until)}
        yield Lever(
            kind="crew",
            title=f"One more of {name}, until {moment(until, timebase)}",
            events=[{"type": "resource_changed", **change}],
            effort=duty_time(state, name).worked(state.now, until),
        )


def _receipts(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """Bring each of the next receipts forward by half of the time until it, or by a day."""
    state, timebase = lost_time.state, lost_time.state.shop.timebase
    for name, _ in lost_time.materials.most_common(places):
        receipts = [receipt for receipt in state.receipts(name) if receipt.at > state.now]
        for moved in receipts[:places]:
            half = (moved.at - state.now) // 2
            for sooner in {half // HOUR * HOUR or half, *([DAY] if half > DAY else [])} - {0}:
                dates = [
                    {
                        "at": timebase.show_instant(receipt.at - sooner * (receipt is moved)),
                        "quantity": receipt.quantity,
                    }
                    for receipt in receipts
                ]
                when = f"{spoken(sooner, timebase)} earlier, at {moment(moved.at - sooner, timebase)}"
                yield Lever(
                    kind="receipt",
                    title=f"Get {moved.quantity:,g} of {name} {when}",
                    events=[{"type": "material_changed", "material": name, "receipts": dates}],
                    effort=HOUR * -(-sooner // DAY),
                )


def _maintenance(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """Move maintenance to when its machine is next closed for long enough, or else behind the work that needs help."""
    state, shop = lost_time.state, lost_time.state.shop
    in_the_way = (
        (name, begin, end)
        for name, _ in lost_time.machines.most_common()
        for begin, end in state.downtime(name)
        if state.now < begin < lost_time.last_use[name] and (begin, end) != state.machines[name].outage
    )
    for (name, begin, end), _ in zip(in_the_way, range(places), strict=False):
        calendar = shop.calendars.get(shop.machines[name].calendar or "")
        closed = WorkingTime(calendar, shop.timebase.zone, (), state.overtime(name)).pauses(begin, begin + WEEK)
        later = next((low for low, high in closed if high - low >= end - begin), _next_hour(lost_time.last_use[name]))
        if later > begin:
            show, when = shop.timebase.show_instant, [moment(at, shop.timebase) for at in (begin, later)]
            yield Lever(
                kind="maintenance",
                title=f"Move the maintenance of {name} from {when[0]} to {when[1]}",
                events=[
                    {"type": kind, "machine": name, "from": show(at), "to": show(at + end - begin)}
                    for kind, at in (("maintenance_cancelled", begin), ("maintenance", later))
                ],
                effort=end - begin,
            )


def _splits(lost_time: LostTime, places: int) -> Iterator[Lever]:
    """Split each long order into a few equal parts, and into one for each machine that can do a step; fewest first."""
    state = lost_time.state
    entries = (state.orders[name] for name, _ in lost_time.work.most_common())
    for entry in islice((entry for entry in entries if entry.order.quantity >= 2 and entry.planned), places):
        order = entry.order
        machines = min(max(len(step_of(order, operation).machines) for operation in entry.planned), _MOST_PARTS)
        counts = {*_USUAL_PARTS, machines, *(number for number in _MORE_PARTS if number < machines)}
        yield from (_split(state, order, parts) for parts in sorted(counts) if 2 <= parts <= order.quantity)


def _split(state: State, order: Order, parts: int) -> Lever:
    new = shortfalls.new_ids(state, order.id, parts - 1)
    units = int(order.quantity // parts)
    in_two = f"Split {units:,} of the {order.quantity:,g} units off {order.id}"
    return Lever(
        kind="split",
        title=in_two if parts == 2 else f"Split the {order.quantity:,g} units of {order.id} into {parts} parts",
        events=[{"type": "order_split", "order": order.id, "quantity": units, "new_order": name} for name in new],
        effort=HOUR * len(new),
        parts=(order.id, *new),
    )


def _priority(lost_time: LostTime, order: str) -> Lever:
    weight = _PRIORITY * max(entry.order.tardiness_weight for entry in lost_time.state.orders.values()) or 1
    event = {"type": "order_changed", "order": order, "tardiness_weight": weight}
    return Lever(kind="priority", title=f"Put {order} first: a weight of {weight:,g}", events=[event], effort=HOUR)


def _next_hour(instant: int) -> int:
    return -(-instant // HOUR) * HOUR
