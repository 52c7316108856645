"""A schedule, and the table of columns in which its operations go from the engine to the floor and the broker."""

from .explanations import Changes, OrderOutlook
from .records import (
    Attendance,
    LimitKind,
    Objective,
    Operation,
    OperationState,
    Phase,
    Schedule,
    Service,
    Unscheduled,
    Violation,
    by_machine,
    by_order,
    in_runs,
    unknown_names,
)
from .table import Baseline, OperationTable, PlanInForce, grouped

__all__ = [
    "Attendance",
    "Baseline",
    "Changes",
    "LimitKind",
    "Objective",
    "Operation",
    "OperationState",
    "OperationTable",
    "OrderOutlook",
    "Phase",
    "PlanInForce",
    "Schedule",
    "Service",
    "Unscheduled",
    "Violation",
    "by_machine",
    "by_order",
    "grouped",
    "in_runs",
    "unknown_names",
]
