"""What stock, people, blocking, mounted tools and services mean for the work on the floor, one rule to a file.

All but `stock` have a function `reconcile`, which is called whenever orders have been traced. It brings what was only
assumed in line with the rule, which may cause orders to be traced again.
"""

from . import blocking, people, services, tools

RECONCILERS = (people.reconcile, blocking.reconcile, tools.reconcile, services.reconcile)
