"""Shows the demo's first schedule before the search is ready, since compiling the search takes longest."""

from collections import defaultdict

from rich.console import Console
from rich.text import Text

from retakt.shop.model.schedule import Schedule
from retakt.shop.model.state import State
from retakt.solvers.planner import Planner
from retakt.solvers.search.warm_up.precompile import compiling_on_two_cores

from .terminal import counted, when

_ORDERS_SHOWN = 6


def load_engine_showing_a_schedule(console: Console, state: State) -> None:
    """Load the kernels that this state needs. If they must be compiled, print a schedule as soon as one can be made.

    The repair needs only a few of the kernels. Meanwhile a second process is already compiling the search.
    """
    planner, notices = Planner(workers=1), []

    def announce(message: str) -> None:
        notices.append(message)
        console.print(Text(f"First run: {message}."))

    with compiling_on_two_cores(announce):
        schedule = planner.repair(state)
        if notices:
            _print_queues(console, schedule)
            console.print("The search, which improves on it, is still compiling. The day begins when that is done.")
        planner.warm_up(state=state)


def _print_queues(console: Console, schedule: Schedule) -> None:
    queues = defaultdict(list)
    for operation in sorted(schedule.operations, key=lambda operation: operation.start):
        queues[operation.machine].append(operation)
    late = counted(sum("late" in order for order in schedule.orders), "late order")
    console.print(f"\n[bold]A first schedule, by dispatching rules: {len(schedule.operations)} operations, {late}[/]")
    for machine, queue in sorted(queues.items()):
        orders = " ".join(operation.order for operation in queue[:_ORDERS_SHOWN])
        more = f" +{len(queue) - _ORDERS_SHOWN}" if len(queue) > _ORDERS_SHOWN else ""
        console.print(Text(f"  {machine:10} from {when(queue[0].start, schedule.timebase)}  {orders}{more}"))
