"""The constants by which the general search is tuned.

Times are in mean durations. Heats and prices are in what a typical order pays for waiting that long (see `scales`).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """How one annealer is cooled and guided."""

    hot: float
    cold: float
    order_pull: float = 0.0  # guidance while it is hot: a price on the time until each order ends
    work_price: float = 0.0  # and one on the machines' time
    full_heat_from: float = 1.0  # seconds per thousand tasks; with less, it starts cooler

    def __post_init__(self) -> None:
        if not 0 < self.cold <= self.hot:
            raise ValueError("a cooling must fall from `hot` to a `cold` above 0")


@dataclass(frozen=True)
class TaskListParameters:
    """Holds the parameters for annealing an activity list."""

    tuning: Tuning = Tuning(hot=2.0, cold=0.1, order_pull=0.05, work_price=0.2, full_heat_from=3.0)
    blocking_hot: float = 3.0  # added to those as a multiple where all tasks block, as a delay then reaches all others
    blocking_cold: float = 10.0
    gain_felt: float = 0.9  # the share of an earlier end that is expected to reach the late orders behind it
    least_delay_felt: float = 0.1  # the same for a later one: more on a long list, to give moves up sooner
    most_delay_felt: float = 0.9
    tasks_per_delay_felt: int = 2000
    slack_price: float = 0.35  # times that share: for ending after the last time that makes no order later
    longest_shift: float = 2.0  # a longer change in time is taken to be a pause
    critical_share: float = 0.3  # of the moves: those that start from a task whose wait costs something
    sorting: float = 0.04  # and those that put a stretch of the list in order of start
    service_price: float = 0.02  # for a service that comes before it is due
    kept_person: float = 0.0  # how much a person is preferred for having worked on the task before, as idle time
    versatility: float = 1.0  # and against each rank of skills that others may miss
    tasks_per_trace: int = 100  # the flows are worked out again after one accepted move for so many tasks


@dataclass(frozen=True)
class ReinsertionParameters:
    """Holds the parameters of ruin and recreate."""

    tuning: Tuning = Tuning(hot=2.0, cold=0.1, order_pull=0.02, work_price=0.3)
    work_pull: float = 0.02  # guidance: a price on the time until work is done, which closes gaps
    load_weight: float = 2.0  # the most that a machine's time counts in choosing a slot, beside the task's end
    noise: float = 0.2  # the most that is added at random to a machine's score, as a share of the duration
    keeping_share: float = 0.3  # of the moves: those in which only the seed order chooses its machines anew


@dataclass(frozen=True)
class OrderListParameters:
    """Holds the parameters for annealing a list of whole orders."""

    tuning: Tuning = Tuning(hot=2.0, cold=0.15, full_heat_from=0.1)
    tardiness_tuning: Tuning = Tuning(hot=5.0, cold=0.15, full_heat_from=0.1)  # a move delays many late orders
    idle_weight: float = 0.2  # in choosing a machine: how much the time that it stands idle counts, beside the end
    delay_tolerance: float = 0.1  # by how much later orders may be delayed less than the machines are on average
    reach: int = 40  # the most places that a move at random spans
    reinserting: float = 0.2  # the share of moves that look for an order's best place, where only the makespan counts
    longest_makespan: float = 1.5  # it is tried only if whole orders make a plan at most this many times as long


@dataclass(frozen=True)
class MemeticParameters:
    """Holds the parameters of the memetic search, on the graph and on the quicker network."""

    hot: float = 1.0
    cold: float = 0.2
    moves_per_task: float = 30  # for which each child is annealed
    network_moves_per_task: float = 10
    makespan_moves_per_task: float = 60  # on the network, where the makespan counts
    growth: float = 0.3  # the elite holds this times the root of the number of children that there will be time for
    network_growth: float = 0.55
    exchange_bias: float = 3.0  # much of what transfers gain is only what they lost, so that of exchanges counts more
    spacing: float = 0.2  # the least distance between two members at first, as a share of the widest
    work_price: float = 1.0  # guidance for the makespan: on the machines' mean load


@dataclass(frozen=True)
class Parameters:
    """Holds the parameters of every method, and those of the race between the methods."""

    task_list: TaskListParameters = TaskListParameters()
    reinsertion: ReinsertionParameters = ReinsertionParameters()
    order_list: OrderListParameters = OrderListParameters()
    memetic: MemeticParameters = MemeticParameters()
    trial_share: float = 0.03  # of the limit, for each method in a race
    polishing_share: float = 0.25  # for the method that finishes what whole orders have begun
    polishing_heat: float = 0.3  # as a share of the usual
    replanning_heat: float = 0.2
    tardiness_share: float = 0.6  # where only being late costs: for a search that also counts by how much
    tardiness_span: float = 20.0  # there, so much tardiness costs as much again as being late
    dispatching_share: float = 0.03  # for a thousand tasks in a second; more with less time
    dispatching_share_with_people: float = 0.3  # the task list is slower with them, and uses fewer of their gaps
    rounds_per_handover: int = 4  # the task list and ruin and recreate give each other one round in so many
    limit_price: float = 20.0  # per second over a limit, at first
    learning: float = 0.5  # a kind of move is drawn by this power of its gain for its effort
    least_rate: float = 0.03
    memory: float = 0.8  # the factor by which that gain and effort fade from one round to the next


PARAMETERS = Parameters()
