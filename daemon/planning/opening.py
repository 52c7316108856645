"""Joins the shop file and the settings to the state in the journal, at a start and at a reload."""

from collections.abc import Collection

from msgspec.structs import replace

from retakt.shop.check import shop_warnings
from retakt.shop.errors import InputError
from retakt.shop.floor import advance, initial_state
from retakt.shop.floor.editing.overlay import with_edits
from retakt.shop.floor.editing.reload import reload_shop, with_progress
from retakt.shop.formats.load import is_export, load_shop, load_shop_quietly
from retakt.shop.model.factory import Shop
from retakt.shop.model.state import Stability, State

from ..journal.history import latest_shop
from ..journal.store import JournalReader
from ..monitoring import logs
from ..settings.values import Settings, StabilitySettings
from .clock import ShopClock


def read_shop(settings: Settings) -> Shop:
    """Read the shop of the settings' files, and log the keys that have no effect.

    If a followed export that is the shop cannot be read, the result has the journal's name and no machines.
    """
    try:
        shop = _shop_of_files(settings)
    except InputError as error:
        if not (_follows_the_shop(settings) and settings.db_path.is_file()):
            raise
        with JournalReader(settings.db_path) as journal:
            stored = latest_shop(journal)
        if not stored.machines:
            raise
        logs.warning("the export cannot be read, so the shop of the journal stays in force", reason=str(error))
        return Shop(name=stored.name, machines={})
    for warning in shop_warnings(shop):
        logs.warning(warning)
    return shop


def _shop_of_files(settings: Settings) -> Shop:
    try:
        return load_shop(settings.shop_path, orders=settings.orders, mapping=settings.mapping)
    except InputError:
        if not (settings.order_book.follow and settings.orders):
            raise
        # A bad export must not keep the daemon from starting; the follower says what is wrong with it.
        shop = load_shop_quietly(settings.shop_path, None, settings.mapping)
        if is_export(settings.shop_path) and not shop.timebase.timezone and not settings.db_path.is_file():
            raise  # only the orders could say whether this shop is a dated one
        return shop


def _follows_the_shop(settings: Settings) -> bool:
    return settings.order_book.follow and settings.orders is None


def opening_state(
    shop: Shop,
    settings: Settings,
    clock: ShopClock,
    before: State | None,
    taken: Collection[str],
    *,
    reloading: bool = False,
) -> State:
    """Build the state that the daemon starts from. It is `stale` if the file or the settings have changed.

    `before` is the state so far, if any, and `taken` the ids of the file's orders that it has taken in. If an export or
    an edit cannot be applied, the daemon starts with the shop that it had.
    """
    if before is None:
        shop = _on_the_clock(shop, clock, None)
        real = shop.timebase.timezone and (clock.kind == "wall" or shop.start is None)
        state = initial_state(shop, int(clock.unix_time()) if real else shop.start, settings.progress)
        return with_stability(state, settings.stability)
    if clock.kind == "events" or before.shop.timebase.timezone or before.shop.timebase.epoch is not None:
        before = advance(before, clock.now(before))
    try:
        state = _under_file(before, shop, settings, clock, taken)
    except InputError as error:
        reason = f"{settings.shop} does not fit the journal {settings.db_path}: {error}"
        if reloading or not (before.edited or _follows_the_shop(settings) or is_export(settings.shop_path)):
            raise InputError(reason) from None
        logs.error("the shop file is refused, and the shop of the journal stays in force", reason=reason)
        state = before
    state = with_stability(with_progress(state, settings.progress), settings.stability)
    is_new = any(a != b for a, b in zip(_planned_under(state), _planned_under(before), strict=True))
    return replace(state, stale=before.stale or is_new)


def _planned_under(state: State) -> tuple[object, ...]:
    return replace(state.shop, orders={}), state.orders.keys(), state.progress, state.stability


def _under_file(before: State, shop: Shop, settings: Settings, clock: ShopClock, taken: Collection[str]) -> State:
    """Load the shop file into the state, with the console's edits applied on top."""
    if not shop.machines:
        raise InputError("it cannot be read")
    shop, followed = _on_the_clock(shop, clock, before), _follows_the_shop(settings)
    shop, edited, overruled = with_edits(shop, before, partial=followed and is_export(settings.shop_path))
    # The follower brings the orders, as an event that says what has changed.
    state = reload_shop(before, replace(shop, orders=before.shop.orders) if followed else shop, taken)
    for field in overruled:
        logs.warning("the shop file has changed what was edited in the console, and the file stands", field=field)
    return replace(state, edited=edited)


def with_stability(state: State, settings: StabilitySettings) -> State:
    """Return the state with the settings' values for stability."""
    shop = state.shop
    if settings.freeze is not None:
        shop = replace(shop, freeze=round(settings.freeze * shop.timebase.unit))
    stability = Stability(eagerness=settings.eagerness, least_gain=settings.least_gain, margin=settings.margin)
    return replace(state, shop=shop, stability=stability)


def _on_the_clock(shop: Shop, clock: ShopClock, before: State | None) -> Shop:
    real = int(clock.unix_time())
    if shop.timebase.timezone:
        waits = clock.kind == "wall" and shop.start is not None and shop.start > real
        return _released_at_start(shop) if waits else shop
    epoch = before.shop.timebase.epoch if before else None
    if epoch is None and clock.kind == "wall":
        epoch = real - (before.now if before else shop.start or 0)
    return replace(shop, timebase=replace(shop.timebase, epoch=epoch))


def _released_at_start(shop: Shop) -> Shop:
    """Make the file's orders wait for the shop's `start`, if that is still to come by the real time."""
    start = shop.start or 0
    orders = {name: replace(order, release=max(order.release or start, start)) for name, order in shop.orders.items()}
    return replace(shop, orders=orders)
