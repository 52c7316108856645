"""Applies the rules of stock, people, blocking, mounted tools and services to the floor's state, one rule to a file.

To trace a step is to work out its state from its facts (see `tracing`). Each rule but `stock` has a function
`reconcile`, which is called after steps have been traced. It corrects the progress that was only assumed where that
breaks the rule, which may cause steps to be traced again.
"""

from . import blocking, people, services, tools

RECONCILERS = (people.reconcile, blocking.reconcile, tools.reconcile, services.reconcile)
