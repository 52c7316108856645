"""Annealing on the precedence graph, for any objective. A move re-times only the tasks that it reaches."""
