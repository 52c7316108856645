"""Prints the preview that `retakt import` shows."""

from collections.abc import Iterable, Sequence
from itertools import islice

from retakt.shop.formats.sheets.preview import Preview
from retakt.shop.formats.sheets.tables.balance import SheetBalance
from retakt.shop.formats.sheets.work.totals import StepPreview, hours_by_machine, longest_steps, planned_steps
from retakt.shop.model.factory import Shop

from .terminal import counted, figure, printable, when

_FIRST_STEPS = 10
_MOST_MACHINES = 30
_WIDEST_CELL = 70


def print_preview(preview: Preview, *, whole: bool) -> None:
    """Print how the columns are read. If no question is open, also print the first steps and the totals."""
    for sheet in preview.sheets:
        erp = f", as {sheet.erp} writes them" if sheet.erp else ""
        print(printable(f"{sheet.place}: {counted(sheet.rows, 'row')} of {sheet.holds}{erp}"))
        rows = ((column.header, column.example, column.reading, column.about) for column in sheet.columns)
        _print_table(("column", "such as", "is read as", ""), rows)
    if preview.shop:
        print(
            "The first steps, as they will be planned:"
            if preview.shop.orders
            else "There are no orders. One piece takes:"
        )
        _print_steps(islice(planned_steps(preview.shop), _FIRST_STEPS), preview.shop)
        print_account(preview.balance, preview.shop, whole=whole)
        print(f"The shop's time unit is {preview.shop.timebase.time_unit}. Durations in events are read in it.")
    for note in preview.notes:
        print(printable(f"Note: {note}"))


def print_account(balance: list[SheetBalance], shop: Shop, *, whole: bool) -> None:
    """Print what became of each sheet's rows, the hours of each machine and the longest operations."""
    for sheet in balance:
        print(*map(printable, [f"{sheet.place}: {sheet.summary()}", *sheet.lines(whole=whole)]), sep="\n  ")
    if hours := hours_by_machine(shop):
        print(f"\n{counted(len(shop.orders), 'order')}, {counted(sum(hours.values()), 'hour')} of work:")
        machines = list(hours.items())
        if len(rest := machines[_MOST_MACHINES:]) > 1 and not whole:
            machines[_MOST_MACHINES:] = [(f"{len(rest):,} others", sum(time for _, time in rest))]
        _print_table(("machine", "hours"), [(name, figure(time)) for name, time in machines])
        print("The longest operations:")
        rows = ((*_named(step), figure(step.hours)) for step in longest_steps(shop))
        _print_table(("order", "step", "machines", "quantity", "hours"), rows)


def _print_steps(steps: Iterable[StepPreview], shop: Shop) -> None:
    rows = (
        (
            *_named(step),
            figure(step.setup / 60),
            figure(step.work / 60),
            "" if step.due is None else _due(step.due, shop),
        )
        for step in steps
    )
    names = ("order" if shop.orders else "product", "step", "machines", "quantity", "setup (min)", "work (min)", "due")
    _print_table(names, rows)


def _named(step: StepPreview) -> tuple[str, ...]:
    return step.order, step.step, ", ".join(step.machines), figure(step.quantity)


def _due(instant: int, shop: Shop) -> str:
    """Format a due date. Midnight is shown as the day that ends then."""
    if shop.timebase.timezone and when(instant, shop.timebase).endswith("00:00"):
        return when(instant - 1, shop.timebase).removesuffix(" 23:59")
    return when(instant, shop.timebase)


def _print_table(names: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [[printable(cell)[:_WIDEST_CELL] for cell in row] for row in (names, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())
    print()
