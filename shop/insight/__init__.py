"""Explains a schedule to a planner: why orders are late, where the load is, and how the stock develops."""
