"""The memetic search for small plans: each child takes its orders whole from two parents, and is annealed briefly.

crossover   a child of two plans
elite       the plans that are kept
network     a plan as a graph over routes, machines and crews of one, and its timing
improving   the short annealing on that graph
evolution   the search that Python runs
"""
