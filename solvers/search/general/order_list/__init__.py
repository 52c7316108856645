"""Annealing of a list of whole orders, each placed through all its steps behind the orders before it.

An order placed whole keeps its waits. Where orders take much the same way through the shop, few decisions are left.

placing  one order behind the others, and the same backward from the end
loop     the moves: exchanges and shifts at random, and reinsertion at the best place
method   the search that Python runs
"""
