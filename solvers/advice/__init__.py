"""Finds what would help a plan. Likely levers are solved, and ranked by their gain for their effort."""

from .adviser import Advice, advise
from .document import advice_document
from .levers import KINDS

__all__ = ["KINDS", "Advice", "advice_document", "advise"]
