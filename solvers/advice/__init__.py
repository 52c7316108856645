"""Finds what would help a plan.

A lever is one change that a planner could make, such as overtime. The plan is solved again with each likely lever, and
those that help are ranked by their gain for their effort.
"""

from .adviser import Advice, advise
from .document import advice_document
from .levers import KINDS

__all__ = ["KINDS", "Advice", "advice_document", "advise"]
